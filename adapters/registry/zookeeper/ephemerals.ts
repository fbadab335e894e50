import type { Job } from "../../platform/backend/job.ts";
import type { Watcher } from "../../platform/backend/session.ts";
import type { Ensemble } from "./ensemble.ts";
import { assertFits, type Tree } from "./tree.ts";

interface Entry {
  readonly job: Job<Tree>;
  /** Undefined once the node is to go. */
  text: string | undefined;
  written?: string;
  /** The session that we last created it in. */
  owner?: string;
  /** The connection on which we last made it ours. */
  claimedOn?: Tree;
}

/** Keeps ephemeral nodes in place, through outages and expired sessions, until they are removed. */
export class Ephemerals {
  readonly #ensemble: Ensemble;
  readonly #entries = new Map<string, Entry>();

  constructor(ensemble: Ensemble) {
    this.#ensemble = ensemble;
  }

  set(path: string, text: string): Promise<void> {
    assertFits(path, text);
    const entry: Entry = this.#entries.get(path) ??
      { text, job: this.#ensemble.job((tree, watcher) => this.#reconcile(path, entry, tree, watcher)) };
    this.#entries.set(path, entry);
    entry.text = text;
    return entry.job.run();
  }

  async remove(path: string): Promise<void> {
    const entry = this.#entries.get(path);
    if (!entry) return;
    entry.text = undefined;
    if (entry.owner === undefined && !this.#ensemble.session.client) this.#forget(path, entry);
    else await entry.job.run();
  }

  async clear(): Promise<void> {
    await Promise.allSettled([...this.#entries.keys()].map((path) => this.remove(path)));
  }

  #forget(path: string, entry: Entry): void {
    entry.job.close();
    if (this.#entries.get(path) === entry) this.#entries.delete(path);
  }

  async #reconcile(path: string, entry: Entry, tree: Tree, watcher: Watcher): Promise<void> {
    const { sessionId } = tree.connection;
    const node = await tree.state(path, watcher);
    const { text } = entry;
    if (text === undefined) {
      if (node && (node.owner === sessionId || node.owner === entry.owner)) await tree.remove(path);
      if (entry.text === undefined) this.#forget(path, entry);
      return;
    }
    // Whenever one of these writes loses a race, the watch has fired and another pass follows.
    if (!node) {
      entry.owner = sessionId;
      if (!await tree.create(path, text, "EPHEMERAL")) return;
    } else if (node.owner !== sessionId) {
      // An expired session or a crashed predecessor left it, and ZooKeeper is about to delete it. If it has been
      // taken from us, a live process claims the same address: the two must not fight over it.
      if (entry.claimedOn === tree || !await tree.takeOver(path, text)) return;
    } else {
      const mayHaveLostWrite = entry.claimedOn !== tree && text !== "";
      if ((entry.written !== text || mayHaveLostWrite) && !await tree.update(path, text)) return;
    }
    Object.assign(entry, { written: text, owner: sessionId, claimedOn: tree });
  }
}
