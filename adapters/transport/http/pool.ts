import type { Call } from "../../../src/invoker/call.ts";
import { type Address, formatAddress } from "../../../src/ports/address.ts";
import type { ChannelOptions } from "../../../src/ports/protocol.ts";
import { refusal, RpcError } from "../../../src/service/error.ts";
import { Tally } from "../../../src/util/tally.ts";
import { messageOf } from "../../../src/util/text.ts";
import { now, type Timer, timerAt } from "../../../src/util/time.ts";
import { socketTransport } from "../../platform/sockets/mod.ts";
import { ClientConnection } from "./connection.ts";
import type { Dialect, Outgoing, Reply } from "./messages.ts";
import { type Carrier, greet, type Post } from "./session.ts";

/** Each call in flight takes a connection. Further calls wait for one. */
const MAX_CONNECTIONS = 1024;
const MAX_WAITING = 16384;
const MAX_DIALS = 32;
/** The least time between dials that no call asked for, and the pause after the provider said that it is full. */
const PAUSE = 500;

interface Waiter {
  take(connection: ClientConnection): void;
  fail(error: RpcError): void;
}

/** The connections to one provider. Unlike `fetch`, it knows whether a request has left, and takes TLS settings. */
export class Pool implements Carrier {
  readonly #address: Address;
  readonly #options: ChannelOptions;
  readonly #lose: (error: Error) => void;
  readonly #connections = new Set<ClientConnection>();
  /** The most recently used comes last, so that those not needed stay unused and can be closed. */
  #idle: ClientConnection[] = [];
  /** The fewest that have been idle since the last heartbeat. */
  #spare = 0;
  readonly #waiting = new Set<Waiter>();
  readonly #dials = new Set<AbortController>();
  readonly #open = new Tally();
  #dialect: Dialect | undefined;
  #heartbeat: Timer | undefined;
  #pause: Timer | undefined;
  #full = false;
  #doubt = false;
  #retired: RpcError | undefined;
  #closed = false;

  constructor(address: Address, options: ChannelOptions, lose: (error: Error) => void) {
    this.#address = address;
    this.#options = options;
    this.#lose = lose;
  }

