import { ignore } from "../../util.ts";
import type { Watcher } from "../../platform/backend/session.ts";

/** Who watches what on one connection. `State` is whatever its owner keeps for each thing that is watched. */
export class Watches<State> {
  readonly #byKey = new Map<string, { state: State; watchers: Set<Watcher> }>();
  readonly #unsubscribe: (state: State) => Promise<unknown>;
  readonly #unsubscribing = new Map<string, Promise<unknown>>();

  /** `unsubscribe` is called when the last watcher of something has left. */
  constructor(unsubscribe: (state: State) => Promise<unknown>) {
    this.#unsubscribe = unsubscribe;
  }

  /** Gives the state, which is `initial` unless it is watched already. */
  add(key: string, watcher: Watcher, initial: State): State {
    const watch = this.#byKey.get(key) ?? { state: initial, watchers: new Set() };
    this.#byKey.set(key, watch);
    watch.watchers.add(watcher);
    return watch.state;
  }

  /** Await it before subscribing. Nacos serves requests in any order, so an earlier unsubscribing could undo that. */
  async unsubscribed(key: string): Promise<void> {
    await this.#unsubscribing.get(key);
  }

  stateOf(key: string): State | undefined {
    return this.#byKey.get(key)?.state;
  }

  /** With no key, it tells the watchers of everything. */
  notify(key?: string): void {
    for (const one of key === undefined ? [...this.#byKey.keys()] : [key]) {
      for (const watcher of this.#byKey.get(one)?.watchers ?? []) watcher(one);
    }
  }

  remove(watcher: Watcher): void {
    for (const [key, { state, watchers }] of this.#byKey) {
      if (!watchers.delete(watcher) || watchers.size > 0) continue;
      this.#byKey.delete(key);
      const done = Promise.all([this.unsubscribed(key), this.#unsubscribe(state).catch(ignore)]).then(() => {
        if (this.#unsubscribing.get(key) === done) this.#unsubscribing.delete(key);
      });
      this.#unsubscribing.set(key, done);
    }
  }
}
