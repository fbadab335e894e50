import { RpcError } from "../../../mod.ts";
import { Splitter } from "../../../src/adapter.ts";
import { readUint32 } from "../../util.ts";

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

/** Reads dubbo frames from a byte stream. */
export class FrameReader extends Splitter {
  readonly #limit: number;
  readonly #receiver: FrameReceiver;
  readonly #frame = { flags: 0, status: 0, high: 0, low: 0, length: 0, bytes: NO_BYTES, start: 0 };
  /** What is left of an oversized body. */
  #toSkip = 0;

  constructor(limit: number, receiver: FrameReceiver) {
    super();
    this.#limit = limit;
    this.#receiver = receiver;
  }

  override push(chunk: Uint8Array): void {
    super.push(chunk);
    // A line of telnet may be shorter than a header.
    const { partialHeader } = this;
    if (partialHeader && partialHeader.length >= 2) checkMagic(partialHeader, 0);
  }

  protected override step(chunk: Uint8Array, at: number): number {
    if (this.#toSkip === 0) return super.step(chunk, at);
    const skipped = Math.min(this.#toSkip, chunk.length - at);
    this.#toSkip -= skipped;
    return at + skipped;
  }

  protected header(bytes: Uint8Array, at: number): number {
    checkMagic(bytes, at);
    const frame = this.#frame;
    frame.flags = bytes[at + 2];
    frame.status = bytes[at + 3];
    frame.high = readUint32(bytes, at + 4) | 0;
    frame.low = readUint32(bytes, at + 8) | 0;
    const length = frame.length = readUint32(bytes, at + 12) | 0;
    if (length < 0) throw new RpcError("serialization", "the peer sent a frame of negative length");
    if (length <= this.#limit) return length;
    this.#toSkip = length;
    return 0;
  }

  protected body(bytes: Uint8Array, start: number): void {
    const frame = this.#frame;
    if (this.#toSkip > 0) return this.#receiver.oversized(frame);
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
