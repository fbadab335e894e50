import type { Call, Stage } from "../../ports/call.ts";
import { type Address, formatAddress } from "../../ports/address.ts";
import type { Channel, ChannelOptions, ChannelState } from "../../ports/protocol.ts";
import type { ProviderRecord } from "../../ports/registry.ts";
import { refusal, RpcError } from "../../service/error.ts";
import { ignore } from "../../util/deferred.ts";
import { messageOf } from "../../util/text.ts";
import { backoff, now, sleep, type Timer, within } from "../../util/time.ts";
import { ChannelCredentials, type Send } from "./channel_credentials.ts";
import type { Liveness } from "./liveness.ts";

/** However many calls ask for a connection, dials are at least this far apart. */
const DIAL_GAP = 25;
/** The pause between dials doubles from the first of these to the second. */
const FIRST_PAUSE = 100, LONGEST_PAUSE = 3000;
/** A connection that lasted this long resets the backoff. */
const STABLE = 1000;
/** With this many connections still finishing their calls, a silent one is not replaced: the link is merely slow. */
const MOST_SESSIONS = 4;
/** A silent connection that has been replaced gets this long to be heard from before its calls are failed. */
const REPRIEVE = 5000;

/** One connection of a channel, past its handshake. */
export interface ChannelSession {
  /** Resolves once its link has closed. */
  readonly released: Promise<void>;
  /** With it, the channel sets the session aside while its peer is silent, and dials another. */
  readonly liveness?: Liveness | undefined;
  /** Until this time a large message may still be on its way out, and hold up the pings behind it. */
  readonly sendingUntil?: number;
  /** For a session without `liveness`: resolves when the peer answers a ping, and rejects with an `RpcError`. */
  ping?(): Promise<void>;
  /** Closes it once no call is in flight. */
  drain(): void;
  /** Fails its calls and closes it. */
  destroy(reason?: string): void;
}

/** What a protocol gives a `ReconnectingChannel`. */
export interface Dialer<S extends ChannelSession> {
  /**
   * Connects and shakes hands; rejects, leaving nothing open, once `signal` fires. The session calls `lost` when it can
   * take no new call: it has closed, or was told to go away and closes by itself after its last reply. Without an
   * error, `lost` asks for a new connection in place of one that is worn but works, which users do not hear of.
   */
  open(signal: AbortSignal, lost: (error?: Error) => void, credentials: string | undefined): Promise<S>;
  /** How to send a provider's calls on a session. */
  sender(provider: ProviderRecord): (session: S, call: Call) => Promise<unknown>;
}

function isSilent(session: ChannelSession): boolean {
  return session.liveness?.health === "silent";
}

/**
 * A channel that keeps one connection up, dialling again with jittered backoff. Silence cannot tell a busy provider from
 * a broken path, so a silent connection keeps its calls while another is dialled. Whichever answers first is used.
 */
export class ReconnectingChannel<S extends ChannelSession> implements Channel {
  state: ChannelState = "idle";

  readonly #label: string;
  readonly #options: ChannelOptions;
  readonly #dialer: Dialer<S>;
  readonly #credentials: ChannelCredentials<S>;
  /** The current session and those still finishing their calls. */
  readonly #sessions = new Set<S>();
  /** The calls that wait to learn whether the current session is any good. */
  readonly #held = new Set<() => void>();
  #current: S | undefined;
  #dialling: Promise<void> | undefined;
  #abortDial: AbortController | undefined;
  #retryTimer: Timer | undefined;
  #failures = 0;
  #dialledAt = -Infinity;
  #closing = false;
  /** The last state that was not tentative. */
  #reported: ChannelState = "idle";

