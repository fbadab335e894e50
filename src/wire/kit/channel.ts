import type { Call, Stage } from "../../invoker/call.ts";
import { type Address, formatAddress } from "../../ports/address.ts";
import type { Channel, ChannelOptions, ChannelState } from "../../ports/protocol.ts";
import type { ProviderRecord } from "../../ports/registry.ts";
import { refusal, RpcError } from "../../service/error.ts";
import { ignore } from "../../util/deferred.ts";
import { messageOf } from "../../util/text.ts";
import { backoff, now, sleep, type Timer, within } from "../../util/time.ts";

/** However many calls ask for a connection, dials are at least this far apart. */
const DIAL_GAP = 25;
/** A connection that lasted this long resets the backoff. */
const STABLE = 1000;

/** One connection of a channel, past its handshake. */
export interface ChannelSession {
  /** Resolves once its link has closed. */
  readonly released: Promise<void>;
  /** Sends a ping. Resolves at the answer, and rejects with an `RpcError` if the connection ends first. */
  ping?(): Promise<void>;
  /** Closes it once no call is in flight. */
  drain(): void;
  /** Fails its calls and closes it. */
  destroy(): void;
}

export interface Dialer<S extends ChannelSession> {
  /**
   * Connects and shakes hands; rejects, leaving nothing open, once `signal` fires. The session calls `lost` when it can
   * take no new call: it has closed, or was told to go away and closes by itself after its last reply.
   */
  open(signal: AbortSignal, lost: (error: Error) => void): Promise<S>;
  /** How to send a provider's calls on a session. */
  sender(provider: ProviderRecord): (session: S, call: Call) => Promise<unknown>;
}

/** A channel that keeps one connection up, dialling again with jittered backoff. */
export class ReconnectingChannel<S extends ChannelSession> implements Channel {
  state: ChannelState = "idle";

  readonly #label: string;
  readonly #options: ChannelOptions;
  readonly #dialer: Dialer<S>;
  /** The current session and those still finishing their calls. */
  readonly #sessions = new Set<S>();
  #current: S | undefined;
  #dialling: Promise<void> | undefined;
  #abortDial: AbortController | undefined;
  #retryTimer: Timer | undefined;
  #failures = 0;
  #dialledAt = -Infinity;
  #closing = false;

  constructor(address: Address, options: ChannelOptions, dialer: Dialer<S>) {
    this.#label = formatAddress(address);
    this.#options = options;
    this.#dialer = dialer;
  }

  connect(): Promise<void> {
    if (this.#closing) return Promise.reject(refusal("unavailable", `The connection to ${this.#label} is closed`));
    if (this.#current) return Promise.resolve();
    return this.#dialling ??= this.#dial().finally(() => this.#dialling = undefined);
  }

  async probe(): Promise<void> {
    // A handshake is an answer too.
    if (!this.#current) return await this.connect();
    const { connectTimeout } = this.#options;
    if (await within(connectTimeout, this.#current.ping?.() ?? Promise.resolve())) return;
    throw refusal("timeout", `${this.#label} did not answer a ping in ${connectTimeout} ms`);
  }

  refer(provider: ProviderRecord): Stage {
    const send = this.#dialer.sender(provider);
    const invoke = (call: Call): Promise<unknown> => {
      if (call.cancelled) return Promise.reject(call.cancelled);
      if (this.#current) return send(this.#current, call);
      return call.unlessCancelled(this.connect()).then(() => invoke(call));
    };
    return invoke;
  }

  drain(): Promise<void> {
    return this.#shut((session) => session.drain());
  }

  close(): Promise<void> {
    return this.#shut((session) => session.destroy());
  }

  async #shut(end: (session: S) => void): Promise<void> {
    this.#closing = true;
    this.#current = undefined;
    clearTimeout(this.#retryTimer);
    this.#abortDial?.abort(new Error("the channel was closed"));
    await this.#dialling?.catch(ignore);
    this.#sessions.forEach(end);
    await Promise.all([...this.#sessions].map((session) => session.released));
  }

  async #dial(): Promise<void> {
    clearTimeout(this.#retryTimer);
    if (this.state === "idle") this.#change("connecting");
    const { connectTimeout } = this.#options;
    const abort = this.#abortDial = new AbortController();
    const gap = this.#dialledAt + DIAL_GAP - now();
    if (gap > 0) await sleep(gap);
    this.#dialledAt = now();
    const timer = setTimeout(() => abort.abort(new Error(`no answer in ${connectTimeout} ms`)), connectTimeout);
    let session: S | undefined;
    let lostEarly: Error | undefined;
    try {
      abort.signal.throwIfAborted();
      session = await this.#dialer.open(abort.signal, (error) => {
        if (session && session === this.#current) this.#lose(error);
        else lostEarly = error;
      });
      const opened = session;
      this.#sessions.add(opened);
      opened.released.then(() => this.#sessions.delete(opened));
      if (lostEarly) throw lostEarly;
      abort.signal.throwIfAborted();
    } catch (cause) {
      session?.drain();
      const refused = cause instanceof RpcError && cause.code === "unauthorized";
      const reason = messageOf(abort.signal.aborted ? abort.signal.reason : cause);
      const error = refusal(
        refused ? "unauthorized" : "unavailable",
        `Cannot connect to ${this.#label}: ${reason.replace(/^Cannot connect to \S+ /, "")}`,
        cause,
      );
      this.#retryLater(error);
      throw error;
    } finally {
      clearTimeout(timer);
      this.#abortDial = undefined;
    }
    this.#current = session;
    this.#change("up");
  }

  #lose(error: Error): void {
    this.#current = undefined;
    if (now() - this.#dialledAt > STABLE) this.#failures = 0;
    this.#retryLater(error);
  }

  #retryLater(error: Error): void {
    if (this.#closing) return;
    this.#retryTimer = setTimeout(() => this.connect().catch(ignore), backoff(this.#failures++));
    this.#change("down", error);
  }

  #change(state: ChannelState, error?: Error): void {
    if (state === this.state) return;
    this.state = state;
    this.#options.changed(error);
  }
}
