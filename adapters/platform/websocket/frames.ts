// RFC 6455, section 5, for binary messages and with no extensions.
import { PROTOCOL_ERROR, TOO_BIG, UNSUPPORTED_DATA } from "./close.ts";
import { mask, nextKey } from "./mask.ts";
import { BAD_MESSAGE, MAX_MESSAGE } from "./limits.ts";

const CONTINUATION = 0;
const TEXT = 1;
export const BINARY = 2;
export const CLOSE = 8;
export const PING = 9;
export const PONG = 10;

const FINAL = 0x80;
const RESERVED = 0x70;
const MASKED = 0x80;
const MAX_CONTROL = 125;
const MAX_HEADER = 14;

export function headerSize(length: number, masked: boolean): number {
  return (length <= 125 ? 2 : length <= 0xffff ? 4 : 10) + (masked ? 4 : 0);
}

/** Writes the unmasked header of a whole message into zeroed bytes. */
export function writeHeader(frame: Uint8Array, opcode: number, length: number): void {
  frame[0] = FINAL | opcode;
  frame[1] = length <= 125 ? length : length <= 0xffff ? 126 : 127;
  for (let at = headerSize(length, false) - 1; at >= 2; at--, length >>>= 8) frame[at] = length;
}

/** Fills zeroed bytes, of just the right length, with a whole message. */
export function writeFrame(frame: Uint8Array, opcode: number, payload: Uint8Array, masked: boolean): Uint8Array {
  const start = frame.length - payload.length;
  writeHeader(frame, opcode, payload.length);
  frame.set(payload, start);
  if (masked) {
    const key = nextKey();
    frame[1] |= MASKED;
    for (let i = 0; i < 4; i++) frame[start - 4 + i] = key >> 8 * i;
    mask(frame, start, frame.length, key);
  }
  return frame;
}

export interface FrameEvents {
  /** Payload of binary messages as it arrives, with no regard for where they end. Lent, like the chunk it is in. */
  data(bytes: Uint8Array): void;
  control(opcode: number, payload: Uint8Array): void;
  /** The peer broke the rules, and `code` is the close code that says how. Nothing follows. */
  violation(code: number, reason: string): void;
}

/** Reads frames from bytes cut anywhere. It holds a header and a control frame at most, never a message. */
export class FrameReader {
  readonly #masked: boolean;
  readonly #events: FrameEvents;
  readonly #header = new Uint8Array(MAX_HEADER);
  #headerLength = 0;
  #opcode = 0;
  #key = 0;
  /** Payload still to come in this frame. */
  #left = 0;
  #control: Uint8Array | undefined;
  /** The size so far of a message that has more fragments to come, or -1 between messages. */
  #messageSize = -1;
  #stopped = false;

  /** A server expects `masked` frames, and a client expects none. */
  constructor(masked: boolean, events: FrameEvents) {
    this.#masked = masked;
    this.#events = events;
  }

  stop(): void {
    this.#stopped = true;
  }

  /** Unmasks the chunk in place. */
  push(chunk: Uint8Array): void {
    let at = 0;
    while (at < chunk.length && !this.#stopped) {
      if (this.#left === 0) {
        this.#header[this.#headerLength++] = chunk[at++];
        if (this.#headerLength >= 2) this.#readHeader();
        continue;
      }
      const end = Math.min(chunk.length, at + this.#left);
      if (this.#masked) this.#key = mask(chunk, at, end, this.#key);
      const piece = chunk.subarray(at, end);
      at = end;
      this.#control?.set(piece, this.#control.length - this.#left);
      this.#left -= piece.length;
      if (!this.#control) this.#events.data(piece);
      else if (this.#left === 0) this.#events.control(this.#opcode, this.#control);
    }
  }

  #readHeader(): void {
    const header = this.#header;
    const isMasked = header[1] >= MASKED;
    if (isMasked !== this.#masked) {
      return this.#fail(PROTOCOL_ERROR, "WebSocket frames must be masked by the client, and only by the client");
    }
    let length = header[1] & 127;
    const lengthEnd = length === 127 ? 10 : length === 126 ? 4 : 2;
    if (this.#headerLength < lengthEnd + (this.#masked ? 4 : 0)) return;
    this.#headerLength = 0;
    if (lengthEnd > 2) length = 0;
    for (let at = 2; at < lengthEnd; at++) length = length * 256 + header[at];
    this.#key = header[lengthEnd] | header[lengthEnd + 1] << 8 | header[lengthEnd + 2] << 16 |
      header[lengthEnd + 3] << 24;
    this.#beginFrame(header[0], length);
  }

  #beginFrame(first: number, length: number): void {
    const opcode = this.#opcode = first & 15;
    const final = first >= FINAL;
    if (first & RESERVED) return this.#fail(PROTOCOL_ERROR, "A WebSocket frame uses an extension that was not agreed");

    if (opcode === CLOSE || opcode === PING || opcode === PONG) {
      if (!final || length > MAX_CONTROL || (opcode === CLOSE && length === 1)) {
        return this.#fail(PROTOCOL_ERROR, "A WebSocket control frame is malformed");
      }
      this.#left = length;
      this.#control = new Uint8Array(length);
      if (length === 0) this.#events.control(opcode, this.#control);
      return;
    }

    if (opcode === TEXT) return this.#fail(UNSUPPORTED_DATA, BAD_MESSAGE);
    if (opcode !== (this.#messageSize < 0 ? BINARY : CONTINUATION)) {
      return this.#fail(PROTOCOL_ERROR, `A WebSocket frame has the unexpected opcode ${opcode}`);
    }
    const size = Math.max(0, this.#messageSize) + length;
    // Only a server caps messages: nats-server sends all that it has in one, and this reader holds none of it.
    if (size > (this.#masked ? MAX_MESSAGE : Number.MAX_SAFE_INTEGER)) return this.#fail(TOO_BIG, BAD_MESSAGE);
    this.#messageSize = final ? -1 : size;
    this.#left = length;
    this.#control = undefined;
  }

  #fail(code: number, reason: string): void {
    this.#stopped = true;
    this.#events.violation(code, reason);
  }
}
