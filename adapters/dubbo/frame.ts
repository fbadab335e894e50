import { RpcError } from "../../src/service/error.ts";
import { readUint32 } from "../../src/wire/frame.ts";
import { TRUST } from "../../src/wire/frame_reader.ts";

export const HEADER_SIZE = 16;
export const MAGIC = 0xdabb;

export const REQUEST = 0x80;
export const TWO_WAY = 0x40;
export const EVENT = 0x20;
/** The low bits of the flags name the serialization. */
export const SERIALIZATION = 0x1f;
export const HESSIAN2 = 2;

export const OK = 20;

/** The version of the protocol, not of a release. It asks for replies with attachments. */
export const VERSION = "2.0.2";

/** Java's ids use all 64 bits, so they are kept as two signed halves. */
export interface FrameId {
  readonly high: number;
  readonly low: number;
}

/** Lent to its receiver, body included. */
export interface Frame extends FrameId {
  readonly flags: number;
  readonly status: number;
  readonly length: number;
  /** Holds the body from `start` on. */
  readonly bytes: Uint8Array;
  readonly start: number;
}

export interface FrameReceiver {
  frame(frame: Frame): void;
  /** A frame over the limit, told from its header. Its body is thrown away as it arrives. */
  oversized(header: Frame): void;
}

const NO_BYTES: Uint8Array = new Uint8Array(0);

/** Cuts a byte stream into frames. A frame inside one chunk is not copied; one that spans chunks is copied once. */
export class FrameReader {
  readonly #limit: number;
  readonly #receiver: FrameReceiver;
  readonly #frame = { flags: 0, status: 0, high: 0, low: 0, length: 0, bytes: NO_BYTES, start: 0 };
  readonly #header = new Uint8Array(HEADER_SIZE);
  /** The header or body that is waiting for more bytes. */
  #partial: Uint8Array | undefined;
  #filled = 0;
  /** The length that `#partial` must reach. */
  #wanted = 0;
  #received = 0;
  #toSkip = 0;

  constructor(limit: number, receiver: FrameReceiver) {
    this.#limit = limit;
    this.#receiver = receiver;
  }

  /** Throws an `RpcError` if the stream is malformed; it must not be fed again. */
  push(chunk: Uint8Array): void {
    let at = 0;
    this.#received += chunk.length;
    while (at < chunk.length) {
      let partial = this.#partial;
      if (this.#toSkip > 0) {
        const skipped = Math.min(this.#toSkip, chunk.length - at);
        this.#toSkip -= skipped;
        at += skipped;
      } else if (partial) {
        const part = chunk.subarray(at, at + this.#wanted - this.#filled);
        if (this.#filled + part.length > partial.length) {
          (this.#partial = new Uint8Array(Math.min(this.#wanted, TRUST * this.#received))).set(partial);
          partial = this.#partial;
        }
        partial.set(part, this.#filled);
        at += part.length;
        this.#filled += part.length;
        if (partial === this.#header && this.#filled >= 2) checkMagic(partial, 0);
        if (this.#filled < this.#wanted) return;
        this.#partial = undefined;
        if (partial === this.#header) at = this.#begin(partial, 0, chunk, at);
        else this.#deliver(partial, 0);
      } else if (chunk.length - at >= HEADER_SIZE) at = this.#begin(chunk, at, chunk, at + HEADER_SIZE);
      else this.#await(this.#header, HEADER_SIZE);
    }
  }

  #await(partial: Uint8Array, wanted: number): void {
    this.#wanted = wanted;
    this.#partial = partial;
    this.#filled = 0;
  }

  /** Reads a header, and its body if the chunk holds all of it. Gives the offset to go on from. */
  #begin(header: Uint8Array, start: number, chunk: Uint8Array, at: number): number {
    checkMagic(header, start);
    const frame = this.#frame;
    frame.flags = header[start + 2];
    frame.status = header[start + 3];
    frame.high = readUint32(header, start + 4) | 0;
    frame.low = readUint32(header, start + 8) | 0;
    const length = frame.length = readUint32(header, start + 12) | 0;
    if (length < 0) throw new RpcError("serialization", "the peer sent a frame of negative length");
    if (length > this.#limit) {
      this.#toSkip = length;
      this.#receiver.oversized(frame);
    } else if (chunk.length - at < length) this.#await(NO_BYTES, length);
    else {
      this.#deliver(chunk, at);
      return at + length;
    }
    return at;
  }

  #deliver(bytes: Uint8Array, start: number): void {
    const frame = this.#frame;
    frame.bytes = bytes;
    frame.start = start;
    this.#receiver.frame(frame);
    frame.bytes = NO_BYTES;
  }
}

function checkMagic(bytes: Uint8Array, at: number): void {
  if ((bytes[at] << 8 | bytes[at + 1]) === MAGIC) return;
  throw new RpcError("serialization", "the peer does not speak dubbo: check the port, the protocol and sslEnabled");
}
