/**
 * One pass over untrusted CBOR before cbor-x sees it. cbor-x has no depth limit, renames `__proto__` keys, and has
 * extensions (records, shared references, packing) that compile code, build cycles or expand without bound.
 */

const BYTES = 2, TEXT = 3, ARRAY = 4, MAP = 5, TAG = 6, SIMPLE = 7;
const INDEFINITE = 31, BREAK = 0xff;
const EXPLICIT_MAP = 259;
export const TABLE = 54321;

/** Roughly what one decoded object takes on the heap. */
export const OBJECT_SIZE = 64;
/** And any value at all: its slot, and the header of a short text or a boxed number. */
export const VALUE_SIZE = 24;
const MAX_OBJECTS = 2 ** 20;
/** cbor-x reads a big integer in quadratic time. */
const MAX_BIGINT_BYTES = 1024;
/** cbor-x hands longer text to a `TextDecoder`, which drops a leading byte order mark. */
const LONG_TEXT = 64;

let bytes: Uint8Array;
let at: number;
let objects: number;
let values: number;
let depthLimit: number;
let findings: Findings;

/** What a check learns about a value. Its owner hands the same one to each check, which spares an allocation. */
export class Findings {
  /** The memory that the decoded value takes, roughly. */
  size = 0;
  hasTables = false;
  /** The [item, content, end] offsets of each long text that starts with a byte order mark. */
  markedTexts: [number, number, number][] | undefined = undefined;
}

function refuse(reason: string): never {
  throw new Error(reason);
}

/** Whether the item after a tag is of the kind that the tag needs. Unknown tags fit nothing. */
function fitsTag(tag: number, first: number): boolean {
  const major = first >> 5;
  if (tag === 0) return major === TEXT;
  if (tag === 1) return major < BYTES || major === SIMPLE;
  if (tag === 27 || tag === 258) return major === ARRAY;
  if (tag === EXPLICIT_MAP || tag === TABLE) return major === MAP;
  return major === BYTES && [2, 3, 64, 68, 69, 70, 71, 72, 77, 78, 79, 85, 86].includes(tag);
}

function spells(text: string): boolean {
  return [...text].every((letter, i) => bytes[at + i] === letter.charCodeAt(0));
}

function item(depth: number, tag: number, isKey: boolean): void {
  // A length that is itself cut short leaves `at` as NaN.
  if (!(at < bytes.length)) refuse("it is cut short");
  values++;
  const start = at;
  const major = bytes[at] >> 5;
  const minor = bytes[at++] & 31;
  let size = minor;
  if (minor === INDEFINITE && (major === ARRAY || major === MAP)) size = Infinity;
  else if (minor > 27) refuse("it is not well-formed CBOR");
  else if (minor > 23) {
    size = 0;
    for (const end = at + (1 << (minor - 24)); at < end; at++) size = size * 256 + bytes[at];
  }

  if (major === TEXT) {
    if (isKey && size === 9 && bytes[at] === 0x5f && spells("__proto__")) refuse("it has the key __proto__");
    if (size > LONG_TEXT && spells("\xef\xbb\xbf")) (findings.markedTexts ??= []).push([start, at, at + size]);
    at += size;
  } else if (major === BYTES) {
    const isBigint = tag === 2 || tag === 3;
    if (isBigint && size > MAX_BIGINT_BYTES) refuse(`it has a bigint of over ${MAX_BIGINT_BYTES} bytes`);
    objects += isBigint ? size : 4;
    at += size;
  } else if (major === ARRAY || major === MAP) {
    // A table stands for two levels, whatever form its columns have.
    if (depth + Number(tag === TABLE) >= depthLimit) refuse("it is nested too deeply: flatten it or raise maxDepth");
    // As text, an array could spell any key.
    if (isKey) refuse("it has a key that is not text");
    objects++;
    for (let i = 0; i < size; i++) {
      if (size === Infinity && bytes[at] === BREAK) return void at++;
      if (major === MAP) item(depth + 1, -1, tag !== EXPLICIT_MAP);
      item(depth + 1, -1, false);
    }
  } else if (major === TAG) {
    if (minor === 27 || !fitsTag(size, bytes[at])) refuse(`it uses CBOR tag ${size} in a way that is not supported`);
    if (size === TABLE) findings.hasTables = true;
    // An Error costs a stack trace.
    objects += size === 27 ? 64 : 3;
    item(depth, size, false);
  } else if (major === SIMPLE && (minor < 20 || minor === 24)) refuse("it has an unknown simple value");
}

const NOTHING = new Uint8Array(0);

/** Throws unless `source` is exactly one acceptable value. Fills in `into`. */
export function checkValue(source: Uint8Array, maxDepth: number, into: Findings): void {
  bytes = source;
  at = objects = values = 0;
  depthLimit = maxDepth;
  findings = into;
  into.markedTexts = undefined;
  into.hasTables = false;
  try {
    item(0, -1, false);
  } finally {
    bytes = NOTHING;
  }
  if (at !== source.length) refuse(at < source.length ? "bytes follow its end" : "it is cut short");
  if (objects > Math.max(MAX_OBJECTS, source.length / 8)) refuse("it holds too many objects: send it as a stream");
  into.size = source.length + objects * OBJECT_SIZE + values * VALUE_SIZE;
}
