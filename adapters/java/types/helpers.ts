import { collectionShape } from "./collections.ts";
import { CALENDARS, JDK_VALUES, type JdkValues, LOCALE } from "./jdk.ts";
import { BIG_DECIMAL, BIG_INTEGER } from "./numbers.ts";
import { ANY, boxOf, CLASS_KEY, DOUBLE, INT, LONG, type Shape, shape, STRING } from "./shape.ts";
import { enumShape, UUID } from "./text.ts";
import * as time from "./time.ts";
import {
  checkClassName,
  classShape,
  type JavaClass,
  type JavaType,
  javaType,
  type JavaValue,
  shapeOf,
  type Tagged,
} from "./type.ts";

export { callback } from "./callback.ts";
export { exception, isException } from "./exception.ts";
export { typed } from "./typed.ts";

/** `boolean`. */
export function boolean(): JavaType<boolean> {
  return javaType(shape("boolean", "boolean"));
}

/** `byte`, from -128 to 127. */
export function byte(): JavaType<number> {
  return javaType(shape("byte", "byte"));
}

/** `short`. */
export function short(): JavaType<number> {
  return javaType(shape("short", "short"));
}

/** `int`. */
export function int(): JavaType<number> {
  return javaType(INT);
}

/** `long`, always as a bigint. */
export function long(): JavaType<bigint> {
  return javaType(LONG);
}

/** `float`. It arrives as the number that Java prints for it. */
export function float(): JavaType<number> {
  return javaType(shape("float", "float"));
}

/** `double`. */
export function double(): JavaType<number> {
  return javaType(DOUBLE);
}

/** `char`, as a string of one UTF-16 unit. */
export function char(): JavaType<string> {
  return javaType(shape("char", "char"));
}

/** `String`. */
export function string(): JavaType<string> {
  return javaType(STRING);
}

/** `byte[]`. */
export function bytes(): JavaType<Uint8Array> {
  return javaType(shape("bytes", "byte[]"));
}

/** `java.util.Date`, one of its `java.sql` subclasses, or a `Calendar`. */
export function date(
  className:
    | "java.util.Date"
    | "java.sql.Date"
    | "java.sql.Time"
    | "java.sql.Timestamp"
    | "java.util.Calendar"
    | "java.util.GregorianCalendar" = "java.util.Date",
): JavaType<Date> {
  return javaType(CALENDARS.get(className) ?? shape("date", checkClassName(className, "date")));
}

/** `BigInteger`, as a bigint. */
export function bigInteger(): JavaType<bigint> {
  return javaType(BIG_INTEGER);
}

/** `BigDecimal`, as a string such as `"12.50"`, which keeps its scale. */
export function bigDecimal(): JavaType<string> {
  return javaType(BIG_DECIMAL);
}

/** `UUID`, as a string. */
export function uuid(): JavaType<string> {
  return javaType(UUID);
}

/** `Locale`, as Java prints it, such as `"zh_CN"`. It also takes a language tag, such as `"zh-CN"`. */
export function locale(): JavaType<string> {
  return javaType(LOCALE);
}

/** A value class of the JDK that has no helper of its own, such as `java.net.URI`. */
export function jdk<Name extends keyof JdkValues>(className: Name): JavaType<JdkValues[Name]> {
  const known = JDK_VALUES.get(className);
  if (known) return javaType(known);
  throw new TypeError(
    `java.jdk takes one of ${[...JDK_VALUES.keys()].join(", ")}. ` +
      "To pass on values of another class as they came, declare java.erased(java.any(), className)",
  );
}

/** `LocalDate`, such as `"2024-02-29"`. */
export function localDate(): JavaType<string> {
  return javaType(time.LOCAL_DATE);
}

/** `LocalTime`, such as `"10:15:30"`. */
export function localTime(): JavaType<string> {
  return javaType(time.LOCAL_TIME);
}

/** `LocalDateTime`, such as `"2024-02-29T10:15:30"`. */
export function localDateTime(): JavaType<string> {
  return javaType(time.LOCAL_DATE_TIME);
}

/** `Instant`, such as `"2024-02-29T10:15:30Z"`. */
export function instant(): JavaType<string> {
  return javaType(time.INSTANT);
}

/** `OffsetDateTime`, such as `"2024-02-29T10:15:30+01:00"`. */
export function offsetDateTime(): JavaType<string> {
  return javaType(time.OFFSET_DATE_TIME);
}

/** `OffsetTime`, such as `"10:15:30+01:00"`. */
export function offsetTime(): JavaType<string> {
  return javaType(time.OFFSET_TIME);
}

/** `ZonedDateTime`, such as `"2024-02-29T10:15:30+01:00[Europe/Paris]"`. */
export function zonedDateTime(): JavaType<string> {
  return javaType(time.ZONED_DATE_TIME);
}

/** `ZoneOffset`, such as `"+08:00"`. */
export function zoneOffset(): JavaType<string> {
  return javaType(time.ZONE_OFFSET);
}

/** `ZoneId`, such as `"Europe/Paris"`. */
export function zoneId(): JavaType<string> {
  return javaType(time.ZONE_ID);
}

/** `Duration`, such as `"PT1H30M"`. */
export function duration(): JavaType<string> {
  return javaType(time.DURATION);
}

/** `Period`, such as `"P1Y2M3D"`. */
export function period(): JavaType<string> {
  return javaType(time.PERIOD);
}

/** `Year`, such as `"2024"`. */
export function year(): JavaType<string> {
  return javaType(time.YEAR);
}

/** `YearMonth`, such as `"2024-02"`. */
export function yearMonth(): JavaType<string> {
  return javaType(time.YEAR_MONTH);
}

/** `MonthDay`, such as `"--02-29"`. */
export function monthDay(): JavaType<string> {
  return javaType(time.MONTH_DAY);
}

