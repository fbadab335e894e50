import type { Attachments } from "../../invoker/invocation.ts";
import type { WireLimits } from "../../ports/protocol.ts";
import type { Link } from "../../ports/transport.ts";
import { fromErrorRecord, RpcError, toErrorRecord } from "../../service/error.ts";
import { messageOf } from "../../util/text.ts";
import {
  ANY_DEPTH,
  type Body,
  decodeValue,
  encodeBody,
  encodeValue,
  type Receiver,
  recycle,
  ValueDecoder,
} from "../cbor/codec.ts";
import { DIRECT_SIZE } from "../kit/batch.ts";
import { type ConnectionEvents, FramedConnection } from "../kit/framed_connection.ts";
import { HEADER_SIZE, NO_BODY } from "../kit/framing.ts";
import type { Side } from "../kit/liveness.ts";
import * as F from "./frame.ts";
import { FrameReader } from "./frame_reader.ts";

/** A PING follows each this many bytes. Its PONG proves that they were read, which `backlog` cannot on a WebSocket. */
const MARK_EVERY = 2 ** 20;
/** With this much unconfirmed, values wait. */
const WINDOW = 8 * 2 ** 20;

export interface NativeSession extends ConnectionEvents {
  /** Any frame that the connection does not handle itself. Throwing closes the connection. */
  frame(frame: F.Frame): void;
}

/** What both ends of the native protocol share: how frames and values are written and read, and the send window. */
export class NativeConnection extends FramedConnection {
  /** The features that both ends have. */
  features: readonly string[] = [];

