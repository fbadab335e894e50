import type { Subscription } from "../ports/registry.ts";
import { deferred, ignore } from "../util/deferred.ts";
import type { Logger } from "../util/logger.ts";
import { backoff, within } from "../util/time.ts";

/** How long closing waits for an attempt that is under way, in ms. Whatever it opens later is closed then. */
const CLOSE_WAIT = 1000;

/** A registry or centre that is opened in the background, again and again until that works. */
export class Opening<Port extends { close(): Promise<void> }> {
  /** Undefined until it is open. */
  port: Port | undefined;
  /** Settles as the first attempt does. */
  readonly firstAttempt: Promise<void>;
  readonly #label: string;
  readonly #log: Logger;
  readonly #waiting = new Set<(port: Port) => Promise<unknown>>();
  readonly #closing = deferred();
  readonly #running: Promise<void>;
  #error: unknown;
  #closed = false;

  constructor(open: () => Promise<Port>, label: string, log: Logger) {
    this.#label = label;
    this.#log = log;
    this.firstAttempt = this.#attempt(open);
    this.#running = this.firstAttempt.catch(() => this.#retry(open)).catch(ignore);
  }

  /** For work that cannot wait. Rejects while the server has yet to be reached. */
  async use<T>(work: (port: Port) => Promise<T>): Promise<T> {
    if (!this.port) throw new Error(`Cannot use ${this.#label}: it has not been reached yet`, { cause: this.#error });
    return await work(this.port);
  }

  /** Puts work off until it is open. Returns the function that calls it off. */
  later(work: (port: Port) => Promise<unknown>): () => void {
    this.#waiting.add(work);
    return () => this.#waiting.delete(work);
  }

  /** The same for a subscription. */
  subscribeLater(subscribe: (port: Port) => Promise<Subscription>): Subscription {
    let subscribed: Promise<Subscription> | undefined;
    const callOff = this.later((port) => subscribed = subscribe(port));
    return {
      async close() {
        callOff();
        await (await subscribed?.catch(ignore))?.close();
      },
    };
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#closing.resolve();
    await (this.port ? this.port.close() : within(CLOSE_WAIT, this.#running));
  }

  async #attempt(open: () => Promise<Port>): Promise<void> {
    let port: Port;
    try {
      port = await open();
    } catch (error) {
      throw this.#error = error;
    }
    if (this.#closed) return await port.close();
    this.port = port;
    for (const work of this.#waiting) {
      work(port).catch((error) => {
        if (!this.#closed) {
          this.#log.error("Cannot catch up with a server that is back", { address: this.#label, error });
        }
      });
    }
    this.#waiting.clear();
  }

  async #retry(open: () => Promise<Port>): Promise<void> {
    for (let attempt = 0; !this.port; attempt++) {
      await within(backoff(attempt, 100, 2000), this.#closing.promise);
      if (this.#closed) return;
      await this.#attempt(open).catch(ignore);
    }
  }
}