/** `Object`: any value, null included, written by what it is at run time. */
export function any(): JavaType<unknown> {
  return javaType(ANY);
}

/** An enum, as the name of its constant. */
function enumeration<const Name extends string>(className: string, constants: readonly Name[]): JavaType<Name> {
  if (!Array.isArray(constants) || constants.length === 0 || constants.some((name) => typeof name !== "string")) {
    throw new TypeError('java.enum needs the names of its constants, such as ["RED", "GREEN"]');
  }
  return javaType(enumShape(checkClassName(className, "enum"), constants));
}
export { enumeration as enum };

/** The box of a primitive, such as `Integer`, for a value that is never null. */
export function boxed<Value>(primitive: JavaType<Value>): JavaType<Value> {
  const { kind, className } = shapeOf(primitive, "The argument of java.boxed");
  const box = boxOf(className);
  if (!box) throw new TypeError("java.boxed takes a primitive type, such as java.int()");
  return javaType(shape(kind, box));
}

/** The type, or null. A primitive becomes its box: `java.nullable(java.int())` is `Integer`. */
export function nullable<Value>(type: JavaType<Value>): JavaType<Value | null> {
  return javaType(shape("nullable", "", { item: shapeOf(type, "The argument of java.nullable") }));
}

/**
 * A type that stands for a type variable, where the JVM sees only the variable's bound. In `Users extends
 * Crud<User, Long>`, the argument of `T byId(K id)` is `java.erased(java.long())`.
 */
export function erased<Value>(type: JavaType<Value>, className = "java.lang.Object"): JavaType<Value> {
  checkClassName(typeof className === "string" ? className.replace(/(\[\])+$/, "") : className, "erased");
  return javaType(shape("erased", className, { item: shapeOf(type, "The argument of java.erased") }));
}

/** A Java array, such as `int[]`. */
export function array<Item>(item: JavaType<Item>): JavaType<Item[]> {
  const element = shapeOf(item, "The item of java.array");
  if (element.className === "byte") throw new TypeError("Declare byte[] as java.bytes()");
  return javaType(shape("array", "", { item: element }));
}

/** `List`. Give `className` where the signature has another type, such as `java.util.Collection`. */
export function list<Item>(item: JavaType<Item>, className = "java.util.List"): JavaType<Item[]> {
  return javaType(collectionShape("list", className, shapeOf(item, "The item of java.list")));
}

/** `Set`. Give `className` where the signature has another type, such as `java.util.EnumSet`. */
export function set<Item>(item: JavaType<Item>, className = "java.util.Set"): JavaType<Set<Item>> {
  return javaType(collectionShape("set", className, shapeOf(item, "The item of java.set")));
}

/** `Map`. Give `className` where the signature has another type, such as `java.util.HashMap`. */
export function map<Key, Value>(
  key: JavaType<Key>,
  value: JavaType<Value>,
  className = "java.util.Map",
): JavaType<Map<Key, Value>> {
  const keys = shapeOf(key, "The key of java.map");
  return javaType(collectionShape("map", className, shapeOf(value, "The value of java.map"), keys));
}

/** A `Map` with `String` keys, as a plain object. */
export function record<Value>(value: JavaType<Value>, className = "java.util.Map"): JavaType<Record<string, Value>> {
  return javaType(collectionShape("record", className, shapeOf(value, "The value of java.record"), STRING));
}

/** A class, as a plain object with these fields and those of the class that it `extends`. */
export function object<const Name extends string, Fields extends Record<string, JavaType>, Inherited = unknown>(
  className: Name,
  fields: Fields,
  options: { extends?: JavaClass<Inherited> } = {},
): JavaClass<Inherited & { -readonly [Key in keyof Fields]: JavaValue<Fields[Key]> }, Name> {
  checkClassName(className, "object");
  const inherited = options.extends ? classShape(options.extends, `The superclass of ${className}`).fields : [];
  const own = Object.entries(fields).map(([name, type]) => {
    if (name === "__proto__" || name === CLASS_KEY) throw new TypeError(`${className} cannot have a field "${name}"`);
    return { name, shape: shapeOf(type, `Field "${name}" of ${className}`) };
  });
  const all = [...inherited.filter(({ name }) => !Object.hasOwn(fields, name)), ...own];
  return { ...javaType(shape("object", className, { fields: all })), className };
}

/** A superclass or interface whose values are of any of these classes. Each value names its own in `$class`. */
export function oneOf<Class extends JavaClass>(
  className: string,
  classes: readonly Class[],
): JavaType<Tagged<Class>>;
/** A class and its subclasses. A value with no `$class`, or one that Java sent of another subclass, is of the class. */
export function oneOf<Value, Name extends string, Class extends JavaClass>(
  superclass: JavaClass<Value, Name>,
  subclasses: readonly Class[],
): JavaType<Value & { $class?: Name } | Tagged<Class>>;
export function oneOf(superclass: JavaClass | string, classes: readonly JavaClass[]): JavaType {
  const variants = classes.map((type) => classShape(type, "Each class of java.oneOf"));
  if (typeof superclass !== "object") {
    return javaType(shape("oneOf", checkClassName(superclass, "oneOf"), { variants }));
  }
  const item = classShape(superclass, "The superclass of java.oneOf");
  return javaType(shape("oneOf", item.className, { item, variants: [...new Set([item, ...variants])] }));
}

/** A type that is looked up on first use, for classes that refer to themselves or to each other. */
export function lazy<Value>(get: () => JavaType<Value>): JavaType<Value> {
  let resolved: Shape | undefined;
  return javaType(shape("lazy", "", { resolve: () => resolved ??= shapeOf(get(), "The result of java.lazy") }));
}
