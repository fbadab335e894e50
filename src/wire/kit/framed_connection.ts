import type { WireLimits } from "../../ports/protocol.ts";
import type { Link } from "../../ports/transport.ts";
import { RpcError } from "../../service/error.ts";
import { now, type Timer } from "../../util/time.ts";
import { Batch } from "./batch.ts";
import { HEADER_SIZE } from "./framing.ts";
import { writeUint32 } from "../../util/bytes.ts";
import { Liveness, type Side } from "./liveness.ts";
import { MemoryAccount, type MemoryLimits } from "./memory.ts";
import { Pacer } from "./pacer.ts";

/** What a waiting frame takes besides its body, roughly. */
const WAITING_FRAME = 512;
/** A body of this size may hold up the pings behind it, on a link as slow as this many bytes a millisecond. */
const LARGE_BODY = 16384, SLOWEST_LINK = 16;

/** What a connection tells the session above it, whatever the protocol. */
export interface ConnectionEvents {
  /** Every frame of a read of `size` bytes has been handed over. */
  chunkRead?(size: number): void;
  /** No more frames will come or go. */
  ended(error: RpcError): void;
  /** The link itself has closed. */
  linkClosed(): void;
}

/** One end of a link that carries frames: batching, liveness, waiting for the send window, and closing. */
export abstract class FramedConnection {
  /** True once no more frames will come or go. */
  ended = false;
  /** When the bytes that are being handed over were read. Only a provider keeps it. */
  readAt = 0;
  /** Until then a large body may still be on its way. */
  sendingUntil = 0;
  /** Set by `watch`. */
  liveness: Liveness | undefined = undefined;
  /** @ignore */
  readonly pacer: Pacer = new Pacer(this);
  /** What this connection's calls hold. */
  readonly memory: MemoryAccount;

  /** The link under it. */
  protected readonly link: Link;
  /** The limits that this end keeps. */
  protected readonly limits: WireLimits;
  /** Which end this is. */
  protected readonly side: Side;
  readonly #events: ConnectionEvents;
  readonly #batch: Batch;
  /** How much of the chunk in hand was pings. */
  #pingBytes = 0;
  #linger: Timer | undefined;
  #waiting: Set<() => void> | undefined;

  /** Reads nothing until `start`. */
  constructor(link: Link, side: Side, limits: WireLimits & MemoryLimits, events: ConnectionEvents) {
    this.link = link;
    this.side = side;
    this.limits = limits;
    this.memory = new MemoryAccount(limits);
    this.#events = events;
    this.#batch = new Batch(link);
  }

  /** Whether a call or a value may be sent now. Frames without one, and refusals, are small and need not wait. */
  abstract readonly writable: boolean;
  /** A closing link is dropped once it has sent nothing for this long. */
  protected abstract readonly lingerTime: number;
  /** Sends a ping. Give its answer to `liveness`. */
  abstract sendPing(nonce: number): void;
  /** The answer to no ping, which tells a consumer that its bytes are being read. */
  abstract sendSignOfLife(): void;
  /** A consumer's clock reading, for `PeerClock`. */
  abstract sendClock(reading: number, isAnswer: boolean): void;
  /** A provider's request for one. */
  abstract sendClockQuestion(): void;
  /** Hands over the frames in a chunk, and ends the connection if they are malformed. */
  protected abstract read(chunk: Uint8Array): void;
  /** The link has sent all that was waiting. */
  protected drained(): void {}
  /** A frame with a body of this size has been written. */
  protected abstract wrote(bodySize: number): void;

