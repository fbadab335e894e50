/** Hessian counts a string in UTF-16 units and writes each surrogate as its own three bytes, so it is not UTF-8. */

/** Below this, the call into the runtime's own codec costs more than it saves. */
const NATIVE_FROM = 96;
const decoder = new TextDecoder();
const encoder = new TextEncoder();
/** One argument list for each short length. */
const scratch: number[][] = [];

/** The text of `length` bytes, or undefined if one of them is not ASCII. */
export function decodeAscii(bytes: Uint8Array, at: number, length: number): string | undefined {
  let seen = 0;
  if (length >= NATIVE_FROM) {
    for (let i = 0; i < length; i++) seen |= bytes[at + i];
    return seen < 0x80 ? decoder.decode(bytes.subarray(at, at + length)) : undefined;
  }
  const units = scratch[length] ??= new Array(length).fill(0);
  for (let i = 0; i < length; i++) seen |= units[i] = bytes[at + i];
  return seen < 0x80 ? String.fromCharCode.apply(null, units) : undefined;
}

const NAME_SLOTS = 1024;
const LONGEST_CACHED = 128;
const cachedNames: string[] = new Array(NAME_SLOTS).fill("");

/** Like `decodeAscii`, for names that recur in every message: a hit makes no new string, and its hash is known. */
export function decodeName(bytes: Uint8Array, at: number, length: number): string | undefined {
  if (length < 2 || length > LONGEST_CACHED) return decodeAscii(bytes, at, length);
  const last = at + length - 1;
  const mixed = length * 7919 + bytes[at] * 613 + bytes[at + (length >> 1)] * 151 + bytes[last - 1] * 31 + bytes[last];
  const slot = mixed % NAME_SLOTS;
  const cached = cachedNames[slot];
  if (cached.length === length) {
    let i = 0;
    while (i < length && cached.charCodeAt(i) === bytes[at + i]) i++;
    if (i === length) return cached;
  }
  const name = decodeAscii(bytes, at, length);
  if (name !== undefined) cachedNames[slot] = name;
  return name;
}

/** Decodes `length` units at the cursor and moves it on. Gives undefined for bytes that are no such text. */
export function decodeUnits(
  cursor: { at: number },
  bytes: Uint8Array,
  end: number,
  length: number,
): string | undefined {
  let { at } = cursor;
  let text = "";
  let units: number[] = [];
  while (length-- > 0) {
    const lead = bytes[at++];
    const extra = lead < 0x80 ? 0 : lead < 0xc0 ? -1 : lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : lead < 0xf5 ? 3 : -1;
    if (extra < 0 || at + extra > end) return undefined;
    let point = extra === 0 ? lead : lead & (0x3f >> extra);
    for (let i = 0; i < extra; i++) {
      if ((bytes[at] & 0xc0) !== 0x80) return undefined;
      point = point << 6 | bytes[at++] & 0x3f;
    }
    // Java never writes four-byte sequences, but Hessian libraries of other languages do.
    if (point <= 0xffff) units.push(point);
    else if (point > 0x10ffff || length-- === 0) return undefined;
    else units.push(0xd7c0 + (point >> 10), 0xdc00 | point & 0x3ff);
    if (units.length >= 4096) {
      text += String.fromCharCode.apply(null, units);
      units = [];
    }
  }
  cursor.at = at;
  return text + String.fromCharCode.apply(null, units);
}

const SURROGATE = /[\ud800-\udfff]/;

/** Writes the text, which needs room for three bytes a unit, and gives the offset after it. */
export function encodeUnits(text: string, bytes: Uint8Array, at: number): number {
  if (text.length >= NATIVE_FROM && !SURROGATE.test(text)) {
    return at + encoder.encodeInto(text, bytes.subarray(at)).written;
  }
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit < 0x80) {
      bytes[at++] = unit;
      continue;
    }
    if (unit < 0x800) bytes[at++] = 0xc0 | unit >> 6;
    else {
      bytes[at++] = 0xe0 | unit >> 12;
      bytes[at++] = 0x80 | unit >> 6 & 0x3f;
    }
    bytes[at++] = 0x80 | unit & 0x3f;
  }
  return at;
}
