import { RpcError } from "../../service/error.ts";
import { tooLarge } from "../../util/bytes.ts";
import { messageOf } from "../../util/text.ts";
import { encodingError } from "../kit/encoding_error.ts";
import { Decoder } from "./decoder.ts";
import { Encoder, type Gap } from "./encoder.ts";
import { keyAllowance } from "./tables.ts";

/** The highest `maxDepth` that a peer can have, with the levels that a message adds. */
export const ANY_DEPTH = 1004;

/** What the receiver of a body takes. */
export interface Receiver {
  /** How deeply the value may be nested. */
  readonly maxDepth: number;
  /** The largest body, in bytes. */
  readonly payload: number;
  /** Whether it has the feature `packed`, which counts only beside `values`. */
  readonly packed?: boolean;
  /** Whether it has the feature `tables`. */
  readonly tables: boolean;
  /** Whether it has the feature `values`: Blobs, and text with lone surrogates. */
  readonly values: boolean;
}

/** The bytes of a value, which later calls leave unchanged. They are promised only if a Blob has to be read. */
export type Body = Uint8Array | Promise<Uint8Array>;

/** Taken while in use, since a getter or a `toJSON` may make a call of its own. */
let idleEncoder: Encoder | undefined;
/** One serves all, since decoding runs no user's code. */
let decoder: Decoder | undefined;

/** Encodes a value, or with `attachments` the pair of both. Throws `serialization` or `too_large`. */
export function encodeBody(value: unknown, receiver: Receiver, attachments?: object): Body {
  const encoder = idleEncoder ?? new Encoder();
  idleEncoder = undefined;
  encoder.maxDepth = receiver.maxDepth;
  encoder.payload = receiver.payload;
  encoder.values = receiver.values;
  try {
    try {
      write(encoder, receiver, value, attachments);
    } catch (error) {
      throw encodingError(error);
    }
    const { size } = encoder;
    if (size > receiver.payload) throw new RpcError("too_large", tooLarge(size, receiver.payload));
    const bytes = encoder.output.take();
    return encoder.gaps ? filled(bytes, encoder.gaps) : bytes;
  } finally {
    encoder.reset();
    idleEncoder = encoder;
  }
}

/** Says that a body will not be read again. Writing the next over it is quicker than filling new memory. */
export function recycle(body: Uint8Array): void {
  idleEncoder?.output.takeBack(body);
}

/** Writes the best form that the receiver takes. If that will not do for this value, it writes the next. */
function write(encoder: Encoder, receiver: Receiver, value: unknown, attachments: object | undefined): void {
  if (receiver.packed && receiver.values) {
    encoder.writeBody("packed", value, attachments);
    // Pools cost a byte for each text, which must not put a value over the limit.
    if (encoder.size <= receiver.payload) return;
    encoder.reset();
  }
  if (receiver.tables) {
    try {
      encoder.writeBody("tables", value, attachments);
      if (encoder.keysSpared <= keyAllowance(encoder.output.length)) return;
    } catch (error) {
      // A path through columns is not one that the user knows, so the fault is found again without them.
      if (encoder.keysSpared === 0) throw error;
    }
    encoder.reset();
  }
  encoder.writeBody("plain", value, attachments);
}

async function filled(bytes: Uint8Array, gaps: Gap[]): Promise<Uint8Array> {
  try {
    for (const { offset, content } of gaps) bytes.set(await content.read(), offset);
    return bytes;
  } catch (error) {
    throw encodingError(error);
  }
}

/** Encodes a value that holds no Blob. */
export function encodeValue(value: unknown, maxDepth = ANY_DEPTH, tables = false): Uint8Array {
  return encodeBody(value, { maxDepth, payload: Infinity, tables, values: false }) as Uint8Array;
}

/** Decodes untrusted bytes, and tells how much memory each value takes. */
export class ValueDecoder {
  /** The memory that the value last decoded takes, roughly. */
  lastSize = 0;

  /** Decodes from `start` to `end`. If the caller gives the bytes up (`owned`), byte strings are views, not copies. */
  decode(bytes: Uint8Array, maxDepth: number, owned = false, start = 0, end: number = bytes.length): unknown {
    try {
      // A view of a small message would keep the whole of the buffer that it was read into.
      const value = (decoder ??= new Decoder()).read(bytes, start, end, maxDepth, owned && end - start > 4096);
      this.lastSize = decoder.size;
      return value;
    } catch (cause) {
      throw new RpcError("serialization", `Cannot decode the value: ${messageOf(cause)}`, { cause });
    }
  }
}

/** For a caller that does not need the size. */
export function decodeValue(bytes: Uint8Array, maxDepth: number, owned = false): unknown {
  return new ValueDecoder().decode(bytes, maxDepth, owned);
}
