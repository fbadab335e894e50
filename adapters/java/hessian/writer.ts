import { RpcError, type RpcErrorCode } from "../../../src/service/error.ts";
import { messageOf, quote } from "../../../src/util/text.ts";
import { SCALARS } from "../types/scalars.ts";
import { ANY, CLASS_KEY, isPlainObject, LONG, type ScalarKind, type Shape, shape, typeName } from "../types/shape.ts";
import { textOf, UUID } from "../types/text.ts";
import { at, entriesOf, Mismatch, scalarMismatch, textMismatch, variantOf } from "../types/validate.ts";
import { propertyShape } from "./build.ts";
import { Output, preEncoded } from "./output.ts";
import type { Limits } from "./parser.ts";
import { References } from "./references.ts";
import * as T from "./tokens.ts";

const DATE = shape("date", "java.util.Date");
/** Keeps the order of a Set, and suits a Java field of type Set or HashSet alike. */
const SET_CLASS = "java.util.LinkedHashSet";
const ARRAY_ALIASES = new Map([["java.lang.String", "string"], ["java.lang.Object", "object"], [
  DATE.className,
  "date",
]]);

const definitions = new WeakMap<Shape, Uint8Array>();

function define(output: Output, className: string, fields: readonly string[]): void {
  output.byte(T.CLASS);
  output.string(className);
  output.int(fields.length);
  for (const field of fields) output.string(field);
}

function arrayType(name: string): string {
  return name.endsWith("[]") ? `[${arrayType(name.slice(0, -2))}` : ARRAY_ALIASES.get(name) ?? name;
}

/** The error for whatever a `Writer` threw. `mismatch` is the code for a value that does not fit its type. */
export function encodingFailure(cause: unknown, mismatch: RpcErrorCode, what: string): RpcError {
  if (cause instanceof RpcError) return cause;
  const path = cause instanceof Mismatch && cause.path.length > 0 ? ` at ${quote(cause.path.join("."))}` : "";
  const code = cause instanceof Mismatch ? mismatch : "serialization";
  return new RpcError(code, `Cannot encode ${what}${path}: ${messageOf(cause)}`, { cause });
}

/** Writes the values of one message. It throws a `Mismatch` for one that does not fit its declared type. */
export class Writer extends Output {
  /** Writes objects as maps and enums as names, as Dubbo's generic calls carry them. */
  generic = false;

  readonly #maxDepth: number;
  readonly #references = new References();
  #classes: Map<Shape | string, number> | undefined = undefined;
  #types: Map<string, number> | undefined = undefined;

  constructor({ payload, maxDepth }: Limits) {
    super(payload);
    this.#maxDepth = maxDepth;
  }

  value(type: Shape, value: unknown, depth = 0): void {
    if (type.guessed) return this.#untyped(value, type.kind === "nullable" ? type.item! : type, depth);
    switch (type.kind) {
      case "any":
        return this.#untyped(value, ANY, depth);
      case "nullable":
        return value === null || value === undefined ? this.byte(T.NULL) : this.value(type.item!, value, depth);
      case "lazy":
        return this.value(type.resolve!(), value, depth);
      case "text":
        return this.#text(type, value, depth);
      case "array":
        return this.#array(type, value, depth);
      case "list":
        if (!Array.isArray(value)) throw new Mismatch("an array", value);
        return this.#list(type, undefined, value, depth);
      case "set":
        if (!(value instanceof Set) && !Array.isArray(value)) throw new Mismatch("a Set", value);
        return this.#list(type, SET_CLASS, value, depth);
      case "map":
      case "record":
        return this.#map(type, undefined, value, entriesOf(type, value), depth);
      case "object":
        return this.#object(type, value, depth);
      case "oneOf":
        return this.#object(variantOf(type, value), value, depth);
      default:
        return this.#scalar(type, type.kind, value, depth);
    }
  }

