import type { Http2Session } from "node:http2";
import type { Duplex } from "node:stream";
import { RpcError } from "../../../mod.ts";
import {
  type ConnectionEvents,
  FramedConnection,
  type Link,
  type MemoryLimits,
  type Side,
  type WireLimits,
} from "../../../src/adapter.ts";
import { ignore, messageOf } from "../../util.ts";
import { ForwardingLink } from "../forwarding_link.ts";
import { socketsPolled } from "../http/half_close.ts";
import { LINGER } from "../sockets/driver.ts";
import type { FrameWalker } from "./frames.ts";

/** What a peer may send ahead of our reading, on one stream and on all of them. */
export const STREAM_WINDOW = 2 ** 20;
const CONNECTION_WINDOW = 2 ** 24;
/** Names and values, with 32 bytes more for each header. */
export const MAX_HEADER_BYTES = 65535;
const ON_DENO = "Deno" in globalThis;
/** With this much unsent, the session is made to wait. */
const HIGH_WATER = 256 * 1024;
/** What may come while the session waits. A peer that keeps to its window sends less, but not every frame has one. */
const MOST_WHILE_WAITING = 2 * CONNECTION_WINDOW;

/** The runtime's own bound on memory, in MB, would refuse streams in ordinary use. `memoryLimit` does that job. */
export const SESSION_OPTIONS = { maxSessionMemory: 4096, maxHeaderListPairs: 1100 };

/** A PING that begins with one of these is from a Dunnart peer. An answer ends with a reading of its clock. */
const CLOCK_QUESTION = 0x44_4e_01_3f, CLOCK_ANSWER = 0x44_4e_01_21;

export interface Http2Events extends ConnectionEvents {
  /** The peer is a Dunnart provider, and wants a reading of our clock. */
  clockAsked?(): void;
  clockAnswered?(reading: number): void;
}

function soon(work: () => void): void {
  process.getBuiltinModule("node:timers").setImmediate(work);
}

/** The session hands over what it has read some ticks later, so the end of the link must not overtake that. */
function closingLate(link: Link): Link {
  return new ForwardingLink(
    link,
    (events) => link.start({ ...events, close: (error) => void socketsPolled().then(() => events.close(error)) }),
  );
}

/**
 * A `node:http2` session over one of our links, which gives it the same TLS, limits and liveness on every runtime as
 * the other protocols have. GOAWAY frames are kept from the session, and sent past it: in Deno 2.9 one that refuses
 * several streams corrupts the heap, and on every runtime a session that has seen one drops requests on their way.
 */
export abstract class Http2Connection<Session extends Http2Session> extends FramedConnection {
  /** Set by `start`. */
  session!: Session;

  protected readonly lingerTime = LINGER;
  readonly #events: Http2Events;
  #socket: Duplex | undefined;
  #resumeWriting: (() => void) | undefined;
  #readWhileWaiting = 0;
  /** The latest ping that was asked for, and whether an earlier one is still unanswered. */
  #nonce = 0;
  #pinging = false;
  #unansweredFrames = 0;

