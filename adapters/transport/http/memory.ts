import { MemoryAccount, type MemoryLimits } from "../../../src/wire/kit/memory.ts";
import type { HttpRequest } from "../../platform/http/exchange.ts";

/** Messages up to this size may use the part of the process's bound that is kept back, so large ones cannot lock them out. */
const SMALL = 16 * 1024;

/** One request's part of the memory that all calls of the process may hold. */
export class RequestMemory {
  readonly #account: MemoryAccount;
  readonly #request: HttpRequest;
  #held = 0;

  constructor(limits: MemoryLimits, request: HttpRequest) {
    this.#account = new MemoryAccount(limits);
    this.#request = request;
  }

  /** Throws, as never run, unless there is room for a body or arguments of this size. */
  checkRoom(size: number): void {
    // Each request has an account of its own, by which every one of them would pass for a small caller.
    const error = this.#account.noRoomForArguments(size <= SMALL ? 0 : Infinity, true);
    if (error) throw error;
  }

  /** Counts this size in place of the last, or throws as `checkRoom` does. */
  hold(size: number): void {
    this.release();
    this.checkRoom(size);
    this.#account.holdArguments(this.#held = size);
  }

  release(): void {
    this.#account.holdArguments(-this.#held);
    this.#held = 0;
  }

  /** Counts a large reply until the client has read it, or throws if too many wait. Another server tells us nothing. */
  holdReply(size: number): void {
    if (size <= SMALL || !this.#request.afterResponse) return;
    const error = this.#account.noRoomForReply();
    if (error) throw error;
    this.#account.holdReplies(size);
    this.#request.afterResponse(() => this.#account.holdReplies(-size));
  }
}
