import type { SchemaResult } from "../../../mod.ts";
import { asProxy, missingMethod } from "./listener.ts";
import { SCALARS } from "./scalars.ts";
import {
  CLASS_KEY,
  fieldValue,
  isPlainObject,
  type Kind,
  NUMBER_KINDS,
  type ScalarKind,
  setOwn,
  type Shape,
  unwrapped,
} from "./shape.ts";

/** A value that does not fit its type. The path is filled in as the error travels outward. */
export class Mismatch extends Error {
  readonly path: (string | number)[] = [];

  constructor(expected: string, value: unknown, fault?: string) {
    const got = fault ?? (value === null ? "null" : Array.isArray(value) ? "array" : typeof value);
    const hint = value === null || value === undefined ? " (java.nullable(type) allows null)" : "";
    super(`expected ${expected}, got ${got}${hint}`);
  }
}

/** What is wrong with a number that a numeric type has refused. The value itself may be a secret. */
function numberFault(kind: ScalarKind, value: unknown): string | undefined {
  if (kind === "long" && typeof value === "bigint") return "a bigint that is out of range";
  if (typeof value !== "number" || !(NUMBER_KINDS.has(kind) || kind === "long")) return undefined;
  if (kind !== "float" && !Number.isInteger(value)) return "a number that is not whole";
  return kind === "long" ? "a number that is too large to be exact" : "a number that is out of range";
}

export function scalarMismatch(kind: ScalarKind, value: unknown): Mismatch {
  return new Mismatch(SCALARS[kind].expected, value, numberFault(kind, value));
}

export function valueMismatch(type: Shape, value: unknown): Mismatch {
  const { expected, json } = type.form!;
  const fault = json.enum ? "a string that is not one of them" : "a string that is not one";
  return new Mismatch(expected, value, typeof value === "string" ? fault : undefined);
}

/** A `value` in its own form, if it was given in another that its type takes. */
export function coerced({ form }: Shape, given: unknown): unknown {
  return form!.coerce ? form!.coerce(given) : given;
}

export function checkCallback({ className, contract }: Shape, value: unknown): void {
  const isObject = Object(value) === value;
  const missing = missingMethod(contract!, value);
  if (isObject && missing === undefined) return;
  const fault = isObject ? `an object with no method ${missing}` : value === null ? "null" : typeof value;
  throw new Mismatch(`a callback (${className}), which only the dubbo protocol carries`, "", fault);
}

/** Notes where in the value an error arose, and gives it back to be thrown on. */
export function at(error: unknown, key: string | number): unknown {
  if (error instanceof Mismatch) error.path.unshift(key);
  return error;
}

/** The class that a value of a `oneOf` type names. */
export function variantOf(type: Shape, value: unknown): Shape {
  const named = isPlainObject(value) ? value[CLASS_KEY] : undefined;
  const variant = named === undefined ? type.item : type.variants.find(({ className }) => className === named);
  if (variant) return variant;
  const names = type.variants.map(({ className }) => className).join(", ");
  throw new Mismatch(`an object whose ${CLASS_KEY} is one of ${names}`, value);
}

/** A map's entries. JSON gives an object, whose keys are strings whatever they stand for, or a list of pairs. */
export function entriesOf(type: Shape, value: unknown): Iterable<readonly [unknown, unknown]> {
  if (value instanceof Map) return value;
  if (Array.isArray(value) && value.every((pair) => Array.isArray(pair) && pair.length === 2)) return value;
  if (!isPlainObject(value)) throw new Mismatch(type.kind === "map" ? "a Map" : "an object", value);
  const { kind } = unwrapped(type.key!);
  return Object.entries(value).map(([key, item]) => [keyFromText(kind, key), item]);
}

function keyFromText(kind: Kind, key: string): unknown {
  if (NUMBER_KINDS.has(kind) && String(Number(key)) === key) return Number(key);
  return kind === "boolean" && (key === "true" || key === "false") ? key === "true" : key;
}

/** One pass over a value. It copies only what it must change, so shared and cyclic values keep their identity. */
class Validation {
  /** Only a lazy type can lead back to a value already entered. */
  #seen: Map<Shape, Map<unknown, unknown>> | undefined = undefined;

