import type { CircuitBreakerOptions } from "../config/options.ts";
import { ignore } from "../util/deferred.ts";
import { now, type Timer, timerAt } from "../util/time.ts";

export type BreakerState = "closed" | "open" | "half-open";

/** The pause between pings to a provider that stays silent. */
export const PING_GAP = 1000;

interface BreakerHooks {
  /** Resolves if the provider answers a ping. */
  ping(): Promise<void>;
  /** Called whenever `admits` may give another answer, with the state if that is new. */
  changed(state?: BreakerState): void;
}

/**
 * Opens after failures in a row. After a pause, and an answered ping if the provider was silent, it lets one trial
 * call through, which closes it or opens it again.
 */
export class Breaker {
  state: BreakerState = "closed";
  /** When an open breaker will next ping, or let a trial through. */
  retryAt = Infinity;

  readonly #options: Required<CircuitBreakerOptions>;
  readonly #hooks: BreakerHooks;
  #failures = 0;
  #openedAt = 0;
  #needsPing = false;
  #onTrial = false;
  #timer: Timer | undefined;
  #stopped = false;

  constructor(options: Required<CircuitBreakerOptions>, hooks: BreakerHooks) {
    this.#options = options;
    this.#hooks = hooks;
  }

  admits(time: number): boolean {
    // The timer is not enough: a Worker ends it with the request that set it.
    if (time >= this.retryAt) this.#endPause();
    return this.state === "closed" || this.state === "half-open" && !this.#onTrial;
  }

  /** A call starts. Tells whether it is the trial. */
  begin(): boolean {
    if (this.state !== "half-open" || this.#onTrial) return false;
    this.#onTrial = true;
    this.#hooks.changed();
    return true;
  }

  /** Tells whether this closed the breaker. A late answer to a call sent before it opened does not. */
  succeeded(sentAt: number): boolean {
    this.#failures = 0;
    if (this.state === "closed" || sentAt < this.#openedAt) return false;
    this.#enter("closed");
    return true;
  }

  /** `silent` means that the provider gave no answer at all. */
  failed(trial: boolean, silent: boolean): void {
    const trips = this.state === "closed" && ++this.#failures >= this.#options.failures;
    if (!this.#options.enabled || !(trial || trips)) return;
    this.#needsPing = silent;
    this.#openedAt = now();
    this.#enter("open");
  }

  /** The call said nothing of the provider's health. */
  abandoned(trial: boolean): void {
    if (!trial) return;
    this.#onTrial = false;
    this.#hooks.changed();
  }

  /** Its calls are needed: a breaker that opened on silence pings now, and does not wait for its cooldown. */
  shortenPause(time: number): void {
    const mayPing = this.state === "open" && this.#needsPing && this.#options.lastResort;
    if (mayPing && this.retryAt > time + PING_GAP) this.#endPause();
  }

  reset(): void {
    this.succeeded(Infinity);
  }

  /** The provider is no longer listed: send it no more pings. */
  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
  }

  #endPause(): void {
    if (!this.#needsPing) return this.#enter("half-open");
    const openedAt = this.#openedAt;
    this.#pauseUntil(now() + PING_GAP);
    this.#hooks.ping().then(() => {
      const stillWaiting = this.state === "open" && this.#openedAt === openedAt && !this.#stopped;
      if (stillWaiting) this.#enter("half-open");
    }, ignore);
  }

  #pauseUntil(time: number): void {
    clearTimeout(this.#timer);
    this.retryAt = time;
    if (time !== Infinity && this.#needsPing && !this.#stopped) this.#timer = timerAt(time, () => this.#endPause());
  }

  #enter(state: BreakerState): void {
    this.state = state;
    this.#onTrial = false;
    this.#pauseUntil(state === "open" ? this.#openedAt + this.#options.cooldown : Infinity);
    this.#hooks.changed(state);
  }
}
