import type { RpcError } from "../../../mod.ts";
import { refusal } from "../../../src/adapter.ts";
import { now } from "../../util.ts";
import type { ClientConnection } from "./connection.ts";

/** With these shares of its time spent waiting, a request goes behind newer ones, and is refused when one overtakes it. */
const LATE = 0.5, HOPELESS = 0.75;

/** A request that waits for a connection. */
export interface Waiter {
  readonly since: number;
  readonly expiresAt: number;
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
    const time = now();
    for (const waiter of this.#timely) {
      this.#timely.delete(waiter);
      if (shareSpent(waiter, time) < LATE) {
        this.#shedHopeless(time);
        return waiter;
      }
      this.#late.add(waiter);
    }
    const [oldest] = this.#late;
    this.#late.delete(oldest);
    return oldest;
  }

  failAll(error: RpcError): void {
    for (const waiter of [...this.#late, ...this.#timely]) waiter.fail(error);
  }

  #shedHopeless(time: number): void {
    for (const waiter of this.#late) {
      if (shareSpent(waiter, time) < HOPELESS) return;
      this.#late.delete(waiter);
      waiter.fail(
        refusal("limit_exceeded", "The provider is too busy to give the call a connection in time: add providers"),
      );
    }
  }
}

function shareSpent({ since, expiresAt }: Waiter, time: number): number {
  return expiresAt > since ? (time - since) / (expiresAt - since) : 1;
}
