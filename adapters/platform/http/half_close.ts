import type { Link } from "../../../src/adapter.ts";
import { deferred, type Timer } from "../../util.ts";
import { STATUS_LINE_START } from "./message.ts";

/** The pauses, in ms, before each byte of `STATUS_LINE_START`. */
const PAUSES = [0, 2, 25, 5, 200, 800, 3000, 10_000, 30_000];
/** After this many bytes, a client nearby that has closed its socket has been found out. */
const SETTLED_AFTER = 3;

/**
 * Tells a client that has only finished sending from one that has gone, which look alike until we write. It sends the
 * start of the status line ahead, a byte at a time: a closed socket answers with a reset, and the next write then
 * closes the link. Unlike an interim response, this is fit for every client.
 */
export class HalfCloseProbe {
  /** The bytes of the response that have left already. */
  sent = 0;
  readonly #link: Link;
  readonly #settled = deferred();
  #timer: Timer | undefined;

  constructor(link: Link) {
    this.#link = link;
    this.#schedule();
  }

  /** Resolves once the client has stood the first probes, or the probe is stopped. */
  get settled(): Promise<void> {
    return this.#settled.promise;
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#settled.resolve();
  }

  #schedule(): void {
    if (this.sent === PAUSES.length) return;
    this.#timer = setTimeout(() => {
      if (this.sent === SETTLED_AFTER) this.#settled.resolve();
      this.#link.write(Uint8Array.of(STATUS_LINE_START.charCodeAt(this.sent++)));
      this.#schedule();
    }, PAUSES[this.sent]);
  }
}

/** Resolves once the event loop has read its sockets again. A read gives a socket's data, and only the next its end. */
export function socketsPolled(): Promise<void> {
  const { setImmediate } = process.getBuiltinModule("node:timers");
  return new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
}
