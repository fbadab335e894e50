import { backoff, ignore, type Timer } from "../../util.ts";
import type { Session } from "./session.ts";
import type { Tree, Watcher } from "./tree.ts";

/** One pass. Whatever it reads with `watcher` brings about another pass when it changes. */
export type Work = (tree: Tree, watcher: Watcher, changed: (path: string) => boolean) => Promise<void>;

/**
 * Work that keeps something true, such as "this list is current" or "this node exists". It runs again on every new
 * connection, when a watch fires, and after a refusal, and never twice at once.
 */
export class Job {
  readonly #session: Session;
  readonly #work: Work;
  readonly #onClose: () => void;
  #last: Promise<void> = Promise.resolve();
  #queued: Promise<void> | undefined;
  /** The tree of the last pass that completed, and the paths that have changed since it began. */
  #seen: Tree | undefined;
  #changed = new Set<string>();
  #failures = 0;
  #retry: Timer | undefined;
  #closed = false;

  constructor(session: Session, work: Work, onClose: () => void) {
    this.#session = session;
    this.#work = work;
    this.#onClose = onClose;
    session.listeners.add(this.#again);
  }

  /** Resolves after a fresh pass, or as soon as an outage rules one out. Rejects if the server refuses. */
  run(): Promise<void> {
    if (!this.#queued) {
      this.#queued = this.#last.then(() => {
        this.#queued = undefined;
        return this.#pass();
      });
      this.#last = this.#queued.catch(ignore);
    }
    return this.#queued;
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#retry);
    this.#session.listeners.delete(this.#again);
    this.#session.tree?.unwatch(this.#watcher);
    this.#onClose();
  }

  readonly #again = (): void => {
    this.run().catch((error) => {
      const { log, label } = this.#session.options;
      // The first few refusals are worth a line each; later ones would only repeat them.
      if (this.#failures <= 2) log.warn("A ZooKeeper request failed; still trying", { address: label, error });
    });
  };

  readonly #watcher: Watcher = (path) => {
    this.#changed.add(path);
    this.#again();
  };

  async #pass(): Promise<void> {
    clearTimeout(this.#retry);
    const { tree } = this.#session;
    if (!tree || this.#closed) return;
    const [changed, current] = [this.#changed, this.#seen === tree];
    this.#changed = new Set();
    this.#seen = undefined;
    try {
      await this.#work(tree, this.#watcher, (path) => !current || changed.has(path));
      this.#seen = tree;
      this.#failures = 0;
    } catch (error) {
      if (!tree.connection.open || this.#closed) return;
      this.#retry = setTimeout(this.#again, backoff(this.#failures++, 500, 30_000));
      throw error;
    } finally {
      if (this.#closed) tree.unwatch(this.#watcher);
    }
  }
}
