import { type Address, RpcError } from "../../../mod.ts";
import { type ChannelOptions, formatAddress, refusal } from "../../../src/adapter.ts";
import { messageOf, now, Tally, type Timer } from "../../util.ts";
import { socketTransport } from "../../platform/sockets/mod.ts";
import { abortAfter, type Carrier, type CarrierOwner, greet, type Post } from "./carrier.ts";
import { ClientConnection } from "./connection.ts";
import type { Dialect } from "./messages.ts";
import { type Waiter, Waiters } from "./waiters.ts";

/** Each call in flight takes a connection. Further calls wait for one. */
const MAX_CONNECTIONS = 1024;
const MAX_WAITING = 16384;
const MAX_DIALS = 32;
/** The least time between dials that no call asked for, and the pause after the provider said that it is full. */
const PAUSE = 500;

/** The connections to one provider. Unlike `fetch`, it knows whether a request has left, and takes TLS settings. */
export class Pool implements Carrier {
  readonly keepsConnections = true;
  readonly #address: Address;
  readonly #options: ChannelOptions;
  readonly #owner: CarrierOwner;
  readonly #connections = new Set<ClientConnection>();
  /** The most recently used comes last, so that those not needed stay unused and can be closed. */
  #idle: { connection: ClientConnection; since: number }[] = [];
  readonly #waiting = new Waiters();
  readonly #dials = new Set<AbortController>();
  /** Connections, and dials that may yet make one. */
  readonly #open = new Tally();
  #dialect: Dialect | undefined;
  #pause: Timer | undefined;
  /** When a connection last came back fit for use. */
  #answeredAt = 0;
  /** The provider has turned a connection away as one too many, or is too busy to accept one. */
  #providerIsFull = false;
  /** The provider has dropped a connection, and none has been made since. */
  #mayBeGone = false;
  #retired: RpcError | undefined;

  constructor(address: Address, options: ChannelOptions, owner: CarrierOwner) {
    this.#address = address;
    this.#options = options;
    this.#owner = owner;
  }

  async open(signal: AbortSignal): Promise<Dialect> {
    await this.#greetAnew(signal);
    return this.#dialect!;
  }

