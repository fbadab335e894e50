/** Values as JSON text. What JSON lacks is an object with one key that names its type, such as `{"$bigint":"1"}`. */
import { Buffer } from "node:buffer";
import type { JsonSchema } from "../../src/ports/centers.ts";
import { quote } from "../../src/util/text.ts";
import { knownTypeNamed } from "../java/hessian/values.ts";
import { DATE } from "../java/types/shape.ts";
import { javaType } from "../java/types/type.ts";
import { typed } from "../java/types/typed.ts";
import { validate } from "../java/types/validate.ts";

const MAX_DEPTH = 64;
/** A few bytes of Hessian can name one object any number of times. */
const MAX_VALUES = 2 ** 22;
/** Strings are matched in runs, since a choice at each character would overflow the stack on a long one. */
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d+(\.\d+)?([eE][+-]?\d+)?/gs;

const NOT_FINITE = new Set(["NaN", "Infinity", "-Infinity"]);

type Reader = readonly [expected: string, read: (value: unknown, inner: (item: unknown) => unknown) => unknown];

/** A reader gives this for a value that it cannot take. */
const BAD = Symbol();

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function mapFields(record: object, map: (value: unknown, key: string) => unknown): object {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value, key)]));
}

function toDate(value: unknown): Date | typeof BAD {
  const fits = typeof value === "number" || (typeof value === "string" && /^([+-]\d\d)?\d{4}-\d\d-\d\d/.test(value));
  return fits && !Number.isNaN(new Date(value).getTime()) ? new Date(value) : BAD;
}

const TAGS = new Map<string, Reader>([
  ["$bigint", [
    "digits",
    (given, inner) => {
      // An unquoted integer that is too large for a number has been tagged once more.
      const value = tagOf(given) === "$bigint" ? inner(given) : given;
      return typeof value !== "object" && /^-?\d+$/.test(`${value}`) ? BigInt(`${value}`) : BAD;
    },
  ]],
  ["$date", ["an ISO 8601 date, or ms since 1970", toDate]],
  ["$bytes", [
    "base64",
    (value) =>
      typeof value === "string" && /^[\w+/-]*={0,2}$/.test(value) ? new Uint8Array(Buffer.from(value, "base64")) : BAD,
  ]],
  ["$set", ["an array", (value, inner) => Array.isArray(value) ? new Set(value.map(inner)) : BAD]],
  ["$map", [
    "an array of [key, value] pairs",
    (value, inner) =>
      Array.isArray(value) && value.every((pair) => Array.isArray(pair) && pair.length === 2)
        ? new Map(value.map(([key, item]) => [inner(key), inner(item)]))
        : BAD,
  ]],
  ["$number", ["NaN, Infinity or -Infinity", (value) => NOT_FINITE.has(`${value}`) ? Number(value) : BAD]],
  ["$undefined", ["true", (value) => value === true ? undefined : BAD]],
  ["$object", ["an object", (value, inner) => isRecord(value) ? mapFields(value, inner) : BAD]],
]);

function tagOf(value: unknown): string | undefined {
  const keys = isRecord(value) ? Object.keys(value) : [];
  return keys.length === 1 && TAGS.has(keys[0]) ? keys[0] : undefined;
}

/** A schema that offers one type or null, as that type. It is a peer's, so it may have any shape. */
function withoutNull(source: unknown): Record<string, unknown> {
  const schema = Object(source);
  const choices = schema.anyOf ??
    (Array.isArray(schema.type) && schema.type.map((type: unknown) => ({ ...schema, type })));
  const others = Array.isArray(choices) ? choices.filter((choice) => Object(choice).type !== "null") : [];
  return others.length === 1 ? Object(others[0]) : schema;
}

/** The schema that a `$ref` to one of the root's definitions stands for. */
function resolved(source: unknown, root: unknown): Record<string, unknown> {
  const schema = withoutNull(source);
  const name = typeof schema.$ref === "string" && schema.$ref.replace("#/$defs/", "");
  return name ? withoutNull(Object(Object(root).$defs)[name]) : schema;
}

/** A field's text as the date, time or UUID that Java declares. An argument itself is typed by the call. */
function asJavaValue(text: string, { format, "x-java-type": className }: Record<string, unknown>): unknown {
  const known = knownTypeNamed(`${className ?? (format === "date-time" && DATE.className)}`);
  return known && !validate(known, text).issues ? typed(javaType(known), text) : text;
}

