import { RpcError } from "../service/error.ts";
import {
  CLOSE,
  type Frame,
  HANDSHAKE_PAYLOAD,
  HEADER_SIZE,
  MAGIC,
  NO_BODY,
  readUint32,
  tooLarge,
  violation,
} from "./frame.ts";

/** A length is only a claim, so room is made for at most this many times the bytes that the peer has really sent. */
export const TRUST = 8;

/** Cuts a byte stream into frames. A frame inside one chunk is not copied; one that spans chunks is copied once. */
export class FrameReader {
  /** The largest body. The connection raises it after the handshake. */
  limit = HANDSHAKE_PAYLOAD;

  readonly #receive: (frame: Frame) => void;
  readonly #frame: Frame = { type: 0, flags: 0, route: 0, id: 0, extra: 0, body: NO_BODY, owned: false };
  readonly #header = new Uint8Array(HEADER_SIZE);
  /** The header or body that is waiting for more bytes. */
  #partial: Uint8Array | undefined;
  #filled = 0;
  /** The length that `#partial` must reach. */
  #wanted = 0;
  #received = 0;
  #greeted = false;

  constructor(receive: (frame: Frame) => void) {
    this.#receive = receive;
  }

  /** Throws an `RpcError` if the stream is malformed; it must not be fed again. */
  push(chunk: Uint8Array): void {
    let at = 0;
    this.#received += chunk.length;
    while (at < chunk.length) {
      let partial = this.#partial;
      if (partial) {
        const part = chunk.subarray(at, at + this.#wanted - this.#filled);
        if (this.#filled + part.length > partial.length) {
          (this.#partial = new Uint8Array(Math.min(this.#wanted, TRUST * this.#received))).set(partial);
          partial = this.#partial;
        }
        partial.set(part, this.#filled);
        at += part.length;
        this.#filled += part.length;
        if (this.#filled < this.#wanted) return;
        this.#partial = undefined;
        if (partial === this.#header) at = this.#readBody(chunk, at, this.#readHeader(partial, 0));
        else this.#deliver(partial, true);
      } else if (chunk.length - at >= HEADER_SIZE) {
        at = this.#readBody(chunk, at + HEADER_SIZE, this.#readHeader(chunk, at));
      } else this.#await(this.#header, HEADER_SIZE);
    }
  }

  #await(partial: Uint8Array, wanted: number): void {
    this.#wanted = wanted;
    this.#partial = partial;
    this.#filled = 0;
  }

  #readHeader(bytes: Uint8Array, at: number): number {
    const frame = this.#frame;
    const length = readUint32(bytes, at);
    frame.type = bytes[at + 4];
    frame.flags = bytes[at + 5];
    frame.route = bytes[at + 6] << 8 | bytes[at + 7];
    frame.id = readUint32(bytes, at + 8);
    frame.extra = readUint32(bytes, at + 12);
    if (!this.#greeted) {
      if (frame.type > CLOSE || frame.id !== MAGIC) {
        throw violation("it did not open with a Dunnart handshake; check the port, the protocol and sslEnabled");
      }
      this.#greeted = true;
    }
    if (length > this.limit) throw new RpcError("too_large", tooLarge(length, this.limit));
    return length;
  }

  #readBody(chunk: Uint8Array, at: number, length: number): number {
    if (chunk.length - at < length) {
      this.#await(NO_BODY, length);
      return at;
    }
    this.#deliver(length === 0 ? NO_BODY : new Uint8Array(chunk.buffer, chunk.byteOffset + at, length), false);
    return at + length;
  }

  #deliver(body: Uint8Array, owned: boolean): void {
    const frame = this.#frame;
    frame.body = body;
    frame.owned = owned;
    this.#receive(frame);
    frame.body = NO_BODY;
  }
}
