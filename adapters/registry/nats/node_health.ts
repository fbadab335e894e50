import { now } from "../../util.ts";

/** How long a node may fail every request before it is left, in ms. Each move that does not help doubles it. */
const FIRST_LIMIT = 4000;
const LONGEST_LIMIT = 60_000;

/**
 * Tells when to leave a node. One that is cut from its cluster still answers pings, and shows its state only in that no
 * request to a bucket gets through.
 */
export class NodeHealth {
  #limit = FIRST_LIMIT;
  #failingSince: number | undefined;

  succeeded(): void {
    this.#limit = FIRST_LIMIT;
    this.#failingSince = undefined;
  }

  /** Takes the time at which the failed request was sent. True if the node should now be left. */
  failed(sentAt: number): boolean {
    this.#failingSince ??= sentAt;
    if (now() - this.#failingSince < this.#limit) return false;
    this.#limit = Math.min(2 * this.#limit, LONGEST_LIMIT);
    return true;
  }

  /** Another node starts with a clean record. */
  moved(): void {
    this.#failingSince = undefined;
  }
}
