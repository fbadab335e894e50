import { RpcError } from "../../../src/service/error.ts";
import { messageOf } from "../../../src/util/text.ts";
import { toBase64 } from "./bytes.ts";

/** As for CBOR: an empty object takes three bytes to send and twenty times that to hold. */
const MAX_OBJECTS = 2 ** 20;
/** Reading a bigint takes more than linear time. */
const MAX_DIGITS = 2500;
const INTEGER = /^-?[1-9]\d*$/;
const COLON = /\s*:/y;

export interface DecodedJson {
  readonly value: unknown;
  /** The bytes that the value takes, roughly. */
  readonly memory: number;
}

/** Where a number starts and ends in the text. */
type Span = [start: number, end: number];

/** A fraction whose digits a number would not give back, such as 1.10. */
export class ExactFraction {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export interface Leniency {
  /** Takes `{1:"a"}`, as Java writes a map with numbers for keys. */
  readonly numberKeys?: boolean;
  /** Gives an `ExactFraction` for a fraction whose digits a number would lose. */
  readonly spellings?: boolean;
}

/**
 * JSON that keeps every digit of a bigint, and refuses what it cannot show rather than sending null. For `java`, a date
 * is its epoch ms and bytes are signed numbers, the only forms that it reads in every position.
 */
export function encodeJson(value: unknown, maxDepth: number, java = false): Uint8Array {
  try {
    return new TextEncoder().encode(write(value, maxDepth, java));
  } catch (cause) {
    throw new RpcError("serialization", `Cannot encode the value as JSON: ${messageOf(cause)}`, { cause });
  }
}

function write(value: unknown, depthLeft: number, java: boolean): string {
  switch (typeof value) {
    case "undefined":
      return "null";
    case "string":
      return JSON.stringify(value);
    case "boolean":
    case "bigint":
      return `${value}`;
    case "number":
      if (!Number.isFinite(value)) throw new Error(`it has no form for ${value}`);
      // In plain digits it would be read back as a bigint.
      return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : `${value}`;
    case "object":
      return value === null ? "null" : writeObject(value, depthLeft, java);
    default:
      throw new Error(`it holds a ${typeof value}, and must be plain data`);
  }
}

function writeObject(value: object, depthLeft: number, java: boolean): string {
  if (value instanceof Date) return java ? write(value.getTime(), 0, java) : `"${value.toISOString()}"`;
  if (value instanceof ArrayBuffer) value = new Uint8Array(value);
  if (value instanceof Uint8Array) return java ? `[${Int8Array.from(value).join()}]` : `"${toBase64(value)}"`;
  if (depthLeft <= 0) throw new Error("it refers to itself or is nested too deeply; see maxDepth");
  const inner = (item: unknown): string => write(item, depthLeft - 1, java);
  if ("toJSON" in value && typeof value.toJSON === "function") return inner(value.toJSON());
  if (Array.isArray(value) || value instanceof Set || ArrayBuffer.isView(value)) {
    return `[${Array.from(value as Iterable<unknown>, inner).join(",")}]`;
  }
  const entries = value instanceof Map
    ? entriesOfMap(value)
    : value instanceof Error
    ? Object.entries({ name: value.name, message: value.message })
    : Object.entries(value).filter(([, item]) => item !== undefined);
  return `{${entries.map(([key, item]) => `${JSON.stringify(key)}:${inner(item)}`).join(",")}}`;
}

function entriesOfMap(map: Map<unknown, unknown>): [string, unknown][] {
  const entries = new Map<string, unknown>();
  for (const [key, item] of map) {
    if (Object(key) === key) throw new Error("a Map's keys must be text, numbers or booleans");
    entries.set(String(key), item);
  }
  if (entries.size < map.size) throw new Error("two keys of a Map are the same as text");
  return [...entries];
}

/** Decodes untrusted JSON. An integer that a number cannot hold exactly becomes a bigint. */
export function decodeJson(bytes: Uint8Array, maxDepth: number, leniency: Leniency = {}): unknown {
  return decodeAndWeighJson(bytes, maxDepth, leniency).value;
}

export function decodeAndWeighJson(bytes: Uint8Array, maxDepth: number, leniency: Leniency = {}): DecodedJson {
  try {
    const text = decodeText(bytes);
    const { numbers, memory } = scan(text, maxDepth, leniency);
    return { value: parse(text, numbers, leniency), memory };
  } catch (cause) {
    // The parser's own message quotes the text, which may be secret.
    const reason = cause instanceof SyntaxError ? "it is not valid JSON" : messageOf(cause);
    throw new RpcError("serialization", `Cannot decode the body: ${reason}`);
  }
}

function decodeText(bytes: Uint8Array): string {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    throw new Error("it is not UTF-8");
  }
}

