/** What `Hold` and `Job` need of an adapter whose server keeps state for each connection, as ZooKeeper and Nacos do. */
import { backoff, deferred, within } from "../../util.ts";

/** In ms. A connection that ends sooner counts as a failed attempt, so that it is not redialled in a tight loop. */
export const STEADY = 5000;
const LONGEST_PAUSE = 2000;

/** Told the name of what has changed. */
export type Watcher = (name: string) => void;

/** The requests that one connection can make. */
export interface Client {
  readonly connection: { readonly open: boolean; readonly ended: Promise<unknown> };
  unwatch(watcher: Watcher): void;
}

/** Stays connected to one of its servers. */
export abstract class Session<C extends Client> {
  /** Undefined during an outage. */
  client: C | undefined;
  /** Why the last connection or attempt ended. */
  lastError: Error | undefined;
  /** When the last outage ended that may have unlisted providers. */
  recoveredAt = -Infinity;
  /** Told when `client` changes. */
  readonly listeners: Set<() => void> = new Set();
  protected closed = false;
  #wake = deferred();

  /** Ends the connection, or the attempt at one, and resolves once nothing is left open. */
  protected abstract disconnect(): Promise<void>;

  close(): Promise<void> {
    this.closed = true;
    this.#wake.resolve();
    return this.disconnect();
  }

  protected announce(client: C | undefined): void {
    this.client = client;
    for (const listener of [...this.listeners]) listener();
  }

  /** Waits after every server has failed this many times in a row. */
  protected async pause(laps: number): Promise<void> {
    this.#wake = deferred();
    if (!this.closed) await within(backoff(laps - 1, 100, LONGEST_PAUSE), this.#wake.promise);
  }
}