  check(type: Shape, value: unknown): unknown {
    switch (type.kind) {
      case "any":
        return value;
      case "nullable":
        return value === null || value === undefined ? null : this.check(type.item!, value);
      case "lazy":
        return this.#once(type.resolve!(), value);
      case "callback":
        checkCallback(type, value);
        return asProxy(type.contract!, value as object);
      case "erased":
        return this.check(type.item!, value);
      case "value": {
        const own = coerced(type, value);
        if (!type.form!.split(own)) throw valueMismatch(type, value);
        return own;
      }
      case "array":
      case "list":
        if (!Array.isArray(value)) throw new Mismatch("an array", value);
        return this.#items(type.item!, value);
      case "set": {
        if (!(value instanceof Set) && !Array.isArray(value)) throw new Mismatch("a Set", value);
        const items = [...value];
        const checked = this.#items(type.item!, items);
        return checked === items && value instanceof Set ? value : new Set(checked);
      }
      case "map":
      case "record":
        return this.#entries(type, value);
      case "object":
        return this.#fields(type, value, false);
      case "oneOf":
        return this.#fields(variantOf(type, value), value, true);
      default: {
        const accepted = SCALARS[type.kind].accept(value);
        if (accepted === undefined) throw scalarMismatch(type.kind, value);
        return accepted;
      }
    }
  }

  #once(type: Shape, value: unknown): unknown {
    let seen = (this.#seen ??= new Map()).get(type);
    if (!seen) this.#seen.set(type, seen = new Map());
    if (typeof value !== "object") return this.check(type, value);
    if (!seen.has(value)) seen.set(value, value).set(value, this.check(type, value));
    return seen.get(value);
  }

  #items(type: Shape, items: unknown[]): unknown[] {
    let result = items;
    let i = 0;
    try {
      for (; i < items.length; i++) {
        const item = this.check(type, items[i]);
        if (Object.is(item, items[i])) continue;
        if (result === items) result = [...items];
        result[i] = item;
      }
    } catch (error) {
      throw at(error, i);
    }
    return result;
  }

  #entries(type: Shape, value: unknown): unknown {
    const checked: [unknown, unknown][] = [];
    let same = type.kind === "map" ? value instanceof Map : isPlainObject(value);
    for (const [key, item] of entriesOf(type, value)) {
      try {
        const entry: [unknown, unknown] = [this.check(type.key!, key), this.check(type.item!, item)];
        same &&= Object.is(entry[0], key) && Object.is(entry[1], item);
        checked.push(entry);
      } catch (error) {
        throw at(error, typeof key === "string" ? key : checked.length);
      }
    }
    if (same) return value;
    if (type.kind === "map") return new Map(checked);
    const record = {};
    for (const [key, item] of checked) setOwn(record, key as string, item);
    return record;
  }

  #fields(type: Shape, value: unknown, tagged: boolean): unknown {
    if (!isPlainObject(value)) throw new Mismatch(`an object (${type.className})`, value);
    const { fields } = type;
    const checked = new Array(fields.length);
    let same = Object.keys(value).length === fields.length + (tagged ? 1 : 0) && (!tagged || CLASS_KEY in value);
    let i = 0;
    try {
      for (; i < fields.length; i++) {
        const given = fieldValue(value, fields[i].name);
        checked[i] = this.check(fields[i].shape, given);
        same &&= given !== undefined && Object.is(checked[i], given);
      }
    } catch (error) {
      throw at(error, fields[i].name);
    }
    if (same) return value;
    const copy: Record<string, unknown> = tagged ? { [CLASS_KEY]: type.className } : {};
    fields.forEach(({ name }, i) => copy[name] = checked[i]);
    return copy;
  }
}

export function validate(type: Shape, value: unknown): SchemaResult<unknown> {
  try {
    return { value: new Validation().check(type, value) };
  } catch (error) {
    if (error instanceof Mismatch) return { issues: [{ message: error.message, path: error.path }] };
    if (error instanceof RangeError) return { issues: [{ message: "the value is nested too deeply" }] };
    throw error;
  }
}
