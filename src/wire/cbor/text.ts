/** Reads and writes UTF-8. For short text, a call into the engine costs more than a loop here. */

const LONG_TEXT = 48;

/** A leading byte order mark is part of the text. */
const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });
/** An array of each short length, to hand to `fromCharCode`. */
const unitsOfLength: number[][] = [];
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

/** `bytes` has room for three to a unit. Gives the end of the UTF-8, or -1 for text with a lone surrogate. */
export function writeShortText(text: string, bytes: Uint8Array, at: number): number {
  for (let i = 0; i < text.length; i++) {
    let code = text.charCodeAt(i);
    if (code < 0x80) {
      bytes[at++] = code;
      continue;
    }
    if (code < 0x800) bytes[at++] = 0xc0 | code >> 6;
    else {
      if ((code & 0xf800) !== 0xd800) bytes[at++] = 0xe0 | code >> 12;
      else {
        code = text.codePointAt(i++)!;
        if (code < 0x10000) return -1;
        bytes[at++] = 0xf0 | code >> 18;
        bytes[at++] = 0x80 | code >> 12 & 0x3f;
      }
      bytes[at++] = 0x80 | code >> 6 & 0x3f;
    }
    bytes[at++] = 0x80 | code & 0x3f;
  }
  return at;
}
