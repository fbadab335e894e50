// The root entry of cbor-x reads the environment and loads a native add-on; this one needs no permission.
import { Encoder } from "cbor-x/encode";
import { RpcError } from "../service/error.ts";
import { messageOf } from "../util/text.ts";
import { checkValue, markedTexts } from "./cbor_check.ts";

// Without records the output is plain CBOR, and cbor-x never generates code.
const PLAIN = { useRecords: false, mapsAsObjects: true, variableMapSize: true, tagUint8Array: false };
const copying = new Encoder({ ...PLAIN, copyBuffers: true });
const viewing = new Encoder(PLAIN);

/** After a value this large, cbor-x is given a small buffer again, or it would keep the large one for ever. */
const LARGE_VALUE = 4 * 2 ** 20;

/** The memory that the value last decoded takes, roughly. */
export let decodedSize = 0;

/** The bytes of a value: a view that later calls leave unchanged. With `maxDepth` it is checked as a peer would. */
export function encodeValue(value: unknown, maxDepth?: number): Uint8Array {
  try {
    const bytes: Uint8Array = copying.encode(value);
    if (bytes.length > LARGE_VALUE) releaseBuffer();
    if (maxDepth !== undefined) checkValue(bytes, maxDepth);
    return bytes;
  } catch (cause) {
    releaseBuffer();
    const reason = cause instanceof RangeError ? "it refers to itself or is nested too deeply" : messageOf(cause);
    throw new RpcError("serialization", `Cannot encode the value, which must be plain data: ${reason}`, { cause });
  }
}

function releaseBuffer(): void {
  // With no room left in it, cbor-x would allocate one of the same size; with no buffer it starts afresh.
  try {
    (copying as unknown as { useBuffer(buffer: undefined): void }).useBuffer(undefined);
  } catch { /* It has dropped the buffer by the time it throws. */ }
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

/** Decodes untrusted bytes. If the caller gives them up (`owned`), byte strings in the value are views, not copies. */
export function decodeValue(bytes: Uint8Array, maxDepth: number, owned = false): unknown {
  try {
    // cbor-x gives byte strings the class of its input, and a Node Buffer is not what was sent.
    if (bytes.constructor !== Uint8Array) bytes = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
    decodedSize = checkValue(bytes, maxDepth);
    return (owned ? viewing : copying).decode(markedTexts ? keepMarks(bytes, markedTexts) : bytes);
  } catch (cause) {
    throw new RpcError("serialization", `Cannot decode the value: ${messageOf(cause)}`, { cause });
  }
}
