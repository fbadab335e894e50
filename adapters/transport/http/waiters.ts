import type { RpcError } from "../../../src/service/error.ts";
import { now } from "../../../src/util/time.ts";
import type { ClientConnection } from "./connection.ts";

/** A request that waits for a connection. */
export interface Waiter {
  /** When it will have spent half of its time waiting. */
  readonly lateAt: number;
  take(connection: ClientConnection): void;
  fail(error: RpcError): void;
}

/**
 * Requests in the order that they came, but for those that have grown late, which go last. In an overload the oldest is
 * always about to expire, and serving it first would leave every call too little time.
 */
export class Waiters {
  readonly #timely = new Set<Waiter>();
  readonly #late = new Set<Waiter>();

  get size(): number {
    return this.#timely.size + this.#late.size;
  }

  add(waiter: Waiter): void {
    this.#timely.add(waiter);
  }

  delete(waiter: Waiter): void {
    if (!this.#timely.delete(waiter)) this.#late.delete(waiter);
  }

  /** Removes the one whose turn it is. There must be one. */
  shift(): Waiter {
    for (const waiter of this.#timely) {
      this.#timely.delete(waiter);
      if (this.size === 0 || now() < waiter.lateAt) return waiter;
      this.#late.add(waiter);
    }
    const [oldest] = this.#late;
    this.#late.delete(oldest);
    return oldest;
  }

  failAll(error: RpcError): void {
    for (const waiter of [...this.#late, ...this.#timely]) waiter.fail(error);
  }
}
