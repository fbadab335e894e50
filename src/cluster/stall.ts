import type { CircuitBreakerOptions } from "../config/options.ts";
import type { MethodStats } from "./method_stats.ts";

/** No call is overdue sooner than this many ms, however quick its method. */
const LEAST_WAIT = 250;
/** With no peer to compare it with, as under `sticky`, a provider is doubted after this share of a call's time. */
const DOUBT_AFTER = 0.4;

/**
 * Notices that a provider has stopped answering while its peers go on, long before its calls time out. Until it answers
 * again it gets no new ones, so a pause costs it nothing more, and a hang costs callers few calls.
 */
export class StallDetector {
  /** When to look again at a provider that has still not answered, or Infinity while it is not stalled. */
  reviewAt = Infinity;

  readonly #options: Required<CircuitBreakerOptions>;
  /** The calls sent since its latest answer, counted up to the breaker's `failures`. */
  #unheard = 0;
  /** When all of those are overdue. */
  #overdueAt = 0;
  /** When a peer should be given a call, if none has had one by then. */
  #doubtAt = Infinity;
  #isDoubted = false;

  constructor(options: Required<CircuitBreakerOptions>) {
    this.#options = options;
  }

  get stalled(): boolean {
    return this.reviewAt !== Infinity;
  }

  /** Takes a call that is being sent. Tells whether the provider seems to have stalled. */
  sent(method: MethodStats, time: number, expiresAt: number): boolean {
    if (method.typical === 0 || !this.#options.enabled) return false;
    if (this.#unheard >= this.#options.failures) {
      if (time > this.#doubtAt && time > this.#overdueAt) {
        this.#doubtAt = Infinity;
        this.#isDoubted = method.lastAnsweredSentAt <= this.#overdueAt;
      }
      // A peer's answer to a later call shows that the fault is not ours, nor one that all providers share.
      return !this.stalled && method.lastAnsweredSentAt > this.#overdueAt;
    }
    if (this.#unheard++ === 0) this.#doubtAt = time + DOUBT_AFTER * (expiresAt - time);
    this.#overdueAt = Math.max(this.#overdueAt, time + Math.max(LEAST_WAIT, method.overdueAfter));
    return false;
  }

  /** Whether a peer should take this call, to show if it does better. True once in a silence. */
  takeSecondOpinion(): boolean {
    const isDoubted = this.#isDoubted;
    this.#isDoubted = false;
    return isDoubted;
  }

  /** Takes the provider to be stalled, or still to be. */
  hold(time: number, duration: number = this.#options.cooldown): void {
    this.reviewAt = time + duration;
  }

  /** Forgets the calls so far. Tells whether the provider was stalled. */
  reset(): boolean {
    const { stalled } = this;
    this.#unheard = this.#overdueAt = 0;
    this.#isDoubted = false;
    this.reviewAt = Infinity;
    return stalled;
  }
}