  /** Begins to read. */
  start(): void {
    this.link.start({
      data: (chunk) => this.#receive(chunk),
      drain: () => this.drained(),
      close: (cause) => {
        clearTimeout(this.#linger);
        this.#end(new RpcError("unavailable", cause?.message ?? "the connection was closed", { cause }));
        this.#events.linkClosed();
      },
    });
  }

  /** Runs `send` once the connection is writable again, or has ended. */
  whenWritable(send: () => void): void {
    (this.#waiting ??= new Set()).add(send);
  }

  /** Takes back what `whenWritable` was given. */
  stopWaiting(send: () => void): void {
    this.#waiting?.delete(send);
  }

  /** Throws if a value would have to wait for the window, and too many do. */
  checkRoomToWait(): void {
    const noRoom = !this.writable && this.memory.noRoomForReply();
    if (noRoom) throw noRoom;
  }

  /** Sends what is waiting, then closes. `error` is the reason, if there is one. */
  close(error?: RpcError): void {
    if (this.ended) return;
    this.#batch.flush();
    this.#lingerFrom(this.link.backlog);
    this.link.end(error);
    this.#end(error ?? new RpcError("unavailable", "the connection was closed"));
  }

  /** Closes now, with this reason. */
  destroy(error: RpcError): void {
    this.#batch.flush();
    this.link.destroy();
    this.#end(error);
  }

  /** Begins to judge whether the peer is there. */
  protected watch(): void {
    if (this.ended) return;
    this.liveness = new Liveness({
      side: this.side,
      heartbeat: this.limits.heartbeat,
      ping: (nonce) => this.sendPing(nonce),
      dead: (error) => this.destroy(error),
    });
  }

  /** A ping with a body of this size has been read. */
  protected pinged(bodySize: number): void {
    this.#pingBytes += HEADER_SIZE + bodySize;
  }

  /** Writes a frame whose header is these four words. */
  protected write(first: number, second: number, third: number, fourth: number, body: Uint8Array): void {
    if (this.ended) return;
    const at = this.#batch.reserve(HEADER_SIZE);
    const { slab } = this.#batch;
    writeUint32(slab, at, first);
    writeUint32(slab, at + 4, second);
    writeUint32(slab, at + 8, third);
    writeUint32(slab, at + 12, fourth);
    this.#batch.append(body);
    if (body.length >= LARGE_BODY) this.sendingUntil = Math.max(this.sendingUntil, now()) + body.length / SLOWEST_LINK;
    this.wrote(body.length);
  }

  /** Like `write`, for a value that has to wait for the window. It waits as bytes, which can be counted. */
  protected writeLater(first: number, second: number, third: number, fourth: number, body: Uint8Array): void {
    // A copy, or it would keep the whole of the encoder's buffer.
    const copy = new Uint8Array(body);
    const size = copy.length + WAITING_FRAME;
    this.memory.holdReplies(size);
    this.whenWritable(() => {
      this.memory.holdReplies(-size);
      this.write(first, second, third, fourth, copy);
    });
  }

  /** Runs what waits for the window, for as long as that stays open. */
  protected wake(): void {
    for (const send of this.#waiting ?? []) {
      if (!this.writable) return;
      this.#waiting!.delete(send);
      send();
    }
  }

  #receive(chunk: Uint8Array): void {
    if (this.ended) return;
    if (this.side === "provider") this.readAt = now();
    // A consumer that talks but reads nothing is as good as dead.
    const wasWritable = this.writable;
    this.#pingBytes = 0;
    this.read(chunk);
    if (this.ended) return;
    // A provider's own pings do not show that it gets what we send.
    const showsLife = this.side === "provider" ? wasWritable : chunk.length > this.#pingBytes;
    if (showsLife) this.liveness?.heard();
    this.#events.chunkRead?.(chunk.length);
  }

  #lingerFrom(backlog: number): void {
    const { link } = this;
    const check = (): void => link.backlog < backlog ? this.#lingerFrom(link.backlog) : link.destroy();
    this.#linger = setTimeout(check, this.lingerTime);
  }

  #end(error: RpcError): void {
    if (this.ended) return;
    this.ended = true;
    this.liveness?.stop(error);
    this.#events.ended(error);
    this.wake();
  }
}
