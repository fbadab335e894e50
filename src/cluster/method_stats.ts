import type { Invocation } from "../invoker/invocation.ts";

/** An answer is slow once it takes this many times the typical one, plus a margin in ms for pauses and distance. */
const SLOW_FACTOR = 5, SLOW_MARGIN = 100;
/** Three steps up undo one step down, so the estimate settles where a quarter of the answers are quicker. */
const STEP_UP = 1.02, STEP_DOWN = 0.94;
/** How much of the longest response time is remembered after each further answer. A pause is forgotten in 100 or so. */
const LONGEST_KEPT = 0.99;
/** A call is overdue when it has taken this many times the longest recent answer. */
const OVERDUE_FACTOR = 2;
/** Some clocks stand still during a call, and an estimate of 0 could never grow. */
const SHORTEST = 0.01;
/** A generic caller can bring any number of method names. */
const MAX_METHODS = 1024;

/** How one method has fared on all the providers of a reference. */
export class MethodStats {
  calls = 0;
  failed = 0;
  slow = 0;
  /** The lower quartile of its response times in ms, which slow providers do not raise. 0 before the first answer. */
  typical = 0;
  /** When the call that last succeeded was sent. */
  lastAnsweredSentAt = 0;
  /** Set where the arguments choose the provider, so that providers do not get like calls. Gives the part that does. */
  keyOf: ((call: Invocation) => string) | undefined = undefined;

  /** The longest of its recent response times. */
  #longest = 0;

  /** The wait, in ms, beyond which an answer is not to be expected. */
  get overdueAfter(): number {
    return this.#longest * OVERDUE_FACTOR;
  }

  isSlow(elapsed: number): boolean {
    return this.typical > 0 && elapsed > this.typical * SLOW_FACTOR + SLOW_MARGIN;
  }

  succeeded(sentAt: number, time: number): void {
    const elapsed = time - sentAt;
    const { typical } = this;
    this.typical = Math.max(SHORTEST, typical === 0 ? elapsed : typical * (elapsed > typical ? STEP_UP : STEP_DOWN));
    this.#longest = Math.max(elapsed, this.#longest * LONGEST_KEPT);
    this.lastAnsweredSentAt = sentAt;
  }
}

export class MethodTable {
  readonly #byName = new Map<string, MethodStats>();

  of(name: string): MethodStats {
    let stats = this.#byName.get(name);
    if (stats) return stats;
    if (this.#byName.size >= MAX_METHODS) this.#byName.clear();
    this.#byName.set(name, stats = new MethodStats());
    return stats;
  }
}
