import { RpcError, type RpcErrorCode } from "../../../mod.ts";
import { encodingError } from "../../../src/adapter.ts";
import { checkEmpty, inside, isPlain, messageOf, notData, quote, under, Unsendable } from "../../util.ts";
import { collectionClass, ENUM_SET_CLASS, ENUM_SET_HANDLER, SET_CLASS } from "../types/collections.ts";
import { CLASS } from "../types/jdk.ts";
import { BIG_INTEGER } from "../types/numbers.ts";
import { SCALARS } from "../types/scalars.ts";
import {
  ANY,
  CLASS_KEY,
  DATE,
  fieldValue,
  isPlainObject,
  propertyShape,
  type ScalarKind,
  type Shape,
  typeName,
  unwrapped,
} from "../types/shape.ts";
import { givenType } from "../types/typed.ts";
import {
  at,
  checkCallback,
  coerced,
  entriesOf,
  Mismatch,
  scalarMismatch,
  valueMismatch,
  variantOf,
} from "../types/validate.ts";
import { originOf } from "./origins.ts";
import { StandardForms } from "./standard.ts";
import { StructuredOutput } from "./structures.ts";
import * as T from "./tokens.ts";

const ARRAY_ALIASES = new Map([
  ["java.lang.String", "string"],
  ["java.lang.Object", "object"],
  [DATE.className, "date"],
]);

function arrayType(name: string): string {
  return name.endsWith("[]") ? `[${arrayType(name.slice(0, -2))}` : ARRAY_ALIASES.get(name) ?? name;
}

/** The type to write a container's value as: the declared one, or failing that the one that Java sent it as. */
function slotType(declared: Shape, container: object, slot: unknown, value: unknown): Shape {
  const sent = declared.kind === "any" ? originOf(container)?.typeAt(slot) : undefined;
  if (!sent) return declared;
  const stillFits = sent.form ? sent.form.split(value) : SCALARS[sent.kind as ScalarKind].accept(value) === value;
  return stillFits && value !== undefined ? sent : declared;
}

/** The error for whatever a `Writer` threw. `mismatch` is the code for a value that does not fit its type. */
export function encodingFailure(cause: unknown, mismatch: RpcErrorCode, what: string): RpcError {
  if (cause instanceof RpcError) return cause;
  if (cause instanceof Unsendable) return encodingError(cause, what);
  const path = cause instanceof Mismatch && cause.path.length > 0 ? ` at ${quote(cause.path.join("."))}` : "";
  const code = cause instanceof Mismatch ? mismatch : "serialization";
  return new RpcError(code, `Cannot encode ${what}${path}: ${messageOf(cause)}`, { cause });
}

function isOwnFault(error: unknown): boolean {
  return error instanceof Mismatch || error instanceof RpcError;
}

/** Notes where in the value an error arose, and gives it back to be thrown on. */
function noteStep(error: unknown, key: string | number): unknown {
  return isOwnFault(error) ? at(error, key) : under(key, error);
}

/** Writes the values of one message. It throws a `Mismatch` for one that does not fit its declared type. */
export class Writer extends StructuredOutput {
  /** Writes objects as maps and enums as names, as Dubbo's generic calls carry them. */
  generic = false;
  #forms: StandardForms | undefined = undefined;

  value(type: Shape, value: unknown, depth = 0): void {
    if (typeof value !== "object" || value === null || isPlain(value)) return this.#standard(type, value, depth);
    try {
      this.#standard(type, (this.#forms ??= new StandardForms()).of(type, value), depth);
    } catch (error) {
      throw isOwnFault(error) ? error : inside(value, error);
    }
  }

  #standard(type: Shape, value: unknown, depth: number): void {
    if (type.guessed) return this.#untyped(value, type.kind === "nullable" ? type.item! : type, depth);
    switch (type.kind) {
      case "any":
        return this.#untyped(value, ANY, depth);
      case "nullable":
        return value === null || value === undefined ? this.byte(T.NULL) : this.value(type.item!, value, depth);
      case "lazy":
        return this.value(type.resolve!(), value, depth);
      case "callback":
        // The protocol names the object in an attachment.
        checkCallback(type, value);
        return this.byte(T.NULL);
      case "erased":
        return this.value(type.item!, value, depth);
      case "value":
        return this.#plainValue(type, value, depth);
      case "array":
        return this.#array(type, value, depth);
      case "list":
        if (!Array.isArray(value)) throw new Mismatch("an array", value);
        return this.#collection(type, value, depth);
      case "set":
        if (!(value instanceof Set) && !Array.isArray(value)) throw new Mismatch("a Set", value);
        return this.#collection(type, value, depth);
      case "map":
      case "record":
        return this.#map(type, this.generic ? undefined : type.wireClass, value, entriesOf(type, value), depth);
      case "object":
        return this.#object(type, value, depth);
      case "oneOf":
        return this.#object(variantOf(type, value), value, depth);
      default:
        return this.#scalar(type, type.kind, value, depth);
    }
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

  #plainValue(type: Shape, given: unknown, depth: number): void {
    const form = type.form!;
    const value = coerced(type, given);
    const parts = form.split(value);
    if (!parts) throw valueMismatch(type, given);
    if (form.actualType) return this.value(form.actualType(value), value, depth);
    const { generic } = this;
    if (generic && form.genericText) return this.string(value as string);
    this.beginDeclared(type, depth);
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