  protected readonly lingerTime = 1000;
  readonly #session: NativeSession;
  readonly #reader = new FrameReader(
    (frame) => this.#receive(frame),
    (length) => this.memory.noRoomForArguments(length, true),
  );
  readonly #decoder = new ValueDecoder();
  #receiver: Receiver = {
    maxDepth: ANY_DEPTH,
    payload: F.HANDSHAKE_PAYLOAD,
    packed: false,
    tables: false,
    values: false,
  };
  #sent = 0;
  #confirmed = 0;
  #nextMark = MARK_EVERY;
  readonly #marks: { nonce: number; sent: number }[] = [];

  constructor(link: Link, side: Side, limits: WireLimits, session: NativeSession) {
    super(link, side, limits, session);
    this.#session = session;
  }

  get writable(): boolean {
    return this.#sent - this.#confirmed < WINDOW || this.ended;
  }

  /** The memory that the value last decoded takes, roughly. */
  get lastDecodedSize(): number {
    return this.#decoder.lastSize;
  }

  /** The handshake is over, and the peer takes bodies of this size, with these features. */
  established(peerPayload: unknown, peerFeatures: unknown): void {
    const { payload } = this.limits;
    const peerHasLimit = typeof peerPayload === "number" && peerPayload >= 1024;
    this.features = F.commonFeatures(peerFeatures);
    this.#reader.limit = payload;
    this.#receiver = {
      maxDepth: ANY_DEPTH,
      payload: peerHasLimit ? Math.min(payload, peerPayload) : payload,
      packed: this.features.includes("packed"),
      tables: this.features.includes("tables"),
      values: this.features.includes("values"),
    };
    this.watch();
  }

  // A sender that takes a value throws, having sent nothing, if that cannot be encoded or is too large. If it gives
  // a promise, the value holds a Blob, and is sent once that has been read.

  encode(value: unknown, attachments?: Attachments): Body {
    return encodeBody(value, this.#receiver, attachments);
  }

  sendGreeting(type: typeof F.HELLO | typeof F.WELCOME, fields: object): void {
    this.#frame(type, 0, 0, F.MAGIC, 0, this.#encodeOwn(fields));
  }

  sendRoute(route: number, names: readonly string[]): void {
    this.#frame(F.ROUTE, 0, route, 0, 0, this.#encodeOwn(names));
  }

  /** `flags` has the kind, and `ATTACHED` if the body was encoded with attachments. */
  sendCall(id: number, route: number, flags: number, timeout: number, body: Uint8Array): void {
    this.#frame(F.CALL, flags, route, id, timeout, body);
  }

  /** Keeps to the window, and throws if too many values wait for it. Gives the size of the body. */
  sendResult(id: number, value: unknown, attachments?: Attachments): number | Promise<number> {
    return this.#deliver(F.RESULT, id, value, attachments);
  }

  /** Likewise. */
  sendError(id: number, error: RpcError, attachments?: Attachments): number | Promise<number> {
    return this.#deliver(F.ERROR, id, toErrorRecord(error), attachments);
  }

  /** Likewise. */
  sendItem(id: number, value: unknown): number | Promise<number> {
    return this.#deliver(F.ITEM, id, value);
  }

  /** For an error that is small, and so need not wait for the window. */
  sendRefusal(id: number, error: RpcError): void {
    this.#frame(F.ERROR, 0, 0, id, 0, this.#encodeOwn(toErrorRecord(error)));
  }

  sendOpened(id: number): void {
    this.#frame(F.OPENED, 0, 0, id, 0);
  }

  sendEnd(id: number): void {
    this.#frame(F.END, 0, 0, id, 0);
  }

  sendCredit(id: number, items: number, bytes: number): void {
    this.#frame(F.CREDIT, 0, items, id, bytes);
  }

  sendCancel(id: number, timedOut: boolean): void {
    this.#frame(F.CANCEL, 0, 0, id, timedOut ? F.TIMED_OUT : 0);
  }

  sendGoAway(): void {
    this.#frame(F.GOAWAY, 0, 0, 0, 0);
  }

  sendPing(nonce: number): void {
    this.#frame(F.PING, 0, 0, 0, nonce);
  }

  sendSignOfLife(): void {
    this.#frame(F.PONG, 0, 0, 0, 0);
  }

  sendClock(reading: number, isAnswer: boolean): void {
    this.#frame(F.CLOCK, isAnswer ? F.ANSWER : 0, 0, 0, reading);
  }

  sendClockQuestion(): void {
    this.#frame(F.CLOCK, 0, 0, 0, 0);
  }

  /** Decodes a body whose value lies `wrappers` levels down, and hands its attachments to `attach`. */
  decode(frame: F.Frame, wrappers: number, attach?: (attachments: Attachments) => void): unknown {
    const attached = frame.flags & F.ATTACHED;
    const maxDepth = this.limits.maxDepth + wrappers + (attached ? 1 : 0);
    const value = this.#decoder.decode(frame.bytes, maxDepth, frame.owned, frame.start, frame.start + frame.length);
    if (!attached) return value;
    if (!Array.isArray(value) || !isAttachments(value[1])) {
      throw new RpcError("invalid_argument", "Attachments must map text to text");
    }
    attach?.(value[1]);
    return value[0];
  }

  override close(error?: RpcError): void {
    if (error) this.#frame(F.CLOSE, 0, 0, F.MAGIC, 0, encodeValue(toErrorRecord(error)));
    super.close(error);
  }

  protected read(chunk: Uint8Array): void {
    try {
      this.#reader.push(chunk);
    } catch (error) {
      this.close(error instanceof RpcError ? error : F.violation(messageOf(error)));
    }
  }

  protected wrote(bodySize: number): void {
    this.#sent += HEADER_SIZE + bodySize;
    if (this.#sent < this.#nextMark) return;
    if (this.#sent - this.#confirmed > 2 * WINDOW + this.#receiver.payload) {
      return this.destroy(new RpcError("unavailable", "the peer does not read what is sent to it"));
    }
    // Unguessable, or a peer could confirm bytes that it never read.
    const nonce = crypto.getRandomValues(new Uint32Array(1))[0] || 1;
    this.#marks.push({ nonce, sent: this.#sent });
    this.#nextMark = this.#sent + MARK_EVERY;
    this.sendPing(nonce);
  }

  /** For the protocol's own values, which hold no Blob. */
  #encodeOwn(value: unknown): Uint8Array {
    return encodeBody(value, { ...this.#receiver, packed: false, values: false }) as Uint8Array;
  }

  #deliver(type: number, id: number, value: unknown, attachments?: Attachments): number | Promise<number> {
    const flags = attachments ? F.ATTACHED : 0;
    this.checkRoomToWait();
    const body = this.encode(value, attachments);
    return body instanceof Uint8Array ? this.#send(type, flags, id, body) : this.#sendOnceRead(type, flags, id, body);
  }

  async #sendOnceRead(type: number, flags: number, id: number, reading: Promise<Uint8Array>): Promise<number> {
    const body = await reading;
    this.checkRoomToWait();
    return this.#send(type, flags, id, body);
  }

  #send(type: number, flags: number, id: number, body: Uint8Array): number {
    if (type === F.ERROR) this.#checkErrorBody(flags, body);
    if (this.writable) this.#frame(type, flags, 0, id, 0, body);
    else this.writeLater(body.length, type << 24 | flags << 16, id, 0, body);
    return body.length;
  }

  /** Data that the consumer would refuse must not take the rest of the error with it. */
  #checkErrorBody(flags: number, body: Uint8Array): void {
    decodeValue(body, this.limits.maxDepth + 3 + (flags & F.ATTACHED ? 1 : 0));
  }

  #frame(type: number, flags: number, route: number, id: number, extra: number, body = NO_BODY): void {
    this.write(body.length, type << 24 | flags << 16 | route, id, extra, body);
    const wasCopied = body.length < DIRECT_SIZE;
    if (wasCopied) recycle(body);
  }

  #receive(frame: F.Frame): void {
    if (this.ended) return;
    const { liveness } = this;
    if (frame.type === F.CLOSE) this.destroy(fromErrorRecord(this.decode(frame, 1)));
    else if (liveness && frame.type === F.PING) {
      this.pinged(frame.length);
      this.#frame(F.PONG, 0, 0, 0, frame.extra);
    } else if (!liveness || frame.type !== F.PONG) this.#session.frame(frame);
    else if (this.#marks[0]?.nonce !== frame.extra) liveness.answered(frame.extra);
    else {
      this.#confirmed = this.#marks.shift()!.sent;
      liveness.heard();
      this.wake();
    }
  }
}

function isAttachments(value: unknown): value is Attachments {
  return !!value && Object.getPrototypeOf(value) === Object.prototype &&
    Object.values(value).every((text) => typeof text === "string");
}
