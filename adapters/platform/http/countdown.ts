import { now, SharedTimer } from "../../util.ts";

/** One time limit at a time. Replacing it leaves the timer alone, since that happens several times in each request. */
export class Countdown<Reason> {
  readonly #timer: SharedTimer;
  #endsAt = Infinity;
  #reason: Reason | undefined;

  constructor(expired: (reason: Reason) => void) {
    this.#timer = new SharedTimer(() => {
      if (now() < this.#endsAt) return this.#timer.fireBy(this.#endsAt);
      this.cancel();
      expired(this.#reason!);
    });
  }

  get running(): boolean {
    return this.#endsAt !== Infinity;
  }

  start(reason: Reason, ms: number, from: number = now()): void {
    this.#reason = reason;
    this.#timer.fireBy(this.#endsAt = from + ms);
  }

  cancel(): void {
    this.#endsAt = Infinity;
  }

  /** Cancels it, and leaves no timer behind. */
  close(): void {
    this.cancel();
    this.#timer.clear();
  }
}
