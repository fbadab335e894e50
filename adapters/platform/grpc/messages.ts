/** gRPC's framing: each message follows a byte that says whether it is compressed, and four of length. */
import { RpcError } from "../../../mod.ts";
import { tooLarge } from "../../util.ts";

export const PREFIX_SIZE = 5;
/** gzip's own header and trailer outweigh what it saves on a message shorter than this. */
const WORTH_COMPRESSING = 128;

/** A message as it came. */
export interface Message {
  readonly bytes: Uint8Array;
  readonly compressed: boolean;
}

/** Room for a message of this size, which the caller writes from `PREFIX_SIZE` on. */
export function allocateFrame(size: number): Uint8Array {
  const frame = process.getBuiltinModule("node:buffer").Buffer.allocUnsafe(PREFIX_SIZE + size);
  frame[0] = 0;
  frame.writeUInt32BE(size, 1);
  return frame;
}

export function frameOf(message: Uint8Array): Uint8Array {
  const frame = allocateFrame(message.length);
  frame.set(message, PREFIX_SIZE);
  return frame;
}

/** The same frame in gzip, unless it is short. */
export function compressFrame(frame: Uint8Array): Uint8Array {
  if (frame.length < WORTH_COMPRESSING) return frame;
  const compressed = frameOf(process.getBuiltinModule("node:zlib").gzipSync(frame.subarray(PREFIX_SIZE)));
  compressed[0] = 1;
  return compressed;
}

/** A message's own bytes. `encoding` is the `grpc-encoding` of its stream. Inflating stops at `limit`. */
export function contentOf({ bytes, compressed }: Message, encoding: string | undefined, limit: number): Uint8Array {
  if (!compressed) return bytes;
  if (encoding !== "gzip") throw new RpcError("internal", "A message is compressed, but grpc-encoding is not gzip");
  if (bytes.length === 0) return bytes;
  try {
    return plainView(process.getBuiltinModule("node:zlib").gunzipSync(bytes, { maxOutputLength: limit }));
  } catch (cause) {
    if (Object(cause).code !== "ERR_BUFFER_TOO_LARGE") {
      throw new RpcError("serialization", "A compressed message is not valid gzip", { cause });
    }
    throw new RpcError("too_large", `A compressed message holds over the limit of ${limit} bytes: raise payload`);
  }
}

/** A Buffer's `slice` does not copy, as decoders expect it to. */
function plainView(bytes: Uint8Array, start = 0, length = bytes.length): Uint8Array {
  return new Uint8Array(bytes.buffer, bytes.byteOffset + start, length);
}

/** Cuts a stream's bytes into messages. It keeps the chunks that it is given. */
export class MessageSplitter {
  readonly #limit: number;
  readonly #take: (message: Message) => void;
  #prefixRead = 0;
  #compressed = false;
  #size = 0;
  /** A message that spans chunks. It grows as they come, so a false length costs nothing. */
  #partial: Uint8Array | undefined;
  #filled = 0;

  constructor(limit: number, take: (message: Message) => void) {
    this.#limit = limit;
    this.#take = take;
  }

  get isMidMessage(): boolean {
    return this.#prefixRead > 0;
  }

  /** Throws an `RpcError` at a prefix that is malformed or announces too much, before any of that message is kept. */
  push(chunk: Uint8Array): void {
    let at = 0;
    while (true) {
      while (this.#prefixRead < PREFIX_SIZE) {
        if (at === chunk.length) return;
        this.#readPrefix(chunk[at++]);
      }
      const piece = plainView(chunk, at, Math.min(this.#size - this.#filled, chunk.length - at));
      at += piece.length;
      const bytes = piece.length === this.#size ? piece : this.#append(piece);
      if (!bytes) return;
      this.#partial = undefined;
      this.#prefixRead = this.#size = this.#filled = 0;
      this.#take({ bytes, compressed: this.#compressed });
    }
  }

  #readPrefix(byte: number): void {
    if (this.#prefixRead++ === 0) {
      if (byte > 1) throw new RpcError("serialization", "The body does not hold gRPC messages");
      this.#compressed = byte === 1;
    } else this.#size = this.#size * 256 + byte;
    if (this.#prefixRead === PREFIX_SIZE && this.#size > this.#limit) {
      throw new RpcError("too_large", tooLarge(this.#size, this.#limit));
    }
  }

  /** Gives the message once it is whole. */
  #append(piece: Uint8Array): Uint8Array | undefined {
    const filled = this.#filled + piece.length;
    if (!this.#partial || filled > this.#partial.length) {
      const larger = new Uint8Array(Math.min(this.#size, 4 * filled));
      if (this.#partial) larger.set(this.#partial.subarray(0, this.#filled));
      this.#partial = larger;
    }
    this.#partial.set(piece, this.#filled);
    this.#filled = filled;
    return filled === this.#size ? this.#partial : undefined;
  }
}