  readonly post: Post = (request, call, sent) =>
    new Promise((resolve, reject) => {
      const obstacle = call.cancelled ?? this.#retired;
      if (obstacle) return reject(obstacle);
      if (this.#waiting.size >= MAX_WAITING) {
        return reject(refusal("limit_exceeded", `${MAX_WAITING} calls are waiting for a connection already`));
      }
      const waiter: Waiter = {
        since: now(),
        expiresAt: request.expiresAt,
        take: (connection) => {
          // The caller goes on at once, though the connection may still wait for its reply.
          call.offCancel(waiter.fail);
          call.onCancel(reject);
          this.#owner.exchange(request, (leaving) => connection.post(leaving, call, this.#singleUse))
            .finally(() => this.#release(connection)).then(resolve, reject);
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

  async ping(signal: AbortSignal): Promise<void> {
    const connection = this.#takeIdle();
    if (connection) {
      try {
        await this.#greetOn(connection, signal);
        return this.#singleUse ? connection.destroy() : this.#release(connection);
      } catch {
        // The other idle connections have been quiet for longer, so they are no better.
        connection.destroy();
        this.#closeIdle(this.#idle.length);
      }
    }
    await this.#greetAnew(signal);
  }

  retire(error: RpcError = this.#refusal(new Error("the provider is stopping, or the channel was closed"))): void {
    this.#retired ??= error;
    clearTimeout(this.#pause);
    for (const dial of this.#dials) dial.abort(this.#retired);
    this.#waiting.failAll(this.#retired);
    this.#closeIdle(this.#idle.length);
  }

  close(): Promise<void> {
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
    for (let connection; this.#waiting.size > 0 && (connection = this.#takeIdle());) {
      this.#waiting.shift().take(connection);
    }
    const { size } = this.#connections;
    // With its last connection gone, only a new one can tell whether the provider is still there.
    const needsCheck = this.#mayBeGone && size === 0 && this.#pause === undefined;
    const wanted = Math.max(this.#waiting.size, needsCheck ? 1 : 0);
    const room = this.#providerIsFull && size > 0 ? 0 : MAX_CONNECTIONS - size;
    while (this.#dials.size < Math.min(wanted, room, MAX_DIALS)) this.#grow();
    if (needsCheck) this.#pauseDials();
  }

  #takeIdle(): ClientConnection | undefined {
    for (let entry; (entry = this.#idle.pop());) {
      if (entry.connection.open) return entry.connection;
    }
  }

  /** Closes those that have been idle longest. */
  #closeIdle(count: number): void {
    for (const { connection } of this.#idle.splice(0, count)) connection.destroy();
  }

  #release(connection: ClientConnection): void {
    if (this.#retired) return connection.destroy();
    if (connection.open) {
      const since = this.#answeredAt = now();
      this.#idle.push({ connection, since });
      // One that no call needed for a whole heartbeat is spare, and a NAT may have forgotten it.
      this.#closeIdle(this.#idle.findIndex((entry) => since - entry.since <= this.#options.heartbeat));
    }
    this.#dispatch();
  }

  #pauseDials(): void {
    this.#pause ??= setTimeout(() => {
      this.#pause = undefined;
      this.#providerIsFull = false;
      this.#dispatch();
    }, PAUSE);
  }

  async #grow(): Promise<void> {
    const dial = new AbortController();
    const began = now();
    this.#dials.add(dial);
    try {
      const connection = await abortAfter(this.#options.connectTimeout, dial, (signal) => this.#connect(signal));
      this.#dials.delete(dial);
      this.#mayBeGone = false;
      this.#release(connection);
    } catch (error) {
      this.#dials.delete(dial);
      if (this.#retired) return;
      const hasOthers = [...this.#connections].some(({ open }) => open) || this.#dials.size > 0;
      const isTooBusy = dial.signal.aborted && this.#answeredAt > began;
      const isFull = isTooBusy || (error as RpcError).code === "limit_exceeded";
      if (!hasOthers || !isFull) return this.#fail(error);
      this.#providerIsFull = true;
      this.#pauseDials();
    }
  }

  /** Says hello on a new connection, and keeps that for calls if it can be used again. */
  async #greetAnew(signal: AbortSignal): Promise<void> {
    const connection = await this.#connect(signal, true);
    if (this.#singleUse) connection.destroy();
    else this.#release(connection);
  }

  /**
   * The system completes a connection that the provider may never accept, and TLS 1.3 refuses a certificate only after
   * its handshake. So with our providers no call is risked on a connection until it has carried a hello.
   */
  async #connect(signal: AbortSignal, withHello = !this.#singleUse): Promise<ClientConnection> {
    const connection = await this.#dial(signal);
    try {
      signal.throwIfAborted();
      if (!withHello) return connection;
      const dialect = await this.#greetOn(connection, signal);
      if ((this.#dialect ??= dialect) !== dialect) throw new Error("another server has taken the provider's place");
      return connection;
    } catch (error) {
      connection.destroy();
      throw error;
    }
  }

  async #dial(signal: AbortSignal): Promise<ClientConnection> {
    const { ssl } = this.#options;
    this.#open.enter();
    const link = await socketTransport.connect(this.#address, { signal, ssl }).catch((error) => {
      this.#open.leave();
      throw error;
    });
    const connection = new ClientConnection(link, this.#address, this.#options, (dropped) => {
      this.#connections.delete(connection);
      this.#idle = this.#idle.filter((entry) => entry.connection !== connection);
      this.#mayBeGone ||= dropped;
      if (this.#dialect) this.#dispatch();
      this.#open.leave();
    });
    this.#connections.add(connection);
    return connection;
  }

  #greetOn(connection: ClientConnection, signal: AbortSignal): Promise<Dialect> {
    const post: Post = (request, call) => this.#owner.exchange(request, (leaving) => connection.post(leaving, call));
    return greet(post, this.#options, signal);
  }

  #fail(cause: unknown): void {
    const error = this.#refusal(cause);
    this.retire(error);
    this.#owner.lost(error);
  }

  #refusal(cause: unknown): RpcError {
    const code = cause instanceof RpcError && cause.code === "unauthorized" ? "unauthorized" : "unavailable";
    return refusal(code, `Cannot connect to ${formatAddress(this.#address)}: ${messageOf(cause)}`, cause);
  }
}
