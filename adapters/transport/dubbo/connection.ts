import type { WireLimits } from "../../../src/ports/protocol.ts";
import type { Link } from "../../../src/ports/transport.ts";
import { RpcError } from "../../../src/service/error.ts";
import { messageOf } from "../../../src/util/text.ts";
import type { Timer } from "../../../src/util/time.ts";
import { Batch } from "../../../src/wire/kit/batch.ts";
import { writeUint32 } from "../../../src/wire/native/frame.ts";
import { Heartbeat } from "../../../src/wire/kit/heartbeat.ts";
import * as F from "./frame.ts";
import { NULL } from "../../java/hessian/tokens.ts";
import { textOf } from "./serializations.ts";

/** With this much unsent, calls and replies wait. */
const WINDOW = 4 * 2 ** 20;
/** A closing link is dropped once it has sent nothing for this long. */
const LINGER = 5000;
/** Java's own limit on the body of an event. */
const LONGEST_EVENT = 15;
const HEARTBEAT_BODY = Uint8Array.of(NULL);

/** The provider is stopping. */
export const READ_ONLY = "R";
/** It is not stopping after all. */
export const WRITABLE = "W";
/** As the id of a read-only event, Dunnart's sign that the port has closed, so that no `WRITABLE` will follow. */
export const FOR_GOOD = 0x444e5254;
/** Dunnart's own event, which Java ignores: the caller no longer wants the call with this id. */
export const CANCEL = "C";

export interface Session extends F.FrameReceiver {
  /** A one-way event. */
  event(name: string, id: F.FrameId): void;
  /** The answer to a heartbeat. */
  probed(id: F.FrameId): void;
  /** The peer has fallen behind in reading, or has caught up. */
  congested?(congested: boolean): void;
  /** No more frames will come or go. */
  ended(error: RpcError): void;
  /** The link itself has closed. */
  linkClosed(): void;
}

/** What both ends share: framing, events, heartbeats, the send window and closing. */
export class Connection {
  ended = false;
  /** Whether a call or a reply may be sent now. */
  writable = true;

  readonly #link: Link;
  readonly #session: Session;
  readonly #batch: Batch;
  readonly #reader: F.FrameReader;
  readonly #heartbeat: Heartbeat;
  #linger: Timer | undefined;
  #waiting: Set<() => void> | undefined;

  constructor(link: Link, { payload, heartbeat }: WireLimits, session: Session) {
    this.#link = link;
    this.#session = session;
    this.#batch = new Batch(link);
    this.#reader = new F.FrameReader(payload, {
      frame: (frame) => this.#receive(frame),
      oversized: (header) => {
        if (header.flags & F.EVENT) throw new RpcError("serialization", "the peer sent an oversized event");
        if (!this.ended) session.oversized(header);
      },
    });
    this.#heartbeat = new Heartbeat(
      heartbeat,
      () => this.probe(0),
      () => this.destroy(new RpcError("unavailable", `the peer missed its heartbeats for ${3 * heartbeat} ms`)),
    );
    link.start({
      data: (chunk) => this.#read(chunk),
      drain: () => this.#drained(),
      close: (cause) => {
        clearTimeout(this.#linger);
        this.#end(new RpcError("unavailable", cause?.message ?? "the connection was closed", { cause }));
        session.linkClosed();
      },
    });
  }

  /** Runs `send` once the connection is writable again, or has ended. */
  whenWritable(send: () => void): void {
    (this.#waiting ??= new Set()).add(send);
  }

  stopWaiting(send: () => void): void {
    this.#waiting?.delete(send);
  }

  send(flags: number, status: number, high: number, low: number, body: Uint8Array): void {
    if (this.ended) return;
    const at = this.#batch.reserve(F.HEADER_SIZE);
    const { slab } = this.#batch;
    writeUint32(slab, at, F.MAGIC << 16 | flags << 8 | status);
    writeUint32(slab, at + 4, high);
    writeUint32(slab, at + 8, low);
    writeUint32(slab, at + 12, body.length);
    this.#batch.append(body);
    if (this.writable && this.#link.backlog >= WINDOW) {
      this.writable = false;
      this.#session.congested?.(true);
    }
  }

  probe(id: number): void {
    this.send(F.REQUEST | F.TWO_WAY | F.EVENT | F.HESSIAN2, 0, 0, id, HEARTBEAT_BODY);
  }

  announce(event: typeof READ_ONLY | typeof CANCEL, id: number): void {
    this.send(F.REQUEST | F.EVENT | F.HESSIAN2, 0, 0, id, Uint8Array.of(1, event.charCodeAt(0)));
  }

  /** Sends what is waiting, then closes. */
  close(): void {
    if (this.ended) return;
    this.#batch.flush();
    this.#lingerFrom(this.#link.backlog);
    this.#link.end();
    this.#end(new RpcError("unavailable", "the connection was closed"));
  }

  destroy(error: RpcError): void {
    this.#batch.flush();
    this.#link.destroy();
    this.#end(error);
  }

  #lingerFrom(backlog: number): void {
    const link = this.#link;
    this.#linger = setTimeout(() => link.backlog < backlog ? this.#lingerFrom(link.backlog) : link.destroy(), LINGER);
  }

  #read(chunk: Uint8Array): void {
    if (this.ended) return;
    this.#heartbeat.heard = true;
    try {
      this.#reader.push(chunk);
    } catch (cause) {
      this.destroy(new RpcError("serialization", messageOf(cause), { cause }));
    }
  }

  #receive(frame: F.Frame): void {
    const { flags, bytes, start, length } = frame;
    if (this.ended) return;
    if (!(flags & F.EVENT)) return this.#session.frame(frame);
    if (!(flags & F.REQUEST)) return this.#session.probed(frame);
    if (length > LONGEST_EVENT) throw new RpcError("serialization", "the peer sent an oversized event");
    if (!(flags & F.TWO_WAY)) return this.#session.event(textOf(frame), frame);
    // A heartbeat's body is null in the sender's serialization, whichever that is, so it serves as the reply's too.
    // A peer that is behind in reading has plenty to hear already.
    if (this.writable) {
      this.send(F.EVENT | flags & F.SERIALIZATION, F.OK, frame.high, frame.low, bytes.subarray(start, start + length));
    }
  }

  #drained(): void {
    if (this.writable || this.ended) return;
    this.writable = this.#heartbeat.heard = true;
    this.#wake();
    if (this.writable) this.#session.congested?.(false);
  }

  #end(error: RpcError): void {
    if (this.ended) return;
    this.ended = this.writable = true;
    this.#heartbeat.stop();
    this.#session.ended(error);
    this.#wake();
  }

  #wake(): void {
    for (const send of this.#waiting ?? []) {
      if (!this.writable) return;
      this.#waiting!.delete(send);
      send();
    }
  }
}
