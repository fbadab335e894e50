import type { RpcError } from "../../../mod.ts";
import { MemoryAccount, type MemoryLimits } from "../../../src/adapter.ts";
import type { HttpRequest } from "../../platform/http/exchange.ts";
import { type Content, MOST_BYTES_PER_UNIT } from "../../platform/http/message.ts";
import { BodyBuffer, checkSize } from "./bytes.ts";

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

  /** The body, if it is all at hand. It is counted, and lent until the caller next awaits. */
  bodyAtHand(payload: number): Uint8Array | undefined {
    const body = this.#request.lendBody?.();
    if (!body) return;
    checkSize("request", body.length, payload);
    this.hold(body.length);
    return body;
  }

  /** Gathers the body, and counts it. One that finds no room is read to its end and dropped, to keep the connection. */
  async readBody(payload: number): Promise<Uint8Array> {
    const declared = Number(this.#request.headers.get("content-length")) || 0;
    checkSize("request", declared, payload);
    let buffer = new BodyBuffer(declared);
    let size = 0;
    let noRoom: RpcError | undefined;
    await this.#request.readBody((piece, isLent) => {
      checkSize("request", size += piece.length, payload);
      // A body that has its room keeps it: dropping it halfway would waste what was gathered.
      const room = buffer.roomFor(size);
      if (room > this.#held) noRoom ??= this.#tryToHold(room, Math.max(size, declared));
      if (noRoom) buffer = new BodyBuffer();
      else buffer.add(piece, isLent);
    });
    if (noRoom) throw noRoom;
    return buffer.bytes;
  }

  /** Counts this size in place of the last. Throws, as never run, if there is no room. */
  hold(size: number): void {
    const noRoom = this.#tryToHold(size, size);
    if (noRoom) throw noRoom;
  }

  release(): void {
    this.#account.holdArguments(-this.#held);
    this.#held = 0;
  }

  /** Counts a large reply until the client has read it, or throws if too many wait. Another server tells us nothing. */
  holdReply(body: Content): void {
    if (body.length <= SMALL || !this.#request.afterResponse) return;
    const size = typeof body === "string" ? MOST_BYTES_PER_UNIT * body.length : body.length;
    const error = this.#account.noRoomForReply();
    if (error) throw error;
    this.#account.holdReplies(size);
    this.#request.afterResponse(() => this.#account.holdReplies(-size));
  }

  #tryToHold(size: number, finalSize: number): RpcError | undefined {
    this.release();
    // Each request has an account of its own, by which every one of them would pass for a small caller.
    const noRoom = this.#account.noRoomForArguments(finalSize <= SMALL ? 0 : Infinity, true);
    if (!noRoom) this.#account.holdArguments(this.#held = size);
    return noRoom;
  }
}