  async open(signal: AbortSignal): Promise<Dialect> {
    const connection = await this.#connect(signal);
    if (this.#singleUse) connection.destroy();
    else this.#release(connection);
    this.#beatLater();
    return this.#dialect!;
  }

  readonly post = (request: Outgoing, call: Call, sent?: () => void): Promise<Reply> =>
    new Promise((resolve, reject) => {
      if (call.cancelled ?? this.#retired) return reject(call.cancelled ?? this.#retired);
      if (this.#waiting.size >= MAX_WAITING) {
        return reject(refusal("limit_exceeded", `${MAX_WAITING} calls are waiting for a connection already`));
      }
      const waiter: Waiter = {
        take: (connection) => {
          call.offCancel(waiter.fail);
          connection.post(request, call, this.#singleUse).finally(() => this.#release(connection)).then(
            resolve,
            reject,
          );
          sent?.();
        },
        fail: (error) => {
          call.offCancel(waiter.fail);
          this.#waiting.delete(waiter);
          reject(error);
        },
      };
      call.onCancel(waiter.fail);
      this.#waiting.add(waiter);
      this.#dispatch();
    });

  retire(error: RpcError = this.#refusal(new Error("the provider is stopping, or the channel was closed"))): void {
    this.#retired ??= error;
    clearTimeout(this.#pause);
    for (const dial of this.#dials) dial.abort(this.#retired);
    for (const waiter of this.#waiting) waiter.fail(this.#retired);
    for (const connection of this.#idle.splice(0)) connection.destroy();
  }

  close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#heartbeat);
    this.retire();
    for (const connection of this.#connections) connection.destroy();
    return this.#open.idle();
  }

  /** On a connection that is used again, Dubbo 3.3.7 frees a buffer twice and loses a reply now and then. */
  get #singleUse(): boolean {
    return this.#dialect === "triple";
  }

  /** Gives idle connections to waiting calls, and dials for the rest. */
  #dispatch(): void {
    if (this.#retired) return;
    for (const waiter of this.#waiting) {
      let connection;
      while ((connection = this.#idle.pop()) && !connection.open) connection.destroy();
      this.#spare = Math.min(this.#spare, this.#idle.length);
      if (!connection) break;
      this.#waiting.delete(waiter);
      waiter.take(connection);
    }
    // With its last connection gone, only a new one can tell whether the provider is still there.
    const check = this.#doubt && this.#connections.size === 0 && this.#pause === undefined;
    const room = this.#full && this.#connections.size > 0 ? 0 : MAX_CONNECTIONS - this.#connections.size;
    while (this.#dials.size < Math.min(Math.max(this.#waiting.size, check ? 1 : 0), room, MAX_DIALS)) this.#grow();
    if (check) this.#pauseDials();
  }

  #pauseDials(): void {
    this.#pause ??= setTimeout(() => {
      this.#pause = undefined;
      this.#full = false;
      this.#dispatch();
    }, PAUSE);
  }

  async #grow(): Promise<void> {
    const { connectTimeout } = this.#options;
    const dial = new AbortController();
    const timer = setTimeout(() => dial.abort(new Error(`no answer in ${connectTimeout} ms`)), connectTimeout);
    this.#dials.add(dial);
    this.#open.enter();
    try {
      const connection = await this.#connect(dial.signal).finally(() => this.#dials.delete(dial));
      this.#doubt = false;
      this.#release(connection);
    } catch (error) {
      if (this.#retired) return;
      const others = [...this.#connections].some(({ open }) => open) || this.#dials.size > 0;
      if (!others || (error as RpcError).code !== "limit_exceeded") return this.#fail(error);
      this.#full = true;
      this.#pauseDials();
    } finally {
      clearTimeout(timer);
      this.#open.leave();
    }
  }

  /**
   * The system completes a connection that the provider may never accept, and TLS 1.3 refuses a certificate only after
   * its handshake. So with our providers no call is risked on a connection until it has carried a hello.
   */
  async #connect(signal: AbortSignal): Promise<ClientConnection> {
    const { ssl, payload } = this.#options;
    const link = await socketTransport.connect(this.#address, { signal, ssl });
    const connection = new ClientConnection(link, this.#address, payload, (dropped) => {
      this.#connections.delete(connection);
      this.#idle = this.#idle.filter((other) => other !== connection);
      this.#doubt ||= dropped;
      if (this.#dialect) this.#dispatch();
      this.#open.leave();
    });
    this.#connections.add(connection);
    this.#open.enter();
    if (this.#dialect === "triple") return connection;
    try {
      const dialect = await this.#greetOn(connection, signal);
      if ((this.#dialect ??= dialect) !== dialect) throw new Error("another server has taken the provider's place");
      return connection;
    } catch (error) {
      connection.destroy();
      throw error;
    }
  }

  #greetOn(connection: ClientConnection, signal: AbortSignal): Promise<Dialect> {
    return greet((request, call) => connection.post(request, call), this.#options, Infinity, signal);
  }

  #release(connection: ClientConnection): void {
    if (this.#retired) return connection.destroy();
    if (connection.open) this.#idle.push(connection);
    this.#dispatch();
  }

  #beatLater(): void {
    this.#spare = this.#idle.length;
    if (!this.#closed) this.#heartbeat = setTimeout(() => this.#beat(), this.#options.heartbeat);
  }

  async #beat(): Promise<void> {
    for (const connection of this.#idle.splice(0, Math.min(this.#spare, this.#idle.length - 1))) connection.destroy();
    const ms = 2 * this.#options.heartbeat;
    const silence = new AbortController();
    const timer = timerAt(now() + ms, () => silence.abort(new Error(`no answer in ${ms} ms`)));
    let sent = this.#retired !== undefined;
    const post: Post = (request, call) => this.post(request, call, () => sent = true);
    try {
      await (this.#retired ? this.#probe(silence.signal) : greet(post, this.#options, Infinity, silence.signal));
    } catch (error) {
      // A hello that only waited in the queue says nothing of the provider.
      if (sent && !this.#retired) this.#fail(error);
      // Calls to a provider that has gone silent would otherwise wait for ever.
      if (sent && silence.signal.aborted) this.#abandon(error);
    }
    clearTimeout(timer);
    this.#beatLater();
  }

  /** A retired pool takes no request, so for the calls that it still carries a heartbeat needs its own connection. */
  async #probe(silence: AbortSignal): Promise<void> {
    const dial = new AbortController();
    silence.addEventListener("abort", () => dial.abort(silence.reason));
    this.#dials.add(dial);
    this.#open.enter();
    let connection: ClientConnection | undefined;
    try {
      connection = await this.#connect(dial.signal);
      if (this.#singleUse) await this.#greetOn(connection, dial.signal);
    } finally {
      connection?.destroy();
      this.#dials.delete(dial);
      this.#open.leave();
    }
  }

  #fail(cause: unknown): void {
    const error = this.#refusal(cause);
    this.retire(error);
    this.#lose(error);
  }

  #abandon(cause: unknown): void {
    const error = new RpcError("unavailable", `Lost ${formatAddress(this.#address)}: ${messageOf(cause)}`);
    for (const connection of this.#connections) connection.destroy(error);
  }

  #refusal(cause: unknown): RpcError {
    const code = cause instanceof RpcError && cause.code === "unauthorized" ? "unauthorized" : "unavailable";
    return refusal(code, `Cannot connect to ${formatAddress(this.#address)}: ${messageOf(cause)}`, cause);
  }
}
