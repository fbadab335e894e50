import { RpcError } from "../../service/error.ts";
import { messageOf } from "../../util/text.ts";
import { checkValue, Findings } from "./check.ts";
import { decode, encode } from "./cbor_x.ts";

/** The bytes of a value: a view that later calls leave unchanged. With `maxDepth` it is checked as a peer would. */
export function encodeValue(value: unknown, maxDepth?: number, tables?: boolean): Uint8Array {
  try {
    const bytes = encode(value, tables);
    if (maxDepth !== undefined) checkValue(bytes, maxDepth, new Findings());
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

/** Decodes untrusted bytes, and tells how much memory each value takes. */
export class ValueDecoder {
  readonly #findings = new Findings();

  /** The memory that the value last decoded takes, roughly. */
  get lastSize(): number {
    return this.#findings.size;
  }

  /** If the caller gives the bytes up (`owned`), byte strings in the value are views, not copies. */
  decode(bytes: Uint8Array, maxDepth: number, owned = false): unknown {
    try {
      // Byte strings get the class of the input, and a Node Buffer is not what was sent.
      if (bytes.constructor !== Uint8Array) bytes = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
      checkValue(bytes, maxDepth, this.#findings);
      return decode(bytes, owned, this.#findings);
    } catch (cause) {
      throw new RpcError("serialization", `Cannot decode the value: ${messageOf(cause)}`, { cause });
    }
  }
}

/** For a caller that does not need the size. */
export function decodeValue(bytes: Uint8Array, maxDepth: number, owned = false): unknown {
  return new ValueDecoder().decode(bytes, maxDepth, owned);
}
