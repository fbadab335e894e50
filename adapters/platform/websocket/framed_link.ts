import type { PeerCertificate, RpcError } from "../../../mod.ts";
import { BaseLink, type Link, type LinkEvents } from "../../../src/adapter.ts";
import type { Timer } from "../../util.ts";
import { closeCodeFor, closeError, INVALID_TEXT, isSendable, NORMAL_CLOSURE, PROTOCOL_ERROR } from "./close.ts";
import { BINARY, CLOSE, FrameReader, headerSize, PING, PONG, writeFrame, writeHeader } from "./frames.ts";
import { MAX_MESSAGE } from "./limits.ts";

/** How long, in ms, a peer that closed or broke the rules has to take our last frame. */
const FAREWELL = 1000;
/** Pongs that may wait for a peer that is not reading. After these only its latest ping is answered. */
const MAX_WAITING_PONGS = 16;
/** From this size a server sends the header apart, which is cheaper than copying the payload behind it. */
const COPY_BELOW = 32 * 1024;

const SLAB = 128 * 1024;
let slab = new ArrayBuffer(0);
let slabUsed = 0;

/** Zeroed bytes cut from a shared buffer, which is much quicker than making one for each frame. */
function cutFromSlab(size: number): Uint8Array {
  if (slabUsed + size > slab.byteLength) {
    slab = new ArrayBuffer(SLAB);
    slabUsed = 0;
  }
  slabUsed += size;
  return new Uint8Array(slab, slabUsed - size, size);
}

/** A link that carries its bytes in WebSocket frames over another, once the opening handshake is done. */
export class FramedLink extends BaseLink {
  readonly certificate: PeerCertificate | undefined;
  /** Where the events of the link below must go from now on. */
  readonly below: Required<Omit<LinkEvents, "end">>;
  readonly #socket: Link;
  readonly #client: boolean;
  readonly #reader: FrameReader;
  #waitingPongs = 0;
  #latestPing: Uint8Array | undefined;
  #farewell: Timer | undefined;
  #failure: Error | undefined;

  constructor(socket: Link, side: "client" | "server") {
    super(socket.remoteAddress);
    this.certificate = socket.certificate;
    this.#socket = socket;
    this.#client = side === "client";
    this.#reader = new FrameReader(!this.#client, {
      data: (bytes) => this.received(bytes),
      control: (opcode, payload) => this.#onControl(opcode, payload),
      violation: (code, reason) => this.#fail(code, reason),
    });
    this.below = {
      data: (chunk) => this.#reader.push(chunk),
      drain: () => this.#onDrain(),
      close: (error) => this.closed(this.#failure ?? error),
    };
  }

  get backlog(): number {
    return this.#socket.backlog;
  }

  protected send(bytes: Uint8Array): void {
    if (bytes.length <= MAX_MESSAGE) return this.#sendFrame(BINARY, bytes);
    for (let at = 0; at < bytes.length; at += MAX_MESSAGE) {
      this.#sendFrame(BINARY, bytes.subarray(at, at + MAX_MESSAGE));
    }
  }

  #sendFrame(opcode: number, payload: Uint8Array): void {
    const socket = this.#socket;
    const small = payload.length < COPY_BELOW;
    const header = headerSize(payload.length, this.#client);
    if (small || this.#client) {
      // A frame that must wait gets its own buffer, or a slow peer could pin a whole slab with each one.
      const size = header + payload.length;
      const frame = small && socket.backlog === 0 ? cutFromSlab(size) : new Uint8Array(size);
      socket.write(writeFrame(frame, opcode, payload, this.#client));
    } else {
      const frame = new Uint8Array(header);
      writeHeader(frame, opcode, payload.length);
      socket.write(frame);
      socket.write(payload);
    }
  }

  #onControl(opcode: number, payload: Uint8Array): void {
    if (opcode === PING) {
      if (this.backlog === 0) this.#waitingPongs = 0;
      this.#latestPing = this.#waitingPongs++ < MAX_WAITING_PONGS ? undefined : payload;
      if (!this.#latestPing) this.#sendFrame(PONG, payload);
    } else if (opcode === CLOSE) this.#onClose(payload);
  }

  #onClose(payload: Uint8Array): void {
    const code = payload.length > 0 ? payload[0] << 8 | payload[1] : NORMAL_CLOSURE;
    if (!isSendable(code)) return this.#fail(PROTOCOL_ERROR, `A WebSocket close frame has the invalid code ${code}`);
    let reason: string;
    try {
      reason = new TextDecoder("utf-8", { fatal: true }).decode(payload.subarray(2));
    } catch {
      return this.#fail(INVALID_TEXT, "The reason in a WebSocket close frame is not UTF-8");
    }
    this.#leave(code, "", closeError(code, reason));
  }

  #onDrain(): void {
    const ping = this.#latestPing;
    this.#latestPing = undefined;
    this.#waitingPongs = 0;
    if (ping) this.#sendFrame(PONG, ping);
    if (this.backlog === 0) this.drained();
  }

  /** Closes because the peer broke the rules. The reason must fit a control frame. */
  #fail(code: number, reason: string): void {
    this.#leave(code, reason, new Error(reason));
  }

  /** Closes because of something that the peer sent. */
  #leave(code: number, reason: string, failure: Error | undefined): void {
    this.#failure = failure;
    this.#farewell = setTimeout(() => this.closed(failure), FAREWELL);
    this.#sendClose(code, reason);
  }

  #sendClose(code: number, reason = ""): void {
    this.#reader.stop();
    const text = new TextEncoder().encode(reason);
    this.#sendFrame(CLOSE, Uint8Array.of(code >> 8, code, ...text));
    this.#socket.end();
  }

  protected flow(reading: boolean): void {
    if (reading) this.#socket.resume();
    else this.#socket.pause();
  }

  protected finish(cause?: RpcError): void {
    this.#sendClose(closeCodeFor(cause));
  }

  protected release(): void {
    clearTimeout(this.#farewell);
    this.#reader.stop();
    this.#socket.destroy();
  }
}