  constructor(link: Link, side: Side, limits: WireLimits & MemoryLimits, events: Http2Events) {
    super(closingLate(link), side, limits, {
      chunkRead: (size) => events.chunkRead?.(size),
      ended: (error) => {
        events.ended(error);
        // The session may be in the middle of a read or a write.
        queueMicrotask(() => this.#release());
      },
      linkClosed: () => events.linkClosed(),
    });
    this.#events = events;
  }

  /** Sees what comes before the session does. */
  protected abstract readonly incoming: FrameWalker;
  protected abstract openSession(socket: Duplex): Session;

  get writable(): boolean {
    return this.ended || this.#resumeWriting === undefined;
  }

  override start(): void {
    super.start();
    const session = this.session = this.openSession(this.#socket = this.#createSocket());
    session.on("error", (cause) => this.close(new RpcError("unavailable", messageOf(cause), { cause })));
    session.on("close", () => this.closeWhenSent());
    session.on("ping", (payload: Uint8Array) => this.#pinged(payload));
    session.once("remoteSettings", () => this.whileOpen(() => session.setLocalWindowSize(CONNECTION_WINDOW)));
  }

  /**
   * A ping is an empty SETTINGS frame, which every peer must acknowledge. gRPC servers drop a client that sends PING
   * frames more often than every five minutes.
   */
  sendPing(nonce: number): void {
    this.#nonce = nonce;
    if (this.#pinging) return;
    this.#pinging = true;
    this.roundTrip(() => {
      this.#pinging = false;
      this.liveness?.answered(nonce);
      if (this.#nonce !== nonce) this.sendPing(this.#nonce);
    });
  }

  /** Calls back once the peer has read all that was sent so far. */
  roundTrip(done: () => void): void {
    const acknowledged = (error: Error | null): void => {
      if (!error && !this.ended) done();
    };
    this.whileOpen(() => this.session.settings({}, acknowledged));
    // Deno would keep the frame until the session next reads or writes, so it is made to read an empty chunk.
    if (ON_DENO) soon(() => this.whileOpen(() => this.#socket!.emit("data", new Uint8Array())));
  }

  sendSignOfLife(): void {
    // A session drops a PING when ten are unanswered, and a lost clock question would hold up calls for good.
    if (this.#unansweredFrames === 0) this.#sendPingFrame(0, 0);
  }

  sendClockQuestion(): void {
    this.#sendPingFrame(CLOCK_QUESTION, 0);
  }

  sendClock(reading: number, _isAnswer: boolean): void {
    this.#sendPingFrame(CLOCK_ANSWER, reading);
  }

  /** A session that has been destroyed throws at every use, and tells of its end only later. */
  protected whileOpen(use: () => void): void {
    if (!this.ended && !this.session.destroyed) use();
  }

  protected read(chunk: Uint8Array): void {
    // The link is never paused: a peer that reads only between its writes would then wait for ever, as we would.
    if (!this.writable && (this.#readWhileWaiting += chunk.length) > MOST_WHILE_WAITING) {
      return this.destroy(new RpcError("limit_exceeded", "the peer goes on sending, but reads nothing"));
    }
    const copy = process.getBuiltinModule("node:buffer").Buffer.from(chunk);
    this.incoming.walk(copy);
    this.#socket!.push(copy);
  }

  /** Gives the session some ticks to send its last frames, and its streams to tell how they ended. */
  protected closeWhenSent(): void {
    if (this.ended) return;
    socketsPolled().then(() => {
      if (!this.writable) this.whenWritable(() => this.closeWhenSent());
      else if (this.#socket!.writableLength > 0 && !this.#socket!.destroyed) this.closeWhenSent();
      else this.close();
    });
  }

  /** Sends bytes that the session has made. */
  protected transmit(bytes: Uint8Array): void {
    this.link.write(bytes);
  }

  protected override drained(): void {
    const resume = this.#resumeWriting;
    this.#resumeWriting = undefined;
    this.#readWhileWaiting = 0;
    resume?.();
    this.wake();
  }

  protected wrote(): void {}

  #createSocket(): Duplex {
    const { Buffer } = process.getBuiltinModule("node:buffer");
    const socket: Duplex = new (process.getBuiltinModule("node:stream").Duplex)({
      read: ignore,
      // One write for many frames, in a copy, since the session uses its buffers again.
      writev: (pieces, done) => {
        this.transmit(Buffer.concat(pieces.map(({ chunk }) => chunk)));
        // Deno writes each frame by itself, so the rest of this turn's are gathered.
        if (ON_DENO) {
          socket.cork();
          soon(() => socket.uncork());
        }
        if (this.link.backlog > HIGH_WATER) this.#resumeWriting = done;
        else done();
      },
      final: (done) => {
        this.closeWhenSent();
        done();
      },
    });
    return socket.on("error", ignore);
  }

  #sendPingFrame(kind: number, value: number): void {
    const payload = process.getBuiltinModule("node:buffer").Buffer.alloc(8);
    payload.writeUInt32BE(kind, 0);
    payload.writeUInt32BE(value, 4);
    this.#unansweredFrames++;
    this.whileOpen(() => this.session.ping(payload, () => this.#unansweredFrames--));
  }

  #pinged(payload: Uint8Array): void {
    const words = new DataView(payload.buffer, payload.byteOffset, 8);
    if (words.getUint32(0) === CLOCK_QUESTION) this.#events.clockAsked?.();
    else if (words.getUint32(0) === CLOCK_ANSWER) this.#events.clockAnswered?.(words.getUint32(4));
  }

  #release(): void {
    this.drained();
    this.session?.destroy();
    this.#socket?.destroy();
  }
}
