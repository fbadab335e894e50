import type { Call } from "../../../src/invoker/call.ts";
import { type Address, formatAddress } from "../../../src/ports/address.ts";
import type { ChannelOptions } from "../../../src/ports/protocol.ts";
import type { Link } from "../../../src/ports/transport.ts";
import { refusal, RpcError } from "../../../src/service/error.ts";
import { type Deferred, deferred } from "../../../src/util/deferred.ts";
import type { ChannelSession } from "../../../src/wire/kit/channel.ts";
import { tooLarge } from "../../../src/wire/native/frame.ts";
import { CallTable } from "../../../src/wire/kit/call_table.ts";
import { CANCEL, Connection, FOR_GOOD, READ_ONLY, type Session, WRITABLE } from "./connection.ts";
import * as F from "./frame.ts";
import { readReply } from "./reply.ts";
import type { RequestWriter } from "./request.ts";
import { noStreams } from "../../java/calls/routes.ts";

interface Pending {
  readonly call: Call;
  readonly resolve: (value: unknown) => void;
  readonly reject: (error: unknown) => void;
  readonly cancel: (error: RpcError) => void;
  /** Set until the call has been written. */
  unsent: (() => void) | undefined;
}

/** Ids stay small integers, which engines keep unboxed. Zero is for heartbeats. */
const LAST_ID = 2 ** 30 - 1;
/** The protocol has no way for a provider to tell its own limit. */
const MAX_CALLS = 65536;

export const STOPPING = "the provider is stopping";

/** The consumer's end of one connection. */
export class ConsumerSession implements Session, ChannelSession {
  /** True while the provider wants no calls, on this connection or on a new one. */
  readOnly = false;

  readonly #released: Deferred<void> = deferred();
  readonly #answered: Deferred<RpcError | undefined> = deferred();
  readonly #connection: Connection;
  readonly #address: Address;
  readonly #options: ChannelOptions;
  readonly #lost: (error: Error) => void;
  readonly #pending = new CallTable<Pending>();
  #lastId = 0;
  #draining = false;
  #pong: Deferred<void> | undefined;

  constructor(link: Link, address: Address, options: ChannelOptions, lost: (error: Error) => void) {
    this.#connection = new Connection(link, options, this);
    this.#address = address;
    this.#options = options;
    this.#lost = lost;
  }

  get released(): Promise<void> {
    return this.#released.promise;
  }

  /**
   * The protocol has no handshake, so a heartbeat stands in for one. A Java provider that is stopping or full accepts a
   * connection and then closes it, and a call sent meanwhile could not be told from one that ran.
   */
  async greet(signal: AbortSignal): Promise<void> {
    const abort = (): void => this.destroy();
    signal.addEventListener("abort", abort);
    if (signal.aborted) abort();
    this.#connection.probe(0);
    const cause = await this.#answered.promise;
    signal.removeEventListener("abort", abort);
    if (!cause) return;
    this.destroy();
    await this.released;
    if (cause.code !== "unavailable") throw cause;
    const tls = this.#address.tls ? "may have refused this client's certificate" : "may expect TLS (sslEnabled)";
    throw new Error(`${cause.message}; the provider may be stopping or at its limit of connections, or ${tls}`, {
      cause,
    });
  }

