/** The CBOR engine: cbor-x. Its root entry reads the environment and loads a native add-on; this one does neither. */
import { Encoder } from "cbor-x/encode";
import { markedTexts } from "./cbor_check.ts";

// Without records the output is plain CBOR, and cbor-x never generates code.
const PLAIN = { useRecords: false, mapsAsObjects: true, variableMapSize: true, tagUint8Array: false };
const copying = new Encoder({ ...PLAIN, copyBuffers: true });
const viewing = new Encoder(PLAIN);

/** cbor-x keeps a buffer of several times the largest value for ever, unless it is made to let go. */
const LARGE_VALUE = 4 * 2 ** 20;

export function encode(value: unknown): Uint8Array {
  let bytes: Uint8Array | undefined;
  try {
    return bytes = copying.encode(value);
  } finally {
    if (!bytes || bytes.length > LARGE_VALUE) {
      (copying as unknown as { useBuffer(buffer: Uint8Array): void }).useBuffer(smallBuffer());
    }
  }
}

/** Where there is a `Buffer`, cbor-x counts on its methods. */
function smallBuffer(): Uint8Array {
  return (globalThis as { Buffer?: { alloc(size: number): Uint8Array } }).Buffer?.alloc(8192) ?? new Uint8Array(8192);
}

/** Doubles each leading byte order mark that the decoder would drop. */
function keepMarks(bytes: Uint8Array, texts: [number, number, number][]): Uint8Array {
  const result = new Uint8Array(bytes.length + texts.length * 8);
  let from = 0, to = 0;
  for (const [start, content, end] of texts) {
    const size = end - content + 3;
    result.set(bytes.subarray(from, start), to);
    to += start - from;
    result.set([0x7a, size >>> 24, size >>> 16, size >>> 8, size, 0xef, 0xbb, 0xbf], to);
    to += 8;
    from = content;
  }
  result.set(bytes.subarray(from), to);
  return result.subarray(0, to + bytes.length - from);
}

/** Only for bytes that `checkValue` has just accepted. */
export function decode(bytes: Uint8Array, owned: boolean): unknown {
  return (owned ? viewing : copying).decode(markedTexts ? keepMarks(bytes, markedTexts) : bytes);
}
