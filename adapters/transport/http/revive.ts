import type { Schema } from "../../../mod.ts";
import { ignore } from "../../util.ts";
import { fromBase64 } from "./bytes.ts";
import { fromDataUrl } from "./data_url.ts";

/** What zod 4 tells of a schema. Which fields are there depends on `type`. */
interface Definition {
  type: string;
  innerType?: Schema;
  in?: Schema;
  getter?(): Schema;
  element?: Schema;
  items: Schema[];
  rest?: Schema;
  shape: Record<string, Schema>;
  catchall?: Schema;
  keyType: Schema;
  valueType: Schema;
  options: Schema[];
  left: Schema;
  right: Schema;
}

const TIMESTAMP = /^(\d{4}|[+-]\d{6})-\d\d-\d\dT[\d:.]{5,18}(Z|[+-]\d\d:\d\d)$/;

/** What each union made of each value. Unions within unions would otherwise take time exponential in its depth. */
type Memo = Map<Schema, Map<unknown, unknown>>;

/** Whether a schema takes a value, if it can tell at once. */
export function accepts(schema: Schema, value: unknown): boolean {
  return verdict(schema, value) !== undefined;
}

function verdict(schema: Schema, value: unknown): { value: unknown } | undefined {
  try {
    const result = schema["~standard"].validate(value);
    if (!(result instanceof Promise)) return result.issues ? undefined : result;
    result.catch(ignore);
  } catch { /* The provider's own validation reports it. */ }
}

/**
 * Gives back the bigint, Date, Map, Set, bytes, Blob and undefined that JSON had to write as something else, where a zod or
 * Java schema says so. What does not fit is left as it is, for validation to refuse.
 */
export function revive(schema: Schema | undefined, value: unknown, memo: Memo = new Map()): unknown {
  if (!schema) return value;
  // Java types take the JSON form of their values themselves.
  if ("~java" in schema) return (verdict(schema, value) ?? { value }).value;
  const definition: Definition | undefined = Object(schema)._zod?.def;
  if (!definition) return value;
  const again = (inner: Schema | undefined, item: unknown): unknown => revive(inner, item, memo);
  const isObject = typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
  const mapValues = (schemaOf: (key: string) => Schema | undefined): unknown =>
    isObject
      ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, again(schemaOf(key), item)]))
      : value;

  switch (definition.type) {
    case "bigint":
      return Number.isSafeInteger(value) || (typeof value === "string" && /^-?\d{1,2500}$/.test(value))
        ? BigInt(value as number | string)
        : value;
    case "date":
      return Number.isSafeInteger(value) || (typeof value === "string" && TIMESTAMP.test(value))
        ? new Date(value as number | string)
        : javaDate(value) ?? value;
    case "number":
      // Other writers give a large double in plain digits.
      return typeof value === "bigint" && `${Number(value)}` === `${value}` ? Number(value) : value;
    case "file":
      return fromDataUrl(value, () => true) ?? value;
    case "custom":
      if (typeof value === "string" && value.startsWith("data:") && !accepts(schema, value)) {
        return fromDataUrl(value, (blob) => !accepts(schema, blob)) ?? value;
      }
      if (!takesBytes(schema)) return value;
      return (typeof value === "string" ? fromBase64(value) : javaBytes(value)) ?? value;
    case "void":
    case "undefined":
      return value ?? undefined;
    case "optional":
    case "default":
    case "prefault":
      return value === null && !accepts(definition.innerType!, null) ? undefined : again(definition.innerType, value);
    case "array":
      return Array.isArray(value) ? value.map((item) => again(definition.element, item)) : value;
    case "tuple":
      return Array.isArray(value) ? value.map((item, i) => again(definition.items[i] ?? definition.rest, item)) : value;
    case "set":
      return Array.isArray(value) ? new Set(value.map((item) => again(definition.valueType, item))) : value;
    case "map": {
      const { keyType, valueType } = definition;
      if (!isObject) return value;
      return new Map(Object.entries(value).map(([key, item]) => [reviveKey(keyType, key), again(valueType, item)]));
    }
    case "record":
      return mapValues(() => definition.valueType);
    case "object":
      return mapValues((key) => Object.hasOwn(definition.shape, key) ? definition.shape[key] : definition.catchall);
    case "intersection":
      return again(definition.right, again(definition.left, value));
    case "union": {
      const known = memo.get(schema) ?? new Map();
      memo.set(schema, known);
      // Scalars are not remembered: two equal timestamps must not become one shared Date.
      if (typeof value !== "object") return reviveEither(schema, definition.options, value, memo);
      if (!known.has(value)) known.set(value, reviveEither(schema, definition.options, value, memo));
      return known.get(value);
    }
    default:
      return again(definition.innerType ?? definition.in ?? definition.getter?.(), value);
  }
}

function reviveEither(union: Schema, options: Schema[], value: unknown, memo: Memo): unknown {
  if (accepts(union, value)) return value;
  for (const option of options) {
    const revived = revive(option, value, memo);
    if (accepts(option, revived)) return revived;
  }
  return value;
}

/** Whether a schema is for values of the sample's class, although a refinement may refuse the sample itself. */
export function takesClassOf(schema: Schema, sample: object): boolean {
  // The test that `z.instanceof` makes before any refinement.
  const isInstance: unknown = Object(schema)._zod?.def.fn;
  const takes = (value: object): boolean => accepts(schema, value) || passes(isInstance, value);
  return takes(sample) && !takes({}) && !takes(new Date(0));
}

function passes(test: unknown, value: unknown): boolean {
  try {
    const result = typeof test === "function" && test(value);
    if (result instanceof Promise) result.catch(ignore);
    return result === true;
  } catch {
    return false;
  }
}

export function takesBytes(schema: Schema | undefined): boolean {
  return schema !== undefined && takesClassOf(schema, new Uint8Array(1));
}

/** Java writes a Date in its own time zone and does not name it. This reads it in ours, as a Java consumer would. */
export function javaDate(value: unknown): Date | undefined {
  const written = typeof value === "string" && /^\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d(\.\d{1,3})?)?$/.test(value);
  return written ? new Date(value.length === 10 ? `${value}T00:00` : value.replace(" ", "T")) : undefined;
}

/** Java writes a byte[] inside a value as signed numbers. */
export function javaBytes(value: unknown): Uint8Array | undefined {
  const isByte = (item: unknown): boolean => Number.isInteger(item) && Number(item) >= -128 && Number(item) <= 255;
  return Array.isArray(value) && value.every(isByte) ? Uint8Array.from(value) : undefined;
}

/** The keys of a JSON object are text, whatever they stand for. */
function reviveKey(schema: Schema, key: string): unknown {
  const number = `${Number(key)}` === key ? Number(key) : key;
  const flag = key === "true" ? true : key === "false" ? false : key;
  return [key, number, flag, revive(schema, key)].find((guess) => accepts(schema, guess)) ?? key;
}
