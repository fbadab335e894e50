import { backoff, type Timer } from "../../util.ts";
import { serially } from "./serial.ts";
import type { Client, Session, Watcher } from "./session.ts";

/** One pass. Whatever it reads with `watcher` brings about another pass when it changes. */
export type Work<C> = (client: C, watcher: Watcher, changed: (name: string) => boolean) => Promise<void>;

interface JobEvents {
  /** A pass that nobody was waiting for has been refused. */
  failed(error: unknown): void;
  closed(): void;
}

/**
 * Work that keeps something true, such as "this list is current" or "this node exists". It runs again on every new
 * connection, when a watch fires, and after a refusal, and never twice at once.
 */
export class Job<C extends Client> {
  /** Resolves after a fresh pass, or as soon as an outage rules one out. Rejects if the server refuses. */
  readonly run: () => Promise<void> = serially(() => this.#pass());
  readonly #session: Session<C>;
  readonly #work: Work<C>;
  readonly #events: JobEvents;
  /** The client of the last pass that completed, and the names that have changed since it began. */
  #seen: C | undefined;
  #changed = new Set<string>();
  #failures = 0;
  #retry: Timer | undefined;
  #closed = false;

  constructor(session: Session<C>, work: Work<C>, events: JobEvents) {
    this.#session = session;
    this.#work = work;
    this.#events = events;
    session.listeners.add(this.#again);
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#retry);
    this.#session.listeners.delete(this.#again);
    this.#session.client?.unwatch(this.#watcher);
    this.#events.closed();
  }

  readonly #again = (): void => {
    this.run().catch((error) => {
      // The first few refusals are worth a line each; later ones would only repeat them.
      if (this.#failures <= 2) this.#events.failed(error);
    });
  };

  readonly #watcher: Watcher = (name) => {
    this.#changed.add(name);
    this.#again();
  };

  async #pass(): Promise<void> {
    clearTimeout(this.#retry);
    const { client } = this.#session;
    if (!client || this.#closed) return;
    const changed = this.#changed;
    const mayHaveMissedChanges = this.#seen !== client;
    this.#changed = new Set();
    this.#seen = undefined;
    try {
      await this.#work(client, this.#watcher, (name) => mayHaveMissedChanges || changed.has(name));
      this.#seen = client;
      this.#failures = 0;
    } catch (error) {
      if (!client.connection.open || this.#closed) return;
      this.#retry = setTimeout(this.#again, backoff(this.#failures++, 500, 30_000));
      throw error;
    } finally {
      if (this.#closed) client.unwatch(this.#watcher);
    }
  }
}
