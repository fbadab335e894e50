import type { Watcher } from "../../platform/backend/session.ts";

/** Who watches what on one connection. `State` is whatever its owner keeps for each thing that is watched. */
export class Watches<State> {
  readonly #byKey = new Map<string, { state: State; watchers: Set<Watcher> }>();
  readonly #abandoned: (state: State) => void;

  /** `abandoned` is told when the last watcher of something has left. */
  constructor(abandoned: (state: State) => void) {
    this.#abandoned = abandoned;
  }

  /** Gives the state, which is `initial` unless it is watched already. */
  add(key: string, watcher: Watcher, initial: State): State {
    const watch = this.#byKey.get(key) ?? { state: initial, watchers: new Set() };
    this.#byKey.set(key, watch);
    watch.watchers.add(watcher);
    return watch.state;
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
      this.#abandoned(state);
    }
  }
}
