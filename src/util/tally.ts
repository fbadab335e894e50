import { type Deferred, deferred } from "./deferred.ts";

/** Counts work in progress, and tells when there is none. */
export class Tally {
  count = 0;
  #idle: Deferred<void> | undefined;

  enter(): void {
    this.count++;
  }

  leave(): void {
    if (--this.count > 0 || !this.#idle) return;
    this.#idle.resolve();
    this.#idle = undefined;
  }

  idle(): Promise<void> {
    return this.count === 0 ? Promise.resolve() : (this.#idle ??= deferred()).promise;
  }
}
