import type { Attachments } from "../../invoker/invocation.ts";
import type { WireLimits } from "../../ports/protocol.ts";
import type { Link } from "../../ports/transport.ts";
import { fromErrorRecord, RpcError, toErrorRecord } from "../../service/error.ts";
import { messageOf } from "../../util/text.ts";
import type { Timer } from "../../util/time.ts";
import { Batch } from "../kit/batch.ts";
import { decodeValue, encodeValue } from "../cbor/codec.ts";
import { FEATURES } from "../cbor/cbor_x.ts";
import * as F from "./frame.ts";
import { FrameReader } from "./frame_reader.ts";
import { Heartbeat } from "../kit/heartbeat.ts";
import { Pacer } from "../kit/pacer.ts";

/** A PING follows each this many bytes. Its PONG proves that they were read, which `backlog` cannot on a WebSocket. */
const MARK_EVERY = 2 ** 20;
/** With this much unconfirmed, values wait. */
const WINDOW = 8 * 2 ** 20;
/** What a waiting frame takes besides its body, roughly. */
const WAITING_FRAME = 512;
/** A closing link is dropped once it has sent nothing for this long. */
const LINGER = 1000;

/** The memory that one connection's arguments may take, and again the replies that wait for its peer to read. */
export function mostHeld({ payload }: WireLimits): number {
  return Math.max(32 * 2 ** 20, 16 * payload);
}

export function commonFeatures(peers: unknown): string[] {
  return FEATURES.filter((name) => Array.isArray(peers) && peers.includes(name));
}

export interface Session {
  /** Any frame that the connection does not handle itself. Throwing closes the connection. */
  frame(frame: F.Frame): void;
  /** The answer to a ping. */
  probed?(): void;
  /** No more frames will come or go. */
  ended(error: RpcError): void;
  /** The link itself has closed. */
  linkClosed(): void;
}

/** What both ends of the native protocol share: framing, heartbeats, the send window and closing. */
export class Connection {
  ended = false;
  /** The largest body to send. */
  sendLimit: number = F.HANDSHAKE_PAYLOAD;
  readonly pacer: Pacer = new Pacer(this);

  readonly #link: Link;
  readonly #limits: WireLimits;
  readonly #session: Session;
  readonly #batch: Batch;
  readonly #reader = new FrameReader((frame) => this.#receive(frame));
  #heartbeat: Heartbeat | undefined;
  #linger: Timer | undefined;
  #tables = false;
  #sent = 0;
  #confirmed = 0;
  #nextMark = MARK_EVERY;
  readonly #marks: { nonce: number; sent: number }[] = [];
  #waiting: Set<() => void> | undefined;
  #waitingSize = 0;

  constructor(link: Link, limits: WireLimits, session: Session) {
    this.#link = link;
    this.#limits = limits;
    this.#session = session;
    this.#batch = new Batch(link);
  }

  start(): void {
    this.#link.start({
      data: (chunk) => {
        if (this.ended) return;
        // A peer that talks but reads nothing is as good as dead.
        if (this.#heartbeat && this.writable) this.#heartbeat.heard = true;
        try {
          this.#reader.push(chunk);
        } catch (error) {
          this.close(error instanceof RpcError ? error : F.violation(messageOf(error)));
        }
      },
      close: (cause) => {
        clearTimeout(this.#linger);
        this.#end(new RpcError("unavailable", cause?.message ?? "the connection was closed", { cause }));
        this.#session.linkClosed();
      },
    });
  }