  /** Does no I/O: it dials when it is first asked to. */
  constructor(address: Address, options: ChannelOptions, dialer: Dialer<S>) {
    this.#label = formatAddress(address);
    this.#options = options;
    this.#dialer = dialer;
    this.#credentials = new ChannelCredentials(options.credentials, {
      isCurrent: (session) => session === this.#current,
      replace: (session) => this.#replace(session),
    });
  }

  connect(): Promise<void> {
    if (this.#closing) return Promise.reject(refusal("unavailable", `The connection to ${this.#label} is closed`));
    if (this.#current) return Promise.resolve();
    return this.#dialOnce();
  }

  async probe(): Promise<void> {
    const session = this.#current;
    // A handshake is an answer too.
    if (!session) return await this.connect();
    const { connectTimeout } = this.#options;
    const answer = session.liveness?.probe() ?? session.ping?.() ?? Promise.resolve();
    if (await within(connectTimeout, answer)) return;
    throw refusal("timeout", `${this.#label} did not answer a ping in ${connectTimeout} ms`);
  }

  refer(provider: ProviderRecord): Stage {
    const send = this.#dialer.sender(provider);
    return this.#stage(this.#credentials.renewing(send, this.#stage(send)));
  }

  #replace(current: S): void {
    this.#current = undefined;
    current.drain();
    this.#releaseHeld();
    this.#redial();
  }

  /** Sends each call on a session that is fit for it, waiting for one if it must. */
  #stage(send: Send<S>): Stage {
    const invoke = (call: Call): Promise<unknown> => {
      if (call.cancelled) return Promise.reject(call.cancelled);
      const session = this.#current;
      if (!session) return call.unlessCancelled(this.connect()).then(() => invoke(call));
      if (session.liveness?.isFit() ?? true) return send(session, call);
      // A busy provider will still run it, and its caller should not wait for that.
      if (call.method.kind === "oneway" && isSilent(session)) return send(session, call);
      return this.#hold(call).then(() => invoke(call));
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
    this.#releaseHeld();
    clearTimeout(this.#retryTimer);
    this.#abortDial?.abort(new Error("the channel was closed"));
    await this.#dialling?.catch(ignore);
    this.#sessions.forEach(end);
    await Promise.all([...this.#sessions].map((session) => session.released));
  }

  #hold(call: Call): Promise<void> {
    return new Promise((resolve, reject) => {
      const cancel = (reason: RpcError): void => {
        this.#held.delete(release);
        reject(reason);
      };
      const release = (): void => {
        call.offCancel(cancel);
        resolve();
      };
      call.onCancel(cancel);
      this.#held.add(release);
    });
  }

  #releaseHeld(): void {
    for (const release of this.#held) release();
    this.#held.clear();
  }

  #dialOnce(): Promise<void> {
    return this.#dialling ??= this.#dial().finally(() => this.#dialling = undefined);
  }

  /** Dials with no call waiting on the outcome. */
  #redial(): void {
    const current = this.#current;
    if (this.#closing || current && !isSilent(current)) return;
    if (current && this.#sessions.size >= MOST_SESSIONS) this.#retryLater();
    else this.#dialOnce().catch(ignore);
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
    try {
      await this.#credentials.dial(abort.signal, (credentials) => this.#open(abort.signal, credentials));
    } catch (cause) {
      throw this.#dialFailed(cause, abort.signal);
    } finally {
      clearTimeout(timer);
      this.#abortDial = undefined;
    }
  }

  async #open(signal: AbortSignal, credentials: string | undefined): Promise<void> {
    let session: S | undefined;
    let lostEarly: Error | undefined;
    const lost = (error?: Error): void => {
      if (!session || session !== this.#current) lostEarly ??= error;
      else if (error) this.#lose(error);
      else this.#replace(session);
    };
    try {
      signal.throwIfAborted();
      const opened = session = await this.#dialer.open(signal, lost, credentials);
      this.#sessions.add(opened);
      this.#credentials.opened(opened, credentials);
      opened.released.then(() => this.#sessions.delete(opened));
      if (lostEarly) throw lostEarly;
      signal.throwIfAborted();
    } catch (error) {
      session?.drain();
      throw error;
    }
    this.#adopt(session);
  }

  #dialFailed(cause: unknown, signal: AbortSignal): RpcError {
    const refused = cause instanceof RpcError && cause.code === "unauthorized";
    const reason = messageOf(signal.aborted && !refused ? signal.reason : cause);
    const error = refusal(
      refused ? "unauthorized" : "unavailable",
      `Cannot connect to ${this.#label}: ${reason.replace(/^Cannot connect to \S+ /, "")}`,
      cause,
    );
    const recovered = this.#current && !isSilent(this.#current);
    if (!recovered && !this.#closing) {
      this.#retryLater();
      this.#change("down", error);
    }
    return error;
  }

  #adopt(session: S): void {
    const previous = this.#current;
    // The provider was only busy.
    if (previous && !isSilent(previous)) return session.drain();
    this.#current = session;
    if (session.liveness) session.liveness.onChange = () => session === this.#current && this.#healthChanged(session);
    if (previous) this.#retire(previous);
    this.#releaseHeld();
    this.#change("up");
  }

  #healthChanged(session: S): void {
    this.#releaseHeld();
    if (!isSilent(session)) return this.#change("up");
    this.#failures = 0;
    this.#redial();
    this.#change("down", new Error("the provider does not answer pings"), true);
  }

  /** A replaced session finishes its calls, unless it stays silent while the provider answers on the current one. */
  #retire(session: S): void {
    this.#options.log.info("Replaced a silent connection", { address: this.#label });
    let timer: Timer | undefined;
    const judge = async (): Promise<void> => {
      const isExcused = (): boolean => !isSilent(session) || now() < (session.sendingUntil ?? 0);
      const providerAnswers = !isExcused() && await this.#current?.liveness?.probe().then(() => true, () => false);
      if (!this.#sessions.has(session)) return;
      if (providerAnswers && !isExcused()) session.destroy("it went silent, though new connections work");
      else timer = setTimeout(judge, REPRIEVE);
    };
    timer = setTimeout(judge, REPRIEVE);
    session.released.then(() => clearTimeout(timer));
    session.drain();
  }

  #lose(error: Error): void {
    this.#current = undefined;
    if (now() - this.#dialledAt > STABLE) this.#failures = 0;
    this.#retryLater();
    this.#releaseHeld();
    this.#change("down", error);
  }

  #retryLater(): void {
    clearTimeout(this.#retryTimer);
    this.#retryTimer = setTimeout(() => this.#redial(), backoff(this.#failures++, FIRST_PAUSE, LONGEST_PAUSE));
  }

  #change(state: ChannelState, error?: Error, tentative = false): void {
    const isNews = !tentative && state !== this.#reported;
    if (state === this.state && !isNews) return;
    this.state = state;
    if (isNews) this.#reported = state;
    this.#options.changed(error, !isNews);
  }
}
