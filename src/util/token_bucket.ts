import { now } from "./time.ts";

/** Refills at a steady rate up to its capacity. It starts full. */
export class TokenBucket {
  readonly #capacity: number;
  readonly #perMs: number;
  #tokens: number;
  #filledAt = 0;

  constructor(capacity: number, perMs: number) {
    this.#capacity = this.#tokens = capacity;
    this.#perMs = perMs;
  }

  add(tokens: number): void {
    this.#tokens = Math.min(this.#capacity, this.#tokens + tokens);
  }

  take(): boolean {
    const time = now();
    this.add((time - this.#filledAt) * this.#perMs);
    this.#filledAt = time;
    if (this.#tokens < 1) return false;
    this.#tokens--;
    return true;
  }
}
