import { HEADER_SIZE, NO_BODY } from "./framing.ts";

/** A length is only a claim, so room is made for at most this many times the bytes that the peer has really sent. */
const TRUST = 8;

/**
 * Cuts a byte stream into 16-byte headers and their bodies, as both the native and the dubbo protocol have. A body
 * inside one chunk is not copied; one that spans chunks is copied once.
 */
export abstract class Splitter {
  readonly #header = new Uint8Array(HEADER_SIZE);
  /** The header or body that is waiting for more bytes. */
  #partial: Uint8Array | undefined;
  #filled = 0;
  /** The length that `#partial` must reach. */
  #wanted = 0;
  #received = 0;

  /** Reads a header, and gives its body's length. */
  protected abstract header(bytes: Uint8Array, at: number): number;
  /** `bytes` is lent unless it is `owned`, and then it is exactly the body. */
  protected abstract body(bytes: Uint8Array, start: number, length: number, owned: boolean): void;

  /** Throws an `RpcError` if the stream is malformed; it must not be fed again. */
  push(chunk: Uint8Array): void {
    this.#received += chunk.length;
    for (let at = 0; at < chunk.length;) at = this.step(chunk, at);
  }

  /** Takes a frame, or what the chunk has of one. Gives the offset to go on from. */
  protected step(chunk: Uint8Array, at: number): number {
    if (!this.#partial) {
      if (chunk.length - at >= HEADER_SIZE) return this.#begin(chunk, at + HEADER_SIZE, this.header(chunk, at));
      this.#await(this.#header, HEADER_SIZE);
    }
    let partial = this.#partial!;
    const part = chunk.subarray(at, at + this.#wanted - this.#filled);
    if (this.#filled + part.length > partial.length) {
      (this.#partial = new Uint8Array(Math.min(this.#wanted, TRUST * this.#received))).set(partial);
      partial = this.#partial;
    }
    partial.set(part, this.#filled);
    at += part.length;
    this.#filled += part.length;
    if (this.#filled < this.#wanted) return at;
    this.#partial = undefined;
    if (partial === this.#header) return this.#begin(chunk, at, this.header(partial, 0));
    this.body(partial, 0, partial.length, true);
    return at;
  }

  /** The bytes so far of a header that is not complete. */
  protected get partialHeader(): Uint8Array | undefined {
    return this.#partial === this.#header ? this.#header.subarray(0, this.#filled) : undefined;
  }

  #begin(chunk: Uint8Array, at: number, length: number): number {
    if (chunk.length - at < length) {
      this.#await(NO_BODY, length);
      return at;
    }
    this.body(chunk, at, length, false);
    return at + length;
  }

  #await(partial: Uint8Array, wanted: number): void {
    this.#wanted = wanted;
    this.#partial = partial;
    this.#filled = 0;
  }
}
