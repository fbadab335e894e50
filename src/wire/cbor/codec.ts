import { RpcError } from "../../service/error.ts";
import { messageOf } from "../../util/text.ts";
import { checkValue } from "./check.ts";
import { decode, encode, rowsSize } from "./cbor_x.ts";

/** The memory that the value last decoded takes, roughly. */
export let decodedSize = 0;

/** The bytes of a value: a view that later calls leave unchanged. With `maxDepth` it is checked as a peer would. */
export function encodeValue(value: unknown, maxDepth?: number, tables?: boolean): Uint8Array {
  try {
    const bytes = encode(value, tables);
    if (maxDepth !== undefined) checkValue(bytes, maxDepth);
    return bytes;
  } catch (cause) {
    const reason = cause instanceof RangeError
      ? "it refers to itself or is nested too deeply"
      : /iterator/.test(`${cause}`)
      ? "a stream needs yields or stream in the contract"
      : messageOf(cause);
    throw new RpcError("serialization", `Cannot encode the value, which must be plain data: ${reason}`, { cause });
  }
}

/** Decodes untrusted bytes. If the caller gives them up (`owned`), byte strings in the value are views, not copies. */
export function decodeValue(bytes: Uint8Array, maxDepth: number, owned = false): unknown {
  try {
    // Byte strings get the class of the input, and a Node Buffer is not what was sent.
    if (bytes.constructor !== Uint8Array) bytes = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
    decodedSize = checkValue(bytes, maxDepth);
    const value = decode(bytes, owned);
    decodedSize += rowsSize;
    return value;
  } catch (cause) {
    throw new RpcError("serialization", `Cannot decode the value: ${messageOf(cause)}`, { cause });
  }
}
