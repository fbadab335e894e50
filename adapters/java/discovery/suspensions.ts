import type { Timer } from "../../util.ts";

/** The ms by which news of two lists may differ, so that a provider whose session ends or begins is in only one. */
const SKEW = 1500;

/** Finds the providers that an operator has taken offline: they stay registered, and the server stops listing them. */
export class Suspensions {
  /** The keys of the providers that are registered, where the store can tell. */
  registered: ReadonlySet<string> | undefined;
  readonly #found: () => void;
  readonly #suspects = new Map<string, { timer: Timer; isSure: boolean }>();

  constructor(found: () => void) {
    this.#found = found;
  }

  has(key: string): boolean {
    return this.#suspects.get(key)?.isSure === true;
  }

  /** Takes the providers that are missing from the list, by key. */
  review(missing: ReadonlyMap<string, unknown>): void {
    const isSuspect = (key: string) => missing.has(key) && this.registered?.has(key);
    for (const [key, { timer }] of this.#suspects) {
      if (!isSuspect(key) && this.#suspects.delete(key)) clearTimeout(timer);
    }
    for (const key of missing.keys()) {
      if (!isSuspect(key) || this.#suspects.has(key)) continue;
      const timer = setTimeout(() => {
        this.#suspects.set(key, { timer, isSure: true });
        this.#found();
      }, SKEW);
      this.#suspects.set(key, { timer, isSure: false });
    }
  }

  close(): void {
    this.review(new Map());
  }
}
