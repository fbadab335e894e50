import { RpcError } from "../../../mod.ts";
import {
  type ConnectionEvents,
  FramedConnection,
  type Link,
  type Side,
  type WireLimits,
} from "../../../src/adapter.ts";
import { messageOf } from "../../util.ts";
import { NULL } from "../../java/hessian/tokens.ts";
import * as F from "./frame.ts";
import { textOf } from "./serializations.ts";

/** With this much unsent, calls and replies wait. */
const WINDOW = 4 * 2 ** 20;
/** Java's own limit on the body of an event. */
const LONGEST_EVENT = 15;
const HEARTBEAT_BODY = Uint8Array.of(NULL);

/** The provider is stopping. */
export const READ_ONLY = "R";
/** It is not stopping after all. */
export const WRITABLE = "W";
/** Dunnart's own event, which Java ignores: the caller no longer wants the call with this id. */
export const CANCEL = "C";
/** Dunnart's own too. From a provider it asks for the consumer's clock; from a consumer its id has a reading. */
export const CLOCK = "T";
/** The high half of a `CLOCK` event's id, when that answers a question. */
export const ANSWER = 1;
/**
 * "DNRT". As the id of a read-only event it says that the port has closed, so that no `WRITABLE` will follow. As the
 * high half of a heartbeat's id it offers `CLOCK` events, and the low half is a first reading.
 */
export const DUNNART = 0x444e5254;
/** The high half of a heartbeat's id when the low half is a ping's nonce. A call's is zero. */
const PING = 1;

export interface DubboSession extends F.FrameReceiver, ConnectionEvents {
  /** A one-way event. */
  event(name: string, id: F.FrameId): void;
  /** A consumer's first heartbeat has offered its clock. */
  greetedWith?(reading: number): void;
  /** That heartbeat has been answered. */
  greetingAnswered?(): void;
}

/** What both ends of the dubbo protocol share: how frames are written and read, events, and the send window. */
export class DubboConnection extends FramedConnection {
  protected readonly lingerTime = 5000;
  readonly #session: DubboSession;
  readonly #reader: F.FrameReader;
  #congested = false;

  constructor(link: Link, side: Side, limits: WireLimits, session: DubboSession) {
    super(link, side, limits, session);
    this.#session = session;
    this.#reader = new F.FrameReader(limits.payload, {
      frame: (frame) => this.#receive(frame),
      oversized: (header) => {
        if (header.flags & F.EVENT) throw new RpcError("serialization", "the peer sent an oversized event");
        if (!this.ended) session.oversized(header);
      },
    });
  }

  get writable(): boolean {
    return !this.#congested || this.ended;
  }

  override start(): void {
    super.start();
    this.watch();
  }

  sendRequest(id: number, twoWay: boolean, body: Uint8Array): void {
    this.#frame(F.REQUEST | (twoWay ? F.TWO_WAY : 0) | F.HESSIAN2, 0, 0, id, body);
  }

  /** Keeps to the window. Call `checkRoomToWait` first. */
  sendResult({ high, low }: F.FrameId, body: Uint8Array): void {
    if (this.writable) this.#frame(F.HESSIAN2, F.OK, high, low, body);
    else this.writeLater(F.MAGIC << 16 | F.HESSIAN2 << 8 | F.OK, high, low, body.length, body);
  }

  sendError({ high, low }: F.FrameId, status: number, body: Uint8Array): void {
    this.#frame(F.HESSIAN2, status, high, low, body);
  }

  sendGreeting(reading: number): void {
    this.#heartbeat(DUNNART, reading);
  }

  sendPing(nonce: number): void {
    this.#heartbeat(PING, nonce);
  }

  sendSignOfLife(): void {
    this.#frame(F.EVENT | F.HESSIAN2, F.OK, PING, 0, HEARTBEAT_BODY);
  }

  sendReadOnly(): void {
    this.#event(READ_ONLY, 0, DUNNART);
  }

  sendCancel(id: number): void {
    this.#event(CANCEL, 0, id);
  }

  sendClock(reading: number, isAnswer: boolean): void {
    this.#event(CLOCK, isAnswer ? ANSWER : 0, reading);
  }

  sendClockQuestion(): void {
    this.#event(CLOCK, DUNNART, 0);
  }

  protected read(chunk: Uint8Array): void {
    try {
      this.#reader.push(chunk);
    } catch (cause) {
      this.destroy(new RpcError("serialization", messageOf(cause), { cause }));
    }
  }

  protected wrote(): void {
    if (this.#congested || this.link.backlog < WINDOW) return;
    this.#congested = true;
    // A consumer that does not read its replies is not read from, so nothing piles up for it.
    if (this.side === "provider") this.link.pause();
  }

  protected override drained(): void {
    if (this.writable) return;
    this.#congested = false;
    this.liveness?.heard();
    this.wake();
    if (this.side === "provider" && !this.#congested) this.link.resume();
  }

  #frame(flags: number, status: number, high: number, low: number, body: Uint8Array): void {
    this.write(F.MAGIC << 16 | flags << 8 | status, high, low, body.length, body);
  }

  #heartbeat(high: number, low: number): void {
    this.#frame(F.REQUEST | F.TWO_WAY | F.EVENT | F.HESSIAN2, 0, high, low, HEARTBEAT_BODY);
  }

  #event(name: string, high: number, low: number): void {
    this.#frame(F.REQUEST | F.EVENT | F.HESSIAN2, 0, high, low, Uint8Array.of(1, name.charCodeAt(0)));
  }

  #receive(frame: F.Frame): void {
    const { flags, high, low, bytes, start, length } = frame;
    if (this.ended) return;
    const isReply = !(flags & F.REQUEST);
    // Java answers a heartbeat that it cannot decode with an ordinary error.
    if (isReply && high === PING) return this.liveness?.answered(low);
    if (isReply && high === DUNNART) return this.#session.greetingAnswered?.();
    if (!(flags & F.EVENT)) return this.#session.frame(frame);
    if (isReply) return this.#session.greetingAnswered?.();
    if (length > LONGEST_EVENT) throw new RpcError("serialization", "the peer sent an oversized event");
    if (!(flags & F.TWO_WAY)) return this.#session.event(textOf(frame), frame);
    this.pinged(length);
    // A peer that is behind in reading has plenty to hear already.
    if (!this.writable) return;
    if (high === DUNNART) this.#session.greetedWith?.(low >>> 0);
    // A heartbeat's body is null in the sender's serialization, whichever that is, so it serves as the reply's too.
    this.#frame(F.EVENT | flags & F.SERIALIZATION, F.OK, high, low, bytes.subarray(start, start + length));
  }
}
