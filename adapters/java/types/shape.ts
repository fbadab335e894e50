import type { ServiceContract } from "../../../mod.ts";

/** The kinds that hold no other value. */
export type ScalarKind =
  | "boolean"
  | "byte"
  | "short"
  | "int"
  | "long"
  | "float"
  | "double"
  | "char"
  | "string"
  | "bytes"
  | "date";

/**
 * `value` is an object in Java and one plain value here: an enum, a BigDecimal, a java.time value.
 * `erased` has the values of its `item`, under the class that the JVM sees in place of a type variable.
 */
export type Kind =
  | ScalarKind
  | "value"
  | "array"
  | "list"
  | "set"
  | "map"
  | "record"
  | "object"
  | "oneOf"
  | "nullable"
  | "lazy"
  | "erased"
  | "callback"
  | "any";

/** The kinds whose values are a JavaScript number. */
export const NUMBER_KINDS: ReadonlySet<Kind> = new Set(["byte", "short", "int", "float", "double"]);

interface Field {
  readonly name: string;
  readonly shape: Shape;
}

/** How a `value` maps to the fields of its Java object. */
export interface ValueForm {
  /** Completes "expected ...". */
  readonly expected: string;
  readonly json: Readonly<Record<string, unknown>>;
  /** Whether Dubbo's generic calls carry it as a string. */
  readonly genericText: boolean;
  /** Converts the other forms that it may be given in, such as JSON's. It leaves anything else as it is. */
  coerce?(given: unknown): unknown;
  /** The field values in order, or undefined if the value is not valid. */
  split(value: unknown): unknown[] | undefined;
  join(parts: never): unknown;
  /** For an abstract class, which has no fields: the type that a valid value is written as. */
  actualType?(value: unknown): Shape;
}

/** What is known of a Java type. Validation, JSON Schema, descriptors and the codec are all read from it. */
export interface Shape {
  readonly kind: Kind;
  /** As Java source names it. Empty where it follows from `item`, or is unknown. */
  readonly className: string;
  /** The class that Hessian names for it, where the declared one will not do. */
  readonly wireClass: string | undefined;
  /** An element, a map's value, what a wrapper wraps, or the variant that a `oneOf` falls back on. */
  readonly item: Shape | undefined;
  readonly key: Shape | undefined;
  readonly fields: readonly Field[];
  readonly variants: readonly Shape[];
  readonly form: ValueForm | undefined;
  readonly resolve: (() => Shape) | undefined;
  /** A callback's. */
  readonly contract: ServiceContract | undefined;
  /** Guessed from another library's schema, so a value that does not fit it is written as it is. */
  readonly guessed: boolean;
}

/** Every shape has every property, which keeps the codec's property reads fast. */
export function shape(kind: Kind, className = "", parts: Partial<Shape> = {}): Shape {
  const { wireClass, item, key, fields = [], variants = [], form, resolve, contract, guessed = false } = parts;
  return { kind, className, wireClass, item, key, fields, variants, form, resolve, contract, guessed };
}

export const ANY: Shape = shape("any", "java.lang.Object");
export const INT: Shape = shape("int", "int");
export const LONG: Shape = shape("long", "long");
export const DOUBLE: Shape = shape("double", "double");
export const STRING: Shape = shape("string", "java.lang.String");
export const DATE: Shape = shape("date", "java.util.Date");

export function fieldsOf(fields: Record<string, Shape>): Field[] {
  return Object.entries(fields).map(([name, shape]) => ({ name, shape }));
}

/** The type of the values themselves, without what makes it nullable, lazy or erased. */
export function unwrapped(type: Shape): Shape {
  if (type.kind === "lazy") return unwrapped(type.resolve!());
  return type.kind === "nullable" || type.kind === "erased" ? unwrapped(type.item!) : type;
}

/** The type of a map's value, or of an object's field, under this name. */
export function propertyShape(type: Shape, name: string): Shape {
  for (const field of type.fields) if (field.name === name) return field.shape;
  return type.item ?? ANY;
}

export function takesNull(type: Shape): boolean {
  if (type.kind === "lazy") return takesNull(type.resolve!());
  return type.kind === "erased" ? takesNull(type.item!) : type.kind === "nullable" || type.kind === "any";
}

/** Has the classes that stand in on the wire for some of the JDK's. */
export const HESSIAN_PACKAGE = "com.alibaba.com.caucho.hessian.io";

/** The last parameter of a Java method whose result is a stream. */
export const STREAM_OBSERVER = "org.apache.dubbo.common.stream.StreamObserver";

/** The property that names the Java class of a value whose declared type does not. */
export const CLASS_KEY = "$class";

/** Where a helper's schema keeps its shape. */
export const SHAPE_KEY = "~java";

export function declaredShape(schema: unknown): Shape | undefined {
  return Object(schema)[SHAPE_KEY];
}

const PRIMITIVES = new Map([
  ["boolean", { code: "Z", box: "java.lang.Boolean" }],
  ["byte", { code: "B", box: "java.lang.Byte" }],
  ["short", { code: "S", box: "java.lang.Short" }],
  ["int", { code: "I", box: "java.lang.Integer" }],
  ["long", { code: "J", box: "java.lang.Long" }],
  ["float", { code: "F", box: "java.lang.Float" }],
  ["double", { code: "D", box: "java.lang.Double" }],
  ["char", { code: "C", box: "java.lang.Character" }],
]);

export function boxOf(className: string): string | undefined {
  return PRIMITIVES.get(className)?.box;
}

/** The erased Java type, such as `int`, `java.util.List` or `com.example.User[]`. */
export function typeName(type: Shape): string {
  if (type.kind === "lazy") return typeName(type.resolve!());
  if (type.kind === "array") return `${typeName(type.item!)}[]`;
  if (type.kind !== "nullable") return type.className;
  const name = typeName(type.item!);
  return boxOf(name) ?? name;
}

/** The JVM descriptor of a type name. It also takes the form of `Class.getName()`, such as `[I`. */
export function descriptorOf(name: string): string {
  if (name.startsWith("[")) return name.replaceAll(".", "/");
  const bracket = name.indexOf("[");
  if (bracket > 0) return "[".repeat((name.length - bracket) >> 1) + descriptorOf(name.slice(0, bracket));
  return PRIMITIVES.get(name)?.code ?? `L${name.replaceAll(".", "/")};`;
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null &&
    (Object.getPrototypeOf(value) === Object.prototype || Object.prototype.toString.call(value) === "[object Object]");
}

/** A field of an object. A missing one named `constructor` or `toString` is not found among JavaScript's methods. */
export function fieldValue(object: Record<string, unknown>, name: string): unknown {
  const value = object[name];
  return typeof value === "function" && !Object.hasOwn(object, name) ? undefined : value;
}

/** Sets an own property, even one named `__proto__`. */
export function setOwn(target: Record<string, unknown>, key: string, value: unknown): void {
  if (key !== "__proto__") target[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}
