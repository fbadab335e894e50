import type { Call } from "../../ports/call.ts";
import { refusal, RpcError } from "../../service/error.ts";
import { deferred, ignore } from "../../util/deferred.ts";
import { now } from "../../util/time.ts";
import { CallTable } from "./call_table.ts";
import type { ChannelSession } from "./channel.ts";
import type { ConnectionEvents, FramedConnection } from "./framed_connection.ts";
import type { Liveness } from "./liveness.ts";
import { clockReading } from "./peer_clock.ts";

/** Ids stay small integers, which engines keep unboxed. Zero is never one. */
const LAST_ID = 2 ** 30 - 1;

/** What a protocol keeps for a call that streams. */
export interface PendingStreams {
  /** The call is over, with this error if it failed. */
  end(error?: unknown): void;
}

/** A call that waits for its reply. */
export interface Pending<Streams> {
  /** Its number on the connection. */
  readonly id: number;
  /** The call. */
  readonly call: Call;
  /** @ignore */
  readonly resolve: (value: unknown) => void;
  /** @ignore */
  readonly reject: (error: unknown) => void;
  /** @ignore */
  readonly cancel: (error: RpcError) => void;
  /** Set until the call has been written. */
  unsent: (() => void) | undefined;
  /** What the protocol keeps for its streams, if it has any. */
  streams: Streams | undefined;
}

/**
 * The consumer's end of one connection, as far as protocols agree: its handshake's outcome, and the calls that wait for
 * their replies. `Route` is what the protocol needs, besides the call, to write one.
 */