  /** Begins an object of a class that has no declaration. Its field values follow. */
  beginObject(className: string, fields: readonly string[], depth = 0): void {
    this.#enter(depth);
    const key = JSON.stringify([className, fields]);
    if (!this.#classes?.has(key)) define(this, className, fields);
    this.#instance(key);
  }

  /** Begins a list. Its elements follow. */
  beginList(className: string | undefined, length: number, depth = 0): void {
    this.#enter(depth);
    if (className === undefined) this.byte(length < 8 ? 0x78 + length : T.LIST);
    else {
      this.byte(length < 8 ? 0x70 + length : T.TYPED_LIST);
      this.#type(className);
    }
    if (length >= 8) this.int(length);
  }

  #enter(depth: number): void {
    if (depth >= this.#maxDepth) {
      throw new RangeError(`it is nested over ${this.#maxDepth} levels deep: flatten it, or raise maxDepth`);
    }
    this.#references.begin(depth);
  }

  /** Writes a reference if the value has been written as this type before. Otherwise it must be begun next. */
  #repeats(type: Shape, value: unknown, depth: number): boolean {
    const index = this.#references.find(type, value, depth);
    if (index === undefined) return false;
    this.byte(T.REFERENCE);
    this.int(index);
    return true;
  }

  #type(name: string): void {
    const index = (this.#types ??= new Map()).get(name);
    if (index !== undefined) return this.int(index);
    this.#types.set(name, this.#types.size);
    this.string(name);
  }

  #instance(key: Shape | string): void {
    let index = (this.#classes ??= new Map()).get(key);
    if (index === undefined) this.#classes.set(key, index = this.#classes.size);
    if (index < 16) return this.byte(0x60 + index);
    this.byte(T.OBJECT);
    this.int(index);
  }

  #beginDeclared(type: Shape, depth: number): void {
    this.#enter(depth);
    if (!this.#classes?.has(type)) {
      let bytes = definitions.get(type);
      if (!bytes) {
        const names = type.fields.map(({ name }) => name);
        definitions.set(type, bytes = preEncoded((to) => define(to, type.text?.wireClass ?? type.className, names)));
      }
      this.raw(bytes);
    }
    this.#instance(type);
  }

  #scalar(type: Shape, kind: ScalarKind, given: unknown, depth: number): void {
    if (kind === "string" && typeof given === "string") return this.string(given);
    const value = SCALARS[kind].accept(given);
    if (value === undefined) throw scalarMismatch(kind, given);
    switch (kind) {
      case "boolean":
        return this.byte(value ? T.TRUE : T.FALSE);
      case "long":
        return this.long(value as bigint);
      case "float":
      case "double":
        return this.double(value as number);
      case "char":
        return this.string(value as string);
      case "bytes":
        return this.binary(value as Uint8Array);
      case "date":
        if (type.className !== DATE.className) this.beginObject(type.className, ["value"], depth);
        return this.date(value as Date);
      default:
        return this.int(value as number);
    }
  }

  #text(type: Shape, value: unknown, depth: number): void {
    const form = type.text!;
    const text = textOf(type, value);
    const parts = text === undefined ? undefined : form.split(text);
    if (!parts) throw textMismatch(type, value);
    const { generic } = this;
    if (generic && form.generic) return this.string(text!);
    if (type.className === UUID.className) this.#references.beforeUuid();
    this.#beginDeclared(type, depth);
    this.generic = false;
    type.fields.forEach(({ shape }, i) => this.value(shape, parts[i], depth + 1));
    this.generic = generic;
  }

  #array(type: Shape, value: unknown, depth: number): void {
    if (!Array.isArray(value)) throw new Mismatch("an array", value);
    const name = typeName(type);
    if (name === "char[]") {
      const { accept, expected } = SCALARS.char;
      const bad = value.findIndex((unit) => accept(unit) === undefined);
      if (bad >= 0) throw at(new Mismatch(expected, value[bad]), bad);
      return this.string(value.join(""));
    }
    // In a generic call the elements of any other array may be maps or names.
    const exact = !this.generic || Object.hasOwn(SCALARS, type.item!.kind);
    this.#list(type, exact ? arrayType(name) : "[object", value, depth);
  }

  #list(type: Shape, className: string | undefined, value: unknown[] | Set<unknown>, depth: number): void {
    if (this.#repeats(type, value, depth)) return;
    const items = value instanceof Set ? [...value] : value;
    const { length } = items;
    const item = type.item ?? ANY;
    this.beginList(className, length, depth);
    let i = 0;
    try {
      for (; i < length; i++) this.value(item, items[i], depth + 1);
    } catch (error) {
      throw at(error, i);
    }
  }

  #map(
    type: Shape,
    className: string | undefined,
    value: unknown,
    entries: Iterable<readonly [unknown, unknown]>,
    depth: number,
  ): void {
    if (this.#repeats(type, value, depth)) return;
    this.#enter(depth);
    this.byte(className === undefined ? T.MAP : T.TYPED_MAP);
    if (className !== undefined) this.#type(className);
    for (const [key, item] of entries) {
      try {
        this.value(type.key ?? ANY, key, depth + 1);
        this.value(propertyShape(type, key as string), item, depth + 1);
      } catch (error) {
        throw at(error, typeof key === "object" ? "an entry" : String(key));
      }
    }
    this.byte(T.END);
  }

  #object(type: Shape, value: unknown, depth: number): void {
    if (!isPlainObject(value)) throw new Mismatch(`an object (${type.className})`, value);
    const { fields } = type;
    if (this.generic) {
      const entries = fields.map(({ name }) => [name, value[name]] as const);
      const named = fields.some(({ name }) => name === "class") ? [] : [["class", type.className] as const];
      return this.#map(type, undefined, value, [...entries, ...named], depth);
    }
    if (this.#repeats(type, value, depth)) return;
    this.#beginDeclared(type, depth);
    let i = 0;
    try {
      for (; i < fields.length; i++) this.value(fields[i].shape, value[fields[i].name], depth + 1);
    } catch (error) {
      throw at(error, fields[i].name);
    }
  }

  /** Writes a value by what it is. The hint only tells a double from an int, here or further in. */
  #untyped(value: unknown, hint: Shape, depth: number): void {
    if (typeof value === "string") return this.string(value);
    if (typeof value === "boolean") return this.byte(value ? T.TRUE : T.FALSE);
    if (typeof value === "bigint") return this.#scalar(LONG, "long", value, depth);
    if (typeof value === "number") {
      if (hint.kind !== "double" && Object.is(value | 0, value)) return this.int(value);
      return hint.kind === "int" && Number.isSafeInteger(value) ? this.long(BigInt(value)) : this.double(value);
    }
    if (value === null || value === undefined) return this.byte(T.NULL);
    if (Array.isArray(value)) return this.#list(hint, undefined, value, depth);
    if (isPlainObject(value)) return this.#untypedObject(value, hint, depth);
    if (value instanceof Uint8Array) return this.binary(value);
    if (value instanceof Date) return this.#scalar(DATE, "date", value, depth);
    if (value instanceof Set) return this.#list(hint, SET_CLASS, value, depth);
    if (value instanceof Map) return this.#map(hint, "", value, value, depth);
    throw new TypeError(`it must be plain data, and holds ${Object.prototype.toString.call(value)}`);
  }

  #untypedObject(value: Record<string, unknown>, hint: Shape, depth: number): void {
    const className = value[CLASS_KEY];
    // Under a schema that says what the object holds, such a key is data.
    const named = typeof className === "string" && hint.kind === "any";
    const entries = Object.entries(value).filter(([key, item]) => item !== undefined && !(named && key === CLASS_KEY));
    if (named && this.generic) entries.push(["class", className]);
    if (!named || this.generic) return this.#map(hint, undefined, value, entries, depth);
    if (this.#repeats(hint, value, depth)) return;
    this.beginObject(className, entries.map(([key]) => key), depth);
    for (const [key, item] of entries) {
      try {
        this.value(propertyShape(hint, key), item, depth + 1);
      } catch (error) {
        throw at(error, key);
      }
    }
  }
}
