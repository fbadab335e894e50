import type { Call as CallState } from "../../invoker/call.ts";
import type { Call } from "../../ports/call.ts";
import type { ServerOptions } from "../../ports/protocol.ts";
import type { Link } from "../../ports/transport.ts";
import { refusal, RpcError } from "../../service/error.ts";
import { now } from "../../util/time.ts";
import { CallTable } from "./call_table.ts";
import type { ConnectionEvents, FramedConnection } from "./framed_connection.ts";
import { PeerClock } from "./peer_clock.ts";

/** A consumer's ping may be stuck behind large calls. While reads of this size come, it gets a sign of life this often. */
const LARGE_READ = 1024, SIGN_EVERY = 150;
/** A caller can make one-way calls fail at will, so no more than one failure in this time is logged. */
const WARN_EVERY = 1000;

/** A call that has arrived and not yet ended. */
export interface Incoming {
  /** Its place among the connection's calls. */
  readonly key: number;
  /** False for a one-way call. */
  readonly twoWay: boolean;
  /** The time that its caller allowed, or 0. */
  readonly timeout: number;
  /** What its decoded arguments take. */
  readonly memory: number;
  /** Set once it runs. */
  call: Call | undefined;
  /** False once nobody is waiting for its outcome. */
  wanted: boolean;
  /** When it was read. `add` sets it. */
  arrivedAt: number;
  /** When it was sent, on the same clock. `add` sets it. */
  sentAt: number;
}

/**
 * The provider's end of one connection, as far as protocols agree: the calls that have arrived and not yet ended, the
 * room that they take, their deadlines, and when each starts.
 */
export abstract class IncomingCalls<Entry extends Incoming> implements ConnectionEvents {
  /** The connection that the calls come on. */
  protected abstract readonly connection: FramedConnection;
  /** The link under it. */
  protected readonly link: Link;
  /** The server's settings. */
  protected readonly options: ServerOptions;
  readonly #over: () => void;
  readonly #calls = new CallTable<Entry>();
  readonly #clock = new PeerClock(() => this.connection.sendClockQuestion());
  /** Read but not started: the rest of the read may cancel them, or the clock may have to be checked first. */
  #arrived: Entry[] = [];
  #signedAt = 0;
  #warnedAt = -Infinity;
  #linkClosed = false;

  /** `over` is called once the link has closed and no call is running. */
  constructor(link: Link, options: ServerOptions, over: () => void) {
    this.link = link;
    this.options = options;
    this.#over = over;
  }

  /** Tells the consumer to go elsewhere. Calls that are on their way are still served. */
  abstract goAway(): void;
  /** Whether it is known who the caller is, or that it is refused. If not, call `startArrived` once it is. */
  protected abstract readonly mayStart: boolean;
  /** Runs a call, having given it to `prepare`, and calls `remove` at its end. */
  protected abstract run(entry: Entry): void;