  invoke(writer: RequestWriter, call: Call): Promise<unknown> {
    const { kind, name } = call.method;
    if (kind !== "unary" && kind !== "oneway") {
      return Promise.reject(refusal("invalid_argument", noStreams(`${call.service.key}.${name}`)));
    }
    if (this.#pending.entries.size >= MAX_CALLS) {
      return Promise.reject(refusal("limit_exceeded", `${MAX_CALLS} calls are in flight on one connection`));
    }
    return new Promise((resolve, reject) => {
      let id = this.#lastId;
      do id = id === LAST_ID ? 1 : id + 1; while (this.#pending.entries.has(id));
      this.#lastId = id;
      const cancel = (error: RpcError): void => this.#abandon(id, pending, error);
      const pending: Pending = { call, resolve, reject, cancel, unsent: undefined };
      this.#pending.entries.set(id, pending);
      call.onCancel(cancel);
      if (this.#connection.writable) this.#send(id, writer, pending);
      else this.#connection.whenWritable(pending.unsent = () => this.#send(id, writer, pending));
    });
  }

  drain(): void {
    this.#draining = true;
    if (this.#pending.entries.size === 0) this.#connection.close();
  }

  destroy(): void {
    this.#connection.destroy(new RpcError("unavailable", "this application closed it"));
  }

  ping(): Promise<void> {
    this.#connection.probe(0);
    return (this.#pong ??= deferred()).promise;
  }

  probed(): void {
    this.#pong?.resolve();
    this.#pong = undefined;
    this.#answered.resolve(undefined);
  }

  /** Java says it once, on the connections open then. A new one would take calls, so this one is kept to hear more. */
  event(name: string, { high, low }: F.FrameId): void {
    if (name === READ_ONLY) {
      this.readOnly = high !== 0 || low !== FOR_GOOD;
      this.#lost(new Error(STOPPING));
      if (!this.readOnly) this.drain();
    } else if (name === WRITABLE && this.readOnly) {
      this.readOnly = false;
      this.drain();
    }
  }

  frame(frame: F.Frame): void {
    const pending = this.#pendingFor(frame);
    if (!pending) return;
    try {
      pending.resolve(readReply(frame, pending.call, this.#options));
    } catch (error) {
      pending.reject(error);
    }
    this.#remove(frame.low, pending);
  }

  oversized(header: F.Frame): void {
    const pending = this.#pendingFor(header);
    if (!pending) return;
    this.#fail(header.low, pending, new RpcError("too_large", tooLarge(header.length, this.#options.payload)));
  }

  ended(cause: RpcError): void {
    const message = `The connection to ${formatAddress(this.#address)} was lost: ${cause.message}`;
    this.readOnly = false;
    this.#answered.resolve(cause);
    this.#pong?.reject(refusal("unavailable", message, cause));
    this.#lost(cause);
    for (const [id, pending] of this.#pending.entries) {
      this.#fail(id, pending, new RpcError("unavailable", message, { neverRan: !!pending.unsent, cause }));
    }
  }

  linkClosed(): void {
    this.#released.resolve();
  }

  /** Undefined for a call given up on, and for a request: Java's callbacks, which nothing here asks for. */
  #pendingFor({ flags, high, low }: F.Frame): Pending | undefined {
    if (flags & F.REQUEST || high !== 0) return undefined;
    if (low === 0) this.probed();
    return this.#pending.entries.get(low);
  }

  #send(id: number, writer: RequestWriter, pending: Pending): void {
    const oneway = pending.call.method.kind === "oneway";
    pending.unsent = undefined;
    try {
      this.#connection.send(F.REQUEST | (oneway ? 0 : F.TWO_WAY) | F.HESSIAN2, 0, 0, id, writer.write(pending.call));
    } catch (error) {
      const { code, message, cause } = error as RpcError;
      return this.#fail(id, pending, refusal(code, message, cause));
    }
    if (!oneway) return;
    this.#remove(id, pending);
    pending.resolve(undefined);
  }

  #abandon(id: number, pending: Pending, error: RpcError): void {
    if (this.#pending.entries.get(id) !== pending) return;
    // The provider keeps the deadline by itself.
    if (!pending.unsent && error.code !== "timeout") this.#connection.announce(CANCEL, id);
    this.#fail(id, pending, error);
  }

  #fail(id: number, pending: Pending, error: unknown): void {
    this.#remove(id, pending);
    pending.reject(error);
  }

  #remove(id: number, pending: Pending): void {
    this.#pending.delete(id);
    pending.call.offCancel(pending.cancel);
    if (pending.unsent) this.#connection.stopWaiting(pending.unsent);
    if (this.#draining) this.drain();
  }
}
