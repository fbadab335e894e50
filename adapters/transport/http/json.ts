import { RpcError } from "../../../mod.ts";
import { messageOf } from "../../util.ts";

export { encodeJson } from "./json_writer.ts";

/** As for CBOR: an empty object takes three bytes to send and twenty times that to hold. */
const MAX_OBJECTS = 2 ** 20;
/** Reading a bigint takes more than linear time. */
const MAX_DIGITS = 2500;
const INTEGER = /^-?[1-9]\d*$/;
const COLON = /\s*:/y;
/** Roughly what an object or array takes on the heap, and any key or value. */
const OBJECT_SIZE = 32, VALUE_SIZE = 24;

const utf8 = new TextDecoder();
const strictUtf8 = new TextDecoder("utf-8", { fatal: true });

export interface DecodedJson {
  readonly value: unknown;
  /** The bytes that the value takes, roughly. */
  readonly memory: number;
  readonly mayHoldBigints: boolean;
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

/** Decodes untrusted JSON. An integer that a number cannot hold exactly becomes a bigint. */
export function decodeJson(bytes: Uint8Array, maxDepth: number, leniency: Leniency = {}): unknown {
  return decodeAndWeighJson(bytes, maxDepth, leniency).value;
}

export function decodeAndWeighJson(bytes: Uint8Array, maxDepth: number, leniency: Leniency = {}): DecodedJson {
  try {
    const text = decodeText(bytes);
    const quick = leniency.numberKeys || leniency.spellings ? undefined : parseOrdinary(text, maxDepth);
    if (quick) return quick;
    const { numbers, memory } = scan(text, maxDepth, leniency);
    return { value: parse(text, numbers, leniency), memory, mayHoldBigints: numbers.length > 0 };
  } catch (cause) {
    // The parser's own message quotes the text, which may be secret.
    const reason = cause instanceof SyntaxError ? "it is not valid JSON" : messageOf(cause);
    throw new RpcError("serialization", `Cannot decode the body: ${reason}`);
  }
}

function decodeText(bytes: Uint8Array): string {
  // Deno's strict decoder takes twice as long, so it only judges text in which the other may have replaced something.
  const text = utf8.decode(bytes);
  if (!text.includes("\ufffd")) return text;
  try {
    return strictUtf8.decode(bytes);
  } catch {
    throw new Error("it is not UTF-8");
  }
}

/**
 * Lets the engine read text that is too short to hold too many objects, and checks the value afterwards. Undefined if
 * the text needs `scan`, for a refusal or for the digits of a number.
 */
function parseOrdinary(text: string, maxDepth: number): DecodedJson | undefined {
  if (text.length > MAX_OBJECTS) return;
  let value;
  try {
    value = JSON.parse(text);
  } catch {
    return;
  }
  const memory = 2 * text.length + weigh(value, maxDepth);
  return memory < Infinity ? { value, memory, mayHoldBigints: false } : undefined;
}

/** The memory that a parsed value takes besides its text. Infinity if it breaks a limit or may have lost digits. */
function weigh(value: unknown, depthLeft: number): number {
  if (typeof value === "object" && value !== null) return weighContainer(value, depthLeft);
  return typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER ? Infinity : VALUE_SIZE;
}

/** Apart from `weigh`, so that the engine inlines that, and a scalar costs no call. */
function weighContainer(value: object, depthLeft: number): number {
  if (depthLeft <= 0) return Infinity;
  let size = OBJECT_SIZE + 2 * VALUE_SIZE;
  if (Array.isArray(value)) { for (let i = 0; i < value.length; i++) size += weigh(value[i], depthLeft - 1); }
  else {
    for (const key in value) {
      size += key === "__proto__" ? Infinity : VALUE_SIZE + weigh(value[key as keyof object], depthLeft - 1);
    }
  }
  return size;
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
  return { numbers, memory: 2 * text.length + OBJECT_SIZE * objects + VALUE_SIZE * count };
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