  /** Cancels every call, and does not wait for their handlers. */
  destroy(): void {
    const error = new RpcError("unavailable", "the provider stopped");
    for (const entry of this.#calls.entries.values()) if (!entry.twoWay) this.cancel(entry, error);
    this.connection.destroy(error);
    for (const entry of this.#calls.entries.values()) this.cancel(entry, error);
    this.#calls.entries.clear();
    if (this.#linkClosed) this.#over();
  }

  /** The consumer's greeting had a reading of its clock, and the reply, just sent, asks for another. */
  clockOffered(reading: number, arrivedAt: number): void {
    this.#clock.introduce(reading, arrivedAt, now());
  }

  /** The consumer has sent a reading of its clock. */
  clockRead(reading: number, isAnswer: boolean): void {
    const correction = this.#clock.observe(reading, this.connection.readAt, isAnswer);
    if (correction === 0) return;
    for (const entry of this.#arrived) entry.sentAt = Math.min(entry.arrivedAt, entry.sentAt + correction);
  }

  chunkRead(size: number): void {
    const { readAt } = this.connection;
    if (size >= LARGE_READ && this.#clock.sentAt !== undefined && readAt - this.#signedAt >= SIGN_EVERY) {
      this.#signedAt = readAt;
      if (this.connection.writable) this.connection.sendSignOfLife();
    }
    this.startArrived();
  }

  ended(cause: RpcError): void {
    if (cause.code !== "unavailable") {
      this.options.log.info("Closed a connection", { peer: this.link.remoteAddress, reason: cause.message });
    }
    for (const entry of this.#calls.entries.values()) {
      if (entry.twoWay) this.cancel(entry, new RpcError("cancelled", "The caller disconnected"));
    }
    this.startArrived();
  }

  linkClosed(): void {
    this.#linkClosed = true;
    if (this.isIdle) this.#over();
  }

  /** Whether no call is left. */
  protected get isIdle(): boolean {
    return this.#calls.entries.size === 0;
  }

  /** The call under a key, unless it has ended. */
  protected find(key: number): Entry | undefined {
    return this.#calls.entries.get(key);
  }

  /** Throws a refusal unless there is room for one more call, with a body of this size. */
  protected checkRoom(size: number): void {
    const { maxCalls } = this.options;
    if (this.#calls.entries.size >= maxCalls) {
      throw refusal("limit_exceeded", `The connection has ${maxCalls} calls running: raise maxCalls`);
    }
    const noRoom = this.connection.memory.noRoomForArguments(size, true);
    if (noRoom) throw noRoom;
  }

  /** Takes a call that has been read. It starts after the rest of that read. */
  protected add(entry: Entry): void {
    entry.arrivedAt = this.connection.readAt;
    entry.sentAt = this.#clock.sentAt ?? entry.arrivedAt;
    this.#calls.entries.set(entry.key, entry);
    this.connection.memory.holdArguments(entry.memory);
    this.#arrived.push(entry);
  }

  /** Starts the calls that have arrived, in order, up to one whose deadline is in doubt. */
  protected startArrived(): void {
    const arrived = this.#arrived;
    if (arrived.length === 0 || !this.mayStart) return;
    let ready = 0;
    while (ready < arrived.length && !this.#isInDoubt(arrived[ready])) ready++;
    if (ready < arrived.length) this.#clock.ask(now());
    if (ready === 0) return;
    this.#arrived = arrived.slice(ready);
    for (let i = 0; i < ready; i++) {
      if (this.connection.pacer.take()) this.#start(arrived[i]);
      else this.#startLater(arrived[i]);
    }
  }

  /** Gives a call that is about to run its deadline, counted from when it was sent. */
  protected prepare({ timeout, sentAt }: Entry, call: Call): void {
    const state = call as CallState;
    state.pacer = this.connection.pacer;
    state.beganAt = now();
    if (timeout > 0) call.expiresAt = sentAt + (call.allowed = timeout);
  }

  /** Nobody waits for this call any more. */
  protected cancel(entry: Entry, reason: RpcError): void {
    entry.wanted = false;
    entry.call?.cancel(reason);
  }

  /** A call has ended, and its outcome has been sent if it was wanted. */
  protected remove(entry: Entry, error?: RpcError): void {
    entry.call?.finish(error);
    this.connection.memory.holdArguments(-entry.memory);
    if (this.#calls.delete(entry.key) && this.#linkClosed && this.isIdle) this.#over();
  }

  /** Nobody else hears of a one-way call's failure. */
  protected warnOneway(error: RpcError): void {
    if (now() - this.#warnedAt < WARN_EVERY) return;
    this.#warnedAt = now();
    this.options.log.warn("A one-way call failed", { peer: this.link.remoteAddress, code: error.code, error });
  }

  #isInDoubt({ wanted, timeout, sentAt, arrivedAt }: Entry): boolean {
    return wanted && timeout > 0 && this.#clock.isInDoubt(timeout, sentAt, arrivedAt);
  }

  #startLater(entry: Entry): void {
    this.connection.pacer.wait(() => this.#start(entry));
  }

  #start(entry: Entry): void {
    if (entry.wanted) this.run(entry);
    else this.remove(entry);
  }
}
