import { now } from "./time.ts";

/** Refills at a steady rate up to its capacity. It starts full unless `tokens` says otherwise. */
export class TokenBucket {
  readonly #capacity: number;
  readonly #perMs: number;
  #tokens: number;
  #filledAt = now();

  constructor(capacity: number, perMs: number, tokens = capacity) {
    this.#capacity = capacity;
    this.#tokens = tokens;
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
