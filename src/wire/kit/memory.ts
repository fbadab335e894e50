import { RpcError } from "../../service/error.ts";

const MiB = 2 ** 20;
/** A caller is small while it holds no more than this share of the limit. */
const SMALL_CALLER = 1 / 128;
/** How full the process may be for other callers to add arguments, and replies. The rest is kept for small callers. */
const ARGUMENTS_SHARE = 3 / 4, REPLIES_SHARE = 7 / 8;

/** What every connection and protocol of the process holds together. */
const everyone = { held: 0 };

/** The settings that a caller's share of memory follows from. */
export interface MemoryLimits {
  /** The largest message, in bytes. */
  readonly payload: number;
  /** The application's `memoryLimit`. */
  readonly memoryLimit?: number;
}

/** The memory that one caller's arguments and waiting replies take, as a part of what the whole process may hold. */
export class MemoryAccount {
  readonly #processLimit: number;
  /** For its arguments, and again for its replies. */
  readonly #ownLimit: number;
  #arguments = 0;
  #replies = 0;

  /** It holds nothing at first. */
  constructor({ payload, memoryLimit }: MemoryLimits) {
    this.#processLimit = memoryLimit ?? Math.max(192 * MiB, 24 * payload);
    this.#ownLimit = Math.max(32 * MiB, 16 * payload);
  }

  /** Counts decoded arguments or stream items. A negative change gives them back. */
  holdArguments(change: number): void {
    this.#arguments += change;
    everyone.held += change;
  }

  /** The same for encoded values that wait for the peer to read. */
  holdReplies(change: number): void {
    this.#replies += change;
    everyone.held += change;
  }

  /** The error for a message of `size` bytes for which there is no room. `neverRan` goes into it. */
  noRoomForArguments(size: number, neverRan: boolean): RpcError | undefined {
    const own = this.#arguments;
    if (own > this.#ownLimit) {
      const advice = "send fewer at once, or raise payload";
      const message = `The connection's running calls hold over ${this.#ownLimit} bytes: ${advice}`;
      return new RpcError("limit_exceeded", message, { neverRan });
    }
    const isSmall = own + this.#replies + size <= SMALL_CALLER * this.#processLimit;
    return this.#overShare(isSmall ? 1 : ARGUMENTS_SHARE, neverRan);
  }

  /** The error for a value that would have to wait, when too many do. */
  noRoomForReply(): RpcError | undefined {
    if (this.#replies <= this.#ownLimit) return this.#overShare(REPLIES_SHARE, false);
    const advice = "ask for less at once, or raise payload";
    return new RpcError("limit_exceeded", `Over ${this.#ownLimit} bytes wait to be read: ${advice}`);
  }

  #overShare(share: number, neverRan: boolean): RpcError | undefined {
    const limit = Math.floor(share * this.#processLimit);
    if (everyone.held <= limit) return;
    const advice = "send fewer large ones at once, or raise application.memoryLimit";
    return new RpcError("limit_exceeded", `The process's calls hold over ${limit} bytes: ${advice}`, { neverRan });
  }
}
