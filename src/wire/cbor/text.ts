/** Reads UTF-8. For short text, a call into the engine's decoder costs more than a loop here. */

const LONG_TEXT = 48;
const LONGEST_CACHED_KEY = 32;
const CACHED_KEYS = 2048;

/** A leading byte order mark is part of the text. */
const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });
/** An array of each short length, to hand to `fromCharCode`. */
const unitsOfLength: number[][] = [];
const knownKeys = new Array<string>(CACHED_KEYS).fill("");
const { fromCharCode } = String;

export function readText(bytes: Uint8Array, start: number, end: number): string {
  return (end - start < LONG_TEXT ? readShortText(bytes, start, end) : undefined) ??
    utf8.decode(bytes.subarray(start, end));
}

/** Undefined for text that is malformed, or has a character of four bytes. */
function readShortText(bytes: Uint8Array, start: number, end: number): string | undefined {
  let length = 0;
  for (let at = start; at < end; at++) if ((bytes[at] & 0xc0) !== 0x80) length++;
  const units = unitsOfLength[length] ??= new Array(length).fill(0);
  let at = start;
  for (let i = 0; i < length; i++) {
    let unit = bytes[at++];
    if (unit >= 0x80) {
      const second = bytes[at++] ^ 0x80;
      if (unit < 0xc2 || unit > 0xef || second > 0x3f) return;
      if (unit < 0xe0) unit = (unit & 0x1f) << 6 | second;
      else {
        const third = bytes[at++] ^ 0x80;
        unit = (unit & 0x0f) << 12 | second << 6 | third;
        if (third > 0x3f || unit < 0x800 || (unit & 0xf800) === 0xd800) return;
      }
    }
    units[i] = unit;
  }
  return at === end ? fromCharCode.apply(null, units) : undefined;
}

/** Like `readText`, but gives the same string as last time, which the engine has already entered in its table of keys. */
export function readKey(bytes: Uint8Array, start: number, end: number): string {
  const length = end - start;
  if (length === 0 || length > LONGEST_CACHED_KEY) return readText(bytes, start, end);
  const hash = ((length * 31 + bytes[start]) * 31 + bytes[start + (length >> 1)]) * 31 + bytes[end - 1];
  const slot = hash & (CACHED_KEYS - 1);
  const known = knownKeys[slot];
  if (known.length === length) {
    let i = 0;
    while (i < length && known.charCodeAt(i) === bytes[start + i]) i++;
    if (i === length) return known;
  }
  const key = readText(bytes, start, end);
  // Only an ASCII key can be compared with bytes. No byte equals the U+FFFD of a malformed one.
  if (key.length === length) knownKeys[slot] = key;
  return key;
}
