/** From the bytes of a config or rule file to its text. */
import type { Format } from "../../src/config/text/documents.ts";
import { quote } from "../../src/util/text.ts";

export interface DecodedText {
  readonly text: string;
  /** Set if the bytes are not UTF-8 and nothing says what they are. */
  readonly doubt?: {
    /** Says where, and names the encodings that fit. */
    readonly message: string;
    readonly isOnlyInComments: boolean;
  };
}

/** Each code page with what its text usually holds. A few words fit several, so none is ever picked unasked. */
const CODE_PAGES: readonly (readonly [label: string, name: string, usual: RegExp])[] = [
  ["gbk", "GBK", /[à-ǜ\u4e00-\u9fff\u3000-\u303f\uff01-\uff5e\u2010-\u2027]/g],
  ["shift_jis", "Shift_JIS", /[\u4e00-\u9fff\u3000-\u30ff\uff01-\uff5e\u2010-\u2027]/g],
  ["euc-kr", "EUC-KR (cp949)", /[\uac00-\ud7a3\u3000-\u303f\uff01-\uff5e\u2010-\u2027]/g],
  ["big5", "Big5", /[\u4e00-\u9fff\u3000-\u303f\uff01-\uff5e\u2010-\u2027]/g],
  ["windows-1251", "windows-1251 (cp1251)", /(?<![a-z])[а-яё]+(?![a-z])|[\u2010-\u2027«»№\xa0]/gi],
  ["windows-1252", "windows-1252", /(?<![À-ÿ])[À-ÿ]{1,2}(?![À-ÿ])|[\u2010-\u2027«»€\xa0]/g],
];

/** Java's and Windows' names for encodings that `TextDecoder` knows by another. */
const LABELS = new Map([
  ["cp936", "gbk"],
  ["ms936", "gbk"],
  ["cp932", "shift_jis"],
  ["cp949", "euc-kr"],
  ["ms949", "euc-kr"],
  ["cp950", "big5"],
  ["ms950", "big5"],
]);

const NOT_ASCII = /[^\0-\x7f]/;

/** A byte-order mark beats `encoding`. Throws if the bytes are not in the encoding that either gives. */
export function decodeText(bytes: Uint8Array, options: { format?: Format; encoding?: string } = {}): DecodedText {
  const { format, encoding } = options;
  const [a, b, c, d] = bytes;
  if (a === 0 && b === 0) return { text: decodeUtf32(bytes, false) };
  if (c === 0 && d === 0) return { text: decodeUtf32(bytes, true) };
  // With no byte-order mark, the zero half of an ASCII character shows UTF-16.
  if ((a === 0xff && b === 0xfe) || b === 0) return { text: new TextDecoder("utf-16le").decode(bytes) };
  if ((a === 0xfe && b === 0xff) || a === 0) return { text: new TextDecoder("utf-16be").decode(bytes) };
  const isMarkedUtf8 = a === 0xef && b === 0xbb && c === 0xbf;
  if (encoding !== undefined && !isMarkedUtf8) return { text: decodeAs(encoding, bytes) };

  const text = new TextDecoder().decode(bytes);
  if (!text.includes("\uFFFD") || strictly("utf-8", bytes) !== undefined) return { text };
  const hasSomeUtf8 = isMarkedUtf8 || /[\u0080-\uFFFC]/.test(text);
  // A properties file with no UTF-8 in it is ISO 8859-1, as it is to Java.
  const isLatin1 = format === "properties" && !hasSomeUtf8;
  const lines = text.split(/\r\n?|\n/);
  const comment = format === "properties" ? /^\s*[#!].*/ : /(^|\s)#[^"']*$|^\s*#.*/;
  const inValue = lines.findIndex((line) => NOT_ASCII.test(line.replace(comment, "")));
  const line = 1 + (inValue < 0 ? lines.findIndex((one) => one.includes("\uFFFD")) : inValue);
  const reading = isLatin1 ? ", and was read as ISO 8859-1, as Java reads it" : "";
  return {
    text: isLatin1 ? Array.from(bytes, (byte) => String.fromCharCode(byte)).join("") : text,
    doubt: {
      message: `the file is not UTF-8 (see line ${line})${reading}; it may be ${likelyEncodings(bytes)}`,
      isOnlyInComments: inValue < 0,
    },
  };
}

function strictly(label: string, bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder(label, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

function decodeAs(encoding: string, bytes: Uint8Array): string {
  const label = LABELS.get(encoding.toLowerCase()) ?? encoding;
  if (strictly(label, new Uint8Array()) === undefined) {
    throw new TypeError(`this runtime knows no encoding ${quote(encoding)}; give one such as gbk, shift_jis or cp1251`);
  }
  const text = strictly(label, bytes);
  if (text === undefined) {
    throw new Error(`it is not in the encoding ${quote(encoding)}; it may be ${likelyEncodings(bytes)}`);
  }
  return text;
}

function likelyEncodings(bytes: Uint8Array): string {
  if (strictly("utf-8", bytes) !== undefined) return "UTF-8";
  const fitting = CODE_PAGES.filter(([label, , usual]) => {
    const text = strictly(label, bytes);
    return text !== undefined && !NOT_ASCII.test(text.replace(usual, ""));
  });
  return fitting.map(([, name]) => name).join(" or ") || "in a legacy code page, or in several";
}

function decodeUtf32(bytes: Uint8Array, littleEndian: boolean): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const codes = Array.from({ length: bytes.length >> 2 }, (_, i) => view.getUint32(i * 4, littleEndian));
  if (bytes.length % 4 !== 0 || codes.some((code) => code > 0x10ffff)) throw new Error("it is not text");
  return codes.map((code) => String.fromCodePoint(code)).join("").replace(/^\uFEFF/, "");
}