function parse(text: string, numbers: Span[], leniency: Leniency): unknown {
  if (numbers.length === 0) return JSON.parse(text);
  // The parser would round these numbers, so they pass through it as strings. A random mark tells them from real ones.
  const mark = crypto.getRandomValues(new Uint32Array(3)).join("");
  let marked = "";
  let from = 0;
  for (const [start, end] of numbers) {
    const key = isKey(text, end);
    if (key && !leniency.numberKeys) throw new SyntaxError();
    marked += `${text.slice(from, start)}"${key ? "" : mark}${text.slice(start, end)}"`;
    from = end;
  }
  return JSON.parse(marked + text.slice(from), (_, value) => {
    if (typeof value !== "string" || !value.startsWith(mark)) return value;
    const digits = value.slice(mark.length);
    return INTEGER.test(digits) ? BigInt(digits) : new ExactFraction(digits);
  });
}

/** Applies the limits before anything is built, and gives the places of the numbers that the parser must not see. */
function scan(
  text: string,
  maxDepth: number,
  { numberKeys, spellings }: Leniency,
): { numbers: Span[]; memory: number } {
  const numbers: Span[] = [];
  const tokens = /["[\]{}]|-?\d[\d.eE+-]*/g;
  let depth = 0;
  let objects = 0;
  let count = 0;
  for (let match; (match = tokens.exec(text));) {
    const token = match[0];
    count++;
    if (token === '"') {
      tokens.lastIndex = endOfString(text, match.index);
      if (isProtoKey(text, match.index, tokens.lastIndex)) throw new Error("it has the key __proto__");
    } else if (token === "[" || token === "{") {
      if (++depth > maxDepth) throw new Error("it is nested too deeply; see maxDepth");
      objects++;
    } else if (token === "]" || token === "}") depth--;
    else if (losesDigits(token, spellings) || (numberKeys && isKey(text, tokens.lastIndex))) {
      numbers.push([match.index, tokens.lastIndex]);
      objects++;
    }
    if (objects > MAX_OBJECTS) throw new Error(`it has more than ${MAX_OBJECTS} objects and arrays`);
  }
  return { numbers, memory: 2 * text.length + 32 * objects + 24 * count };
}

function losesDigits(token: string, spellings = false): boolean {
  if (token.length > MAX_DIGITS) throw new Error(`a number has more than ${MAX_DIGITS} digits`);
  if (token.length < 3) return false;
  const number = Number(token);
  if (INTEGER.test(token)) return !Number.isSafeInteger(number);
  if (Math.abs(number) === Infinity) throw new Error("a number is out of range");
  return spellings && !Number.isNaN(number) && `${number}` !== token;
}

function isKey(text: string, end: number): boolean {
  COLON.lastIndex = end;
  return COLON.test(text);
}

function endOfString(text: string, start: number): number {
  for (let quote = start; (quote = text.indexOf('"', quote + 1)) > 0;) {
    let backslashes = 0;
    while (text[quote - 1 - backslashes] === "\\") backslashes++;
    if (backslashes % 2 === 0) return quote + 1;
  }
  throw new SyntaxError();
}

/** Whether the string is the key `__proto__`. Any of its nine characters may be written as an escape of six. */
function isProtoKey(text: string, start: number, end: number): boolean {
  if (end - start < 11 || end - start > 56 || (text[start + 1] !== "_" && text[start + 1] !== "\\")) return false;
  return isKey(text, end) && JSON.parse(text.slice(start, end)) === "__proto__";
}