  /** The handshake is over, and the peer takes bodies of this size, with these features. */
  established(peerPayload: unknown, peerFeatures: unknown): void {
    const { payload, heartbeat } = this.#limits;
    this.#tables = commonFeatures(peerFeatures).includes("tables");
    this.#reader.limit = payload;
    this.sendLimit = typeof peerPayload === "number" && peerPayload >= 1024 ? Math.min(payload, peerPayload) : payload;
    this.#heartbeat = new Heartbeat(
      heartbeat,
      () => this.signal(F.PING, 0),
      () => this.destroy(new RpcError("unavailable", `the peer missed its heartbeats for ${3 * heartbeat} ms`)),
    );
  }

  /** Whether a value may be sent now. Frames without one, and refusals, are small and need not wait. */
  get writable(): boolean {
    return this.#sent - this.#confirmed < WINDOW;
  }

  /** Runs `send` once the connection is writable again, or has ended. */
  whenWritable(send: () => void): void {
    (this.#waiting ??= new Set()).add(send);
  }

  stopWaiting(send: () => void): void {
    this.#waiting?.delete(send);
  }

  /** Throws, having sent nothing, if the value cannot be encoded or is too large. Gives the size of the body. */
  send(type: number, id: number, value: unknown, attachments?: Attachments, flags = 0, route = 0, extra = 0): number {
    const body = this.#encode(value, attachments);
    this.#write(type, attachments ? flags | F.ATTACHED : flags, route, id, extra, body);
    return body.length;
  }

  /** Like `send`, but keeps to the window. The value waits as bytes, which can be counted, and throws if too many do. */
  deliver(type: number, id: number, value: unknown, attachments?: Attachments): number {
    if (this.writable) return this.send(type, id, value, attachments);
    const limit = mostHeld(this.#limits);
    if (this.#waitingSize > limit) {
      throw new RpcError(
        "limit_exceeded",
        `Over ${limit} bytes wait to be read: ask for less at once, or raise payload`,
      );
    }
    // A copy, or it would keep the whole of the encoder's buffer.
    const body = new Uint8Array(this.#encode(value, attachments));
    this.#waitingSize += body.length + WAITING_FRAME;
    const flags = attachments ? F.ATTACHED : 0;
    this.whenWritable(() => {
      this.#waitingSize -= body.length + WAITING_FRAME;
      this.#write(type, flags, 0, id, 0, body);
    });
    return body.length;
  }

  /** Sends a frame that has no body. */
  signal(type: number, id: number, route = 0, extra = 0): void {
    this.#write(type, 0, route, id, extra, F.NO_BODY);
  }

  /** Decodes a body whose value lies `wrappers` levels down, and hands its attachments to `attach`. */
  read(frame: F.Frame, wrappers: number, attach?: (attachments: Attachments) => void): unknown {
    const attached = frame.flags & F.ATTACHED;
    const value = decodeValue(frame.body, this.#limits.maxDepth + wrappers + (attached ? 1 : 0), frame.owned);
    if (!attached) return value;
    const attachments = Array.isArray(value) && value[1];
    if (
      !attachments || Object.getPrototypeOf(attachments) !== Object.prototype ||
      Object.values(attachments).some((text) => typeof text !== "string")
    ) throw new RpcError("invalid_argument", "Attachments must map text to text");
    attach?.(attachments);
    return (value as unknown[])[0];
  }

  /** Sends what is waiting, and the reason if there is one, then closes. */
  close(error?: RpcError): void {
    if (this.ended) return;
    if (error) this.#write(F.CLOSE, 0, 0, F.MAGIC, 0, encodeValue(toErrorRecord(error)));
    this.#batch.flush();
    const linger = (backlog: number): void => {
      this.#linger = setTimeout(
        () => this.#link.backlog < backlog ? linger(this.#link.backlog) : this.#link.destroy(),
        LINGER,
      );
    };
    linger(this.#link.backlog);
    this.#link.end();
    this.#end(error ?? new RpcError("unavailable", "the connection was closed"));
  }

  destroy(error: RpcError): void {
    this.#batch.flush();
    this.#link.destroy();
    this.#end(error);
  }

  #end(error: RpcError): void {
    if (this.ended) return;
    this.ended = true;
    this.#confirmed = Infinity;
    this.#heartbeat?.stop();
    this.#session.ended(error);
    this.#wake();
  }

  #encode(value: unknown, attachments?: Attachments): Uint8Array {
    const body = encodeValue(attachments ? [value, attachments] : value, undefined, this.#tables);
    if (body.length > this.sendLimit) throw new RpcError("too_large", F.tooLarge(body.length, this.sendLimit));
    return body;
  }

  #write(type: number, flags: number, route: number, id: number, extra: number, body: Uint8Array): void {
    if (this.ended) return;
    const at = this.#batch.reserve(F.HEADER_SIZE);
    const slab = this.#batch.slab;
    F.writeUint32(slab, at, body.length);
    F.writeUint32(slab, at + 4, type << 24 | flags << 16 | route);
    F.writeUint32(slab, at + 8, id);
    F.writeUint32(slab, at + 12, extra);
    this.#batch.append(body);
    this.#sent += F.HEADER_SIZE + body.length;
    if (this.#sent >= this.#nextMark) this.#mark();
  }

  #mark(): void {
    if (this.#sent - this.#confirmed > 2 * WINDOW + this.sendLimit) {
      return this.destroy(new RpcError("unavailable", "the peer does not read what is sent to it"));
    }
    // Unguessable, or a peer could confirm bytes that it never read.
    const nonce = crypto.getRandomValues(new Uint32Array(1))[0] || 1;
    this.#marks.push({ nonce, sent: this.#sent });
    this.#nextMark = this.#sent + MARK_EVERY;
    this.signal(F.PING, 0, 0, nonce);
  }

  #receive(frame: F.Frame): void {
    if (this.ended) return;
    if (frame.type === F.CLOSE) this.destroy(fromErrorRecord(this.read(frame, 1)));
    else if (!this.#heartbeat || frame.type > F.PONG || frame.type < F.PING) this.#session.frame(frame);
    else if (frame.type === F.PING) this.signal(F.PONG, 0, 0, frame.extra);
    else if (frame.extra === 0) this.#session.probed?.();
    else if (this.#marks[0]?.nonce === frame.extra) {
      this.#confirmed = this.#marks.shift()!.sent;
      this.#heartbeat.heard = true;
      this.#wake();
    }
  }

  #wake(): void {
    for (const send of this.#waiting ?? []) {
      if (!this.writable) return;
      this.#waiting!.delete(send);
      send();
    }
  }
}