/** Where the schema asks for a type that JSON lacks, the plain form stands for it. */
function revive(value: unknown, schema: unknown, root: unknown, depth: number): unknown {
  if (depth > MAX_DEPTH) throw new SyntaxError(`it is nested more than ${MAX_DEPTH} deep`);
  const own = resolved(schema, root);
  if (typeof value === "string" && depth > 0 && "x-java-type" in Object(root)) return asJavaValue(value, own);
  const { "x-type": wanted, items, properties, additionalProperties } = own;
  const inner = (item: unknown, schema?: unknown): unknown => revive(item, schema, root, depth + 1);
  const tag = tagOf(value);
  if (tag) {
    const [expected, read] = TAGS.get(tag)!;
    const result = read(Object(value)[tag], inner);
    if (result === BAD) throw new SyntaxError(`${tag} must be ${expected}`);
    return result;
  }
  const hinted = typeof wanted === "string" && TAGS.get(`$${wanted}`);
  const result = hinted ? hinted[1](wanted === "map" && isRecord(value) ? Object.entries(value) : value, inner) : BAD;
  if (result !== BAD) return result;
  if (Array.isArray(value)) return value.map((item) => inner(item, items));
  return isRecord(value)
    ? mapFields(value, (item, key) => inner(item, Object(properties)[key] ?? additionalProperties))
    : value;
}

/** Reads JSON. Text that does not look like JSON is a string, as is anything unquoted where the schema wants one. */
export function parseValue(text: string, schema: JsonSchema | undefined, what: string): unknown {
  const isQuotedNullOrTagged = /^\s*("|null$|\{\s*"\$)/.test(text);
  if (withoutNull(schema).type === "string" && !isQuotedNullOrTagged) return text;
  let value: unknown = text;
  try {
    JSON.parse(text);
    // JSON.parse would round large integers, so they are tagged as bigints first.
    value = JSON.parse(
      text.replace(
        STRING_OR_NUMBER,
        (it) => /^-?\d+$/.test(it) && !Number.isSafeInteger(+it) ? `{"$bigint":"${it}"}` : it,
      ),
    );
  } catch {
    if (/^\s*["[{]/.test(text)) {
      throw new SyntaxError(`${what} is not JSON: ${quote(text)}; put it in single quotes, and its keys in double`);
    }
  }
  try {
    return revive(value, schema, schema, 0);
  } catch (error) {
    throw new SyntaxError(`Cannot read ${what.toLowerCase()}: ${(error as Error).message}`);
  }
}

/** `exact` is one line that `parseValue` reads back. `readable` is indented, with each value in its plainest form. */
export function formatValue(root: unknown, form: "exact" | "readable"): string {
  const exact = form === "exact";
  const ancestors = new Set<object>();
  let budget = MAX_VALUES;
  const tagged = (tag: string, text: string): string => exact ? `{"${tag}":${text}}` : text;

  function group(open: string, parts: string[], close: string): string {
    if (exact || parts.length === 0) return open + parts.join() + close;
    const indent = `\n${"  ".repeat(ancestors.size)}`;
    return open + indent + parts.join(`,${indent}`) + indent.slice(0, -2) + close;
  }

  function fields(entries: [unknown, unknown][]): string {
    return group(
      "{",
      entries.map(([key, item]) => `${JSON.stringify(`${key}`)}:${exact ? "" : " "}${write(item)}`),
      "}",
    );
  }

  function writeObject(value: object): string {
    if (Array.isArray(value)) return group("[", Array.from(value, write), "]");
    if (value instanceof Date) return tagged("$date", JSON.stringify(value));
    if (value instanceof Uint8Array) return tagged("$bytes", `"${Buffer.from(value).toString("base64")}"`);
    if (value instanceof Set) return tagged("$set", writeObject([...value]));
    if (value instanceof Map) {
      const simple = !exact && [...value.keys()].every((key) => typeof key !== "object");
      return simple ? fields([...value]) : tagged("$map", writeObject([...value]));
    }
    return tagOf(value) ? tagged("$object", fields(Object.entries(value))) : fields(Object.entries(value));
  }

  function write(value: unknown): string {
    if (--budget < 0) throw new RangeError(`The result has more than ${MAX_VALUES} values, which is too many to print`);
    if (value === undefined) return exact ? tagged("$undefined", "true") : "null";
    if (typeof value === "bigint") return exact ? tagged("$bigint", `"${value}"`) : `${value}`;
    if (typeof value === "number" && !Number.isFinite(value)) return tagged("$number", `"${value}"`);
    // In plain digits it would be read back as a bigint.
    if (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER) return value.toExponential();
    if (Object.is(value, -0)) return "-0";
    if (typeof value !== "object" || value === null) return JSON.stringify(value);
    if (ancestors.has(value)) return '"[circular]"';
    ancestors.add(value);
    const text = writeObject(value);
    ancestors.delete(value);
    return text;
  }

  return write(root);
}
