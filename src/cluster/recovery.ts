import type { MethodStats } from "./method_stats.ts";

/** The part of its calls that a provider gets at first. */
const FIRST_SHARE = 0.1;
/** The prompt answers that it must have given by the end. */
const LEAST_ANSWERS = 3;

/**
 * A provider's gradual return. Its share of calls rises with time. It may also have only one call unanswered, and one
 * more for each prompt answer, since a provider that is still slow takes a whole timeout to show it.
 */
export class Recovery {
  readonly #began: number;
  readonly #duration: number;
  readonly #suspect: MethodStats | undefined;
  #credit = 1;
  #answers = 0;

  /** `suspect` is the method that last went wrong. Answers to others prove little, and count only once time is up. */
  constructor(time: number, duration: number, suspect: MethodStats | undefined) {
    this.#began = time;
    this.#duration = duration;
    this.#suspect = suspect;
  }

  /** Whether it takes a call that the balancer gave it. */
  admits(unanswered: number, time: number): boolean {
    if (unanswered > this.#answers) return false;
    const admitted = this.#credit >= 1;
    this.#credit += FIRST_SHARE + (1 - FIRST_SHARE) * this.#progress(time) - Number(admitted);
    return admitted;
  }

  /** Takes a prompt answer. Tells whether the recovery is complete. */
  answered(method: MethodStats, time: number): boolean {
    const timeIsUp = this.#progress(time) === 1;
    if (timeIsUp || method === this.#suspect) this.#answers++;
    return timeIsUp && this.#answers >= LEAST_ANSWERS;
  }

  #progress(time: number): number {
    return time >= this.#began + this.#duration ? 1 : (time - this.#began) / this.#duration;
  }
}
