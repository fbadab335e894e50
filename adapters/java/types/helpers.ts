import { ANY, boxOf, CLASS_KEY, INT, LONG, type Shape, shape, STRING } from "./shape.ts";
import { BIG_DECIMAL, enumShape, UUID } from "./text.ts";
import * as time from "./time.ts";
import { checkClassName, type JavaClass, type JavaType, javaType, type JavaValue, shapeOf } from "./type.ts";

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
  return javaType(shape("double", "double"));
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

/** `java.util.Date`, or one of its `java.sql` subclasses. */
export function date(
  className: "java.util.Date" | "java.sql.Date" | "java.sql.Time" | "java.sql.Timestamp" = "java.util.Date",
): JavaType<Date> {
  return javaType(shape("date", checkClassName(className, "date")));
}

/** `BigDecimal`, as a string such as `"12.50"`, which keeps its scale. */
export function bigDecimal(): JavaType<string> {
  return javaType(BIG_DECIMAL);
}

/** `UUID`, as a string. */
export function uuid(): JavaType<string> {
  return javaType(UUID);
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

/** A Java array, such as `int[]`. */
export function array<Item>(item: JavaType<Item>): JavaType<Item[]> {
  const element = shapeOf(item, "The item of java.array");
  if (element.className === "byte") throw new TypeError("Declare byte[] as java.bytes()");
  return javaType(shape("array", "", { item: element }));
}

/** `List`. Give `className` where the signature has another type, such as `java.util.Collection`. */
export function list<Item>(item: JavaType<Item>, className = "java.util.List"): JavaType<Item[]> {
  return javaType(shape("list", checkClassName(className, "list"), { item: shapeOf(item, "The item of java.list") }));
}

/** `Set`. Give `className` where the signature has another type, such as `java.util.TreeSet`. */
export function set<Item>(item: JavaType<Item>, className = "java.util.Set"): JavaType<Set<Item>> {
  return javaType(shape("set", checkClassName(className, "set"), { item: shapeOf(item, "The item of java.set") }));
}

/** `Map`. Give `className` where the signature has another type, such as `java.util.HashMap`. */
export function map<Key, Value>(
  key: JavaType<Key>,
  value: JavaType<Value>,
  className = "java.util.Map",
): JavaType<Map<Key, Value>> {
  const parts = { key: shapeOf(key, "The key of java.map"), item: shapeOf(value, "The value of java.map") };
  return javaType(shape("map", checkClassName(className, "map"), parts));
}

/** A `Map` with `String` keys, as a plain object. */
export function record<Value>(value: JavaType<Value>, className = "java.util.Map"): JavaType<Record<string, Value>> {
  const parts = { key: STRING, item: shapeOf(value, "The value of java.record") };
  return javaType(shape("record", checkClassName(className, "record"), parts));
}

function classShape(type: unknown, where: string): Shape {
  const declared = shapeOf(type, where);
  if (declared.kind !== "object") throw new TypeError(`${where} must be made by java.object`);
  return declared;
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
): JavaType<Class extends JavaClass<infer Value, infer Name> ? Value & { $class: Name } : never> {
  const variants = classes.map((type) => classShape(type, "Each class of java.oneOf"));
  return javaType(shape("oneOf", checkClassName(className, "oneOf"), { variants }));
}

/** A type that is looked up on first use, for classes that refer to themselves or to each other. */
export function lazy<Value>(get: () => JavaType<Value>): JavaType<Value> {
  let resolved: Shape | undefined;
  return javaType(shape("lazy", "", { resolve: () => resolved ??= shapeOf(get(), "The result of java.lazy") }));
}

/** An error for a handler to throw, which a Java caller catches as this class, with these fields. */
export function exception(className: string, message: string, fields: Record<string, unknown> = {}): Error {
  const name = checkClassName(className, "exception");
  return Object.assign(new Error(message), { name, code: fields.code, data: { ...fields, [CLASS_KEY]: name } });
}