  #collection(type: Shape, value: unknown[] | Set<unknown>, depth: number): void {
    // A generic call's maps could not be sorted, nor its names be an EnumSet's members.
    if (this.generic) return this.#list(type, type.kind === "set" ? SET_CLASS : undefined, value, depth);
    if (type.className !== ENUM_SET_CLASS) return this.#list(type, collectionClass(type), value, depth);
    const constant = unwrapped(type.item!);
    this.beginDeclared(ENUM_SET_HANDLER, depth);
    this.value(CLASS, constant.className, depth + 1);
    this.#list(type, "[object", [...value], depth + 1);
  }

  #list(type: Shape, className: string | undefined, value: unknown[] | Set<unknown>, depth: number): void {
    if (this.repeats(type, value, depth)) return;
    const items = value instanceof Set ? [...value] : value;
    const { length } = items;
    const item = type.item ?? ANY;
    this.beginList(className, length, depth);
    let i = 0;
    try {
      for (; i < length; i++) {
        this.value(slotType(item, value, items === value ? i : items[i], items[i]), items[i], depth + 1);
      }
    } catch (error) {
      throw noteStep(error, i);
    }
  }

  #map(
    type: Shape,
    className: string | undefined,
    value: unknown,
    entries: Iterable<readonly [unknown, unknown]>,
    depth: number,
  ): void {
    if (this.repeats(type, value, depth)) return;
    this.beginMap(className, depth);
    for (const [key, item] of entries) {
      try {
        this.value(type.key ?? ANY, key, depth + 1);
        this.value(slotType(propertyShape(type, key as string), value as object, key, item), item, depth + 1);
      } catch (error) {
        throw noteStep(error, typeof key === "object" ? "an entry" : String(key));
      }
    }
    this.byte(T.END);
  }

  #object(type: Shape, value: unknown, depth: number): void {
    if (!isPlainObject(value)) throw new Mismatch(`an object (${type.className})`, value);
    const { fields } = type;
    if (this.generic) {
      const entries = fields.map(({ name }) => [name, fieldValue(value, name)] as const);
      const named = fields.some(({ name }) => name === "class") ? [] : [["class", type.className] as const];
      return this.#map(type, undefined, value, [...entries, ...named], depth);
    }
    if (this.repeats(type, value, depth)) return;
    this.beginDeclared(type, depth);
    let i = 0;
    try {
      for (; i < fields.length; i++) {
        const { name, shape } = fields[i];
        const field = fieldValue(value, name);
        this.value(slotType(shape, value, name, field), field, depth + 1);
      }
    } catch (error) {
      throw noteStep(error, fields[i].name);
    }
  }

  /** Writes a value by what it is. The hint only tells a double from an int, here or further in. */
  #untyped(value: unknown, hint: Shape, depth: number): void {
    if (typeof value === "string") return this.string(value);
    if (typeof value === "boolean") return this.byte(value ? T.TRUE : T.FALSE);
    if (typeof value === "bigint") {
      return BigInt.asIntN(64, value) === value ? this.long(value) : this.#plainValue(BIG_INTEGER, value, depth);
    }
    if (typeof value === "number") {
      if (hint.kind !== "double" && Object.is(value | 0, value)) return this.int(value);
      return hint.kind === "int" && Number.isSafeInteger(value) ? this.long(BigInt(value)) : this.double(value);
    }
    if (value === null || value === undefined) return this.byte(T.NULL);
    if (Array.isArray(value)) return this.#list(hint, this.#sentClass(value), value, depth);
    if (isPlainObject(value)) return this.#untypedObject(value, hint, depth);
    if (value instanceof Uint8Array) return this.binary(value);
    if (value instanceof Date) return this.#scalar(DATE, "date", value, depth);
    if (value instanceof Set) return this.#list(hint, this.#sentClass(value) ?? SET_CLASS, value, depth);
    if (value instanceof Map) return this.#map(hint, this.#sentClass(value) ?? "", value, value, depth);
    throw notData(value);
  }

  #sentClass(container: object): string | undefined {
    return this.generic ? undefined : originOf(container)?.className;
  }

  #untypedObject(value: Record<string, unknown>, hint: Shape, depth: number): void {
    const given = givenType(value);
    if (given) return this.value(given, (value.toJSON as () => unknown)(), depth);
    const className = value[CLASS_KEY];
    // Under a schema that says what the object holds, such a key is data.
    const named = typeof className === "string" && hint.kind === "any";
    const entries = Object.entries(value).filter(([key, item]) => item !== undefined && !(named && key === CLASS_KEY));
    if (entries.length === 0) checkEmpty(value);
    if (named && this.generic) entries.push(["class", className]);
    if (!named || this.generic) return this.#map(hint, this.#sentClass(value), value, entries, depth);
    if (this.repeats(hint, value, depth)) return;
    this.beginObject(className, entries.map(([key]) => key), depth);
    for (const [key, item] of entries) {
      try {
        this.value(slotType(propertyShape(hint, key), value, key, item), item, depth + 1);
      } catch (error) {
        throw noteStep(error, key);
      }
    }
  }
}