export abstract class PendingCalls<Route, Streams extends PendingStreams = never>
  implements ChannelSession, ConnectionEvents {
  /** The connection that the calls go on. */
  protected abstract readonly connection: FramedConnection;
  /** The provider's address, for messages. */
  protected readonly label: string;
  /** Tells the channel that this session takes no new call. */
  protected readonly lost: (error: Error) => void;
  readonly #released = deferred();
  /** Resolves to the reason if the handshake failed. */
  readonly #greeted = deferred<RpcError | undefined>();
  readonly #calls = new CallTable<Pending<Streams>>();
  #lastId = 0;
  #draining = false;
  #sendsClock = false;
  #lastReading = -1;

  /** `label` is the provider's address, and `lost` comes from the channel. */
  constructor(label: string, lost: (error: Error) => void) {
    this.label = label;
    this.lost = lost;
  }

  /**
   * Writes a call, whose timeout counts from `time`. Throws an `RpcError`, having written no part of it, if it cannot.
   * If a Blob must be read first, it writes nothing and promises the body, with which it is then called again.
   */
  protected abstract sendCall(
    id: number,
    route: Route,
    call: Call,
    time: number,
    body?: Uint8Array,
  ): void | Promise<Uint8Array>;
  /** Tells the provider that the caller has given up. */
  protected abstract sendCancel(id: number, reason: RpcError): void;

  get released(): Promise<void> {
    return this.#released.promise;
  }

  get liveness(): Liveness | undefined {
    return this.connection.liveness;
  }

  /** A provider that reads our clock also gives signs of life while it reads a large call. */
  get sendingUntil(): number {
    return this.#sendsClock ? 0 : this.connection.sendingUntil;
  }

  drain(): void {
    this.#draining = true;
    if (this.#calls.entries.size === 0) this.connection.close();
  }

  destroy(reason = "this application closed it"): void {
    this.connection.destroy(new RpcError("unavailable", reason));
  }

  /** The provider has asked for a reading of our clock. From now on each call has a recent one ahead of it. */
  clockAsked(): void {
    this.#sendsClock = true;
    this.connection.sendClock(this.#lastReading = clockReading(now()), true);
  }

  ended(cause: RpcError): void {
    const message = `The connection to ${this.label} was lost: ${cause.message}`;
    this.#greeted.resolve(cause);
    this.lost(cause);
    for (const pending of [...this.#calls.entries.values()]) {
      this.fail(pending, new RpcError("unavailable", message, { neverRan: !!pending.unsent, cause }));
    }
  }

  linkClosed(): void {
    this.#released.resolve();
  }

  /** How many calls wait for their replies. */
  protected get callsInFlight(): number {
    return this.#calls.entries.size;
  }

  /** Starts the connection, runs `sendGreeting` and waits for `greeted`. If that fails, nothing is left open. */
  protected async greet(signal: AbortSignal, sendGreeting: (reading: number) => void): Promise<void> {
    const abort = (): void => this.destroy();
    const began = now();
    signal.addEventListener("abort", abort);
    try {
      this.connection.start();
      sendGreeting(clockReading(began));
      if (signal.aborted) abort();
      const cause = await this.#greeted.promise;
      if (cause) throw cause;
      this.liveness?.noteRoundTrip(now() - began);
    } catch (error) {
      this.destroy();
      await this.released;
      throw error;
    } finally {
      signal.removeEventListener("abort", abort);
    }
  }

  /** The provider has answered the greeting. */
  protected greeted(): void {
    this.#greeted.resolve(undefined);
  }

  /** Sends a call when the window allows, and gives its outcome. */
  protected begin(route: Route, call: Call): Promise<unknown> {
    return new Promise((resolve, reject) => {
      let id = this.#lastId;
      do id = id === LAST_ID ? 1 : id + 1; while (this.#calls.entries.has(id));
      this.#lastId = id;
      const cancel = (error: RpcError): void => this.abandon(pending, error);
      const pending: Pending<Streams> = { id, call, resolve, reject, cancel, unsent: undefined, streams: undefined };
      this.#calls.entries.set(id, pending);
      call.onCancel(cancel);
      this.#sendWhenWritable(route, pending);
    });
  }

  /** Undefined for a call that was given up while the provider's frame was on its way. */
  protected find(id: number): Pending<Streams> | undefined {
    return this.#calls.entries.get(id);
  }

  /** Ends a call with its result. */
  protected succeed(pending: Pending<Streams>, value: unknown): void {
    this.#remove(pending);
    pending.resolve(value);
  }

  /** Ends a call with an error. */
  protected fail(pending: Pending<Streams>, error: unknown): void {
    this.#remove(pending, error);
    pending.reject(error);
  }

  /** Fails a call that the provider may still be running. */
  protected abandon(pending: Pending<Streams>, error: RpcError): void {
    if (this.find(pending.id) !== pending) return;
    if (!pending.unsent) this.sendCancel(pending.id, error);
    this.fail(pending, error);
  }

  #sendWhenWritable(route: Route, pending: Pending<Streams>, body?: Uint8Array): void {
    if (this.connection.writable) this.#send(route, pending, body);
    else this.connection.whenWritable(pending.unsent = () => this.#send(route, pending, body));
  }

  #sendOnceRead(route: Route, pending: Pending<Streams>, reading: Promise<Uint8Array>): void {
    const isWanted = (): boolean => this.find(pending.id) === pending;
    pending.unsent = ignore;
    reading.then(
      (body) => isWanted() && this.#sendWhenWritable(route, pending, body),
      (error) => isWanted() && this.#refuse(pending, error),
    );
  }

  #refuse(pending: Pending<Streams>, { code, message, cause }: RpcError): void {
    this.fail(pending, refusal(code, message, cause));
  }

  #send(route: Route, pending: Pending<Streams>, body?: Uint8Array): void {
    const { call } = pending;
    const oneway = call.method.kind === "oneway";
    pending.unsent = undefined;
    try {
      const time = oneway || call.expiresAt === Infinity ? 0 : this.#stamp();
      const reading = this.sendCall(pending.id, route, call, time, body);
      if (reading) return this.#sendOnceRead(route, pending, reading);
    } catch (error) {
      return this.#refuse(pending, error as RpcError);
    }
    this.connection.liveness?.expectAnswer();
    if (oneway) this.succeed(pending, undefined);
  }

  /** Tells the provider the time, if that has changed. Gives the time that the provider will count from. */
  #stamp(): number {
    const time = now();
    if (!this.#sendsClock) return time;
    const reading = clockReading(time);
    if (reading !== this.#lastReading) this.connection.sendClock(this.#lastReading = reading, false);
    return Math.floor(time);
  }

  #remove(pending: Pending<Streams>, error?: unknown): void {
    this.#calls.delete(pending.id);
    pending.call.offCancel(pending.cancel);
    pending.streams?.end(error);
    if (pending.unsent) this.connection.stopWaiting(pending.unsent);
    if (this.#draining) this.drain();
  }
}
