import type { Link, LinkEvents } from "../../ports/transport.ts";
import type { RpcError } from "../../service/error.ts";

/**
 * The promises that every link makes: nothing is lost before `start`, no event comes from inside a method, and `close`
 * comes once and last. A subclass moves the bytes, and calls `received`, `drained`, `ended` and `closed` from its
 * own events.
 */
export abstract class BaseLink implements Link {
  readonly remoteAddress: string;
  headers: Link["headers"] = undefined;
  /** The peer has sent its last byte, so `finish` need not wait for it to close. */
  protected peerEnded = false;
  #events: LinkEvents | undefined;
  #early: Uint8Array[] | undefined;
  #open = true;
  #over = false;
  #paused = false;
  #error: Error | undefined;

  /** `remoteAddress` is the other end's `host:port`, or empty. */
  constructor(remoteAddress: string) {
    this.remoteAddress = remoteAddress;
  }

  abstract readonly backlog: number;
  /** Takes bytes to send, in order. They count in `backlog` until the system has them. */
  protected abstract send(bytes: Uint8Array): void;
  /** Turns reading on or off. It may be asked for the state that it is already in. */
  protected abstract flow(reading: boolean): void;
  /** Sends what is waiting, and then sees to it that `closed` is called. */
  protected abstract finish(cause?: RpcError): void;
  /** Lets go of the connection at once. Called exactly once. */
  protected abstract release(): void;

  start(events: LinkEvents): void {
    queueMicrotask(() => {
      const early = this.#early;
      this.#events = events;
      const wasOver = this.#over;
      // `end` and `destroy` stop this loop by dropping the list.
      while (this.#early?.length) this.#deliver(this.#early.shift()!);
      this.#early = undefined;
      if (wasOver) events.close(this.#error);
      else if (early && this.#open && !this.#paused) this.flow(true);
    });
  }

  write(bytes: Uint8Array): void {
    if (this.#open && bytes.length > 0) this.send(bytes);
  }

  pause(): void {
    this.#paused = true;
    if (this.#open) this.flow(false);
  }

  resume(): void {
    this.#paused = false;
    if (this.#open && !this.#early) this.flow(true);
  }

  end(cause?: RpcError): void {
    this.#early = undefined;
    if (!this.#open) return;
    this.#open = false;
    // Reading goes on, into nothing: closing a socket with input unread resets it, and the peer loses our last bytes.
    this.flow(true);
    this.finish(cause);
  }

  destroy(): void {
    this.#early = undefined;
    this.closed();
  }

  /** Bytes have come. The chunk may be reused once this returns. */
  protected received(chunk: Uint8Array): void {
    if (!this.#open) return;
    if (this.#events) return this.#deliver(chunk);
    (this.#early ??= []).push(new Uint8Array(chunk));
    this.flow(false);
  }

  /** A reader that throws costs this link, and not the process. */
  #deliver(chunk: Uint8Array): void {
    try {
      this.#events!.data(chunk);
    } catch (error) {
      this.#early = undefined;
      this.closed(error as Error);
    }
  }

  /** The peer has closed its side. */
  protected ended(): void {
    if (this.peerEnded) return;
    this.peerEnded = true;
    const events = this.#events;
    if (!events?.end) this.closed();
    else if (this.#open) events.end();
    else if (this.backlog === 0) this.closed();
  }

  /** `backlog` has returned to zero. */
  protected drained(): void {
    if (!this.#over) this.#events?.drain?.();
  }

  /** Safe to call from anywhere, and more than once. */
  protected closed(error?: Error): void {
    if (this.#over) return;
    this.#over = true;
    this.#open = false;
    this.#error = error;
    this.release();
    const events = this.#events;
    if (events) queueMicrotask(() => events.close(error));
  }
}
