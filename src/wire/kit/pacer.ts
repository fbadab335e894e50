/** Starts in one microtask. It matches a batch, so calls that come in step with their replies never wait. */
const BURST = 32;
/** Calls that return from a queue take several microtasks to reply, so fewer start in each. */
const RETURNING_BURST = 4;
const SETTLED = Promise.resolve();

interface SendWindow {
  readonly writable: boolean;
  /** Runs `send` once `writable` is true, as it must be after the connection has ended. */
  whenWritable(send: () => void): void;
}

/**
 * Starts work that makes values to send, in order, a few at a time, and not while the peer is behind in reading. One
 * read can bring thousands of small calls; started together, they would all make their replies before one was sent.
 */
export class Pacer {
  readonly #window: SendWindow;
  #waiting: Set<() => void> | undefined;
  /** Calls that were let through, waited elsewhere, and then found the peer behind. They go first. */
  #returning: (() => void)[] = [];
  /** Some of those have been given their turn, and start in the next microtask. */
  #areResuming = false;
  /** Above zero for as long as `#next` is due. */
  #started = 0;

  constructor(window: SendWindow) {
    this.#window = window;
  }

  /** Whether the caller may start now. If not, it should `wait`. */
  take(): boolean {
    return !this.#waiting?.size && this.#returning.length === 0 && this.#count();
  }

  wait(start: () => void): void {
    (this.#waiting ??= new Set()).add(start);
    if (this.#started === 0) this.#schedule();
  }

  /** For a call that was let through and has waited since: undefined if it may still start, or else when it may. */
  turn(): Promise<void> | undefined {
    if (this.#window.writable && this.#returning.length === 0 && !this.#areResuming) return;
    if (this.#started === 0) this.#schedule();
    return new Promise((start) => this.#returning.push(start));
  }

  forget(start: () => void): void {
    this.#waiting?.delete(start);
  }

  #count(): boolean {
    if (this.#started >= BURST || !this.#window.writable) return false;
    if (this.#started === 0) this.#schedule();
    else this.#started++;
    return true;
  }

  #schedule(): void {
    this.#started = 1;
    SETTLED.then(this.#next);
  }

  /** Replies that already wait for the window get it first. */
  readonly #reopened = (): void => void SETTLED.then(this.#next);

  readonly #next = (): void => {
    this.#areResuming = false;
    if (!this.#window.writable) return this.#window.whenWritable(this.#reopened);
    this.#started = 0;
    if (this.#returning.length > 0) {
      for (const start of this.#returning.splice(0, RETURNING_BURST)) start();
      this.#areResuming = true;
      this.#schedule();
      this.#started = BURST;
      return;
    }
    for (const start of this.#waiting ?? []) {
      if (!this.#count()) return;
      this.forget(start);
      start();
    }
  };
}
