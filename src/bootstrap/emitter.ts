import type { BootstrapEvents } from "../ports/events.ts";
import { runDetached } from "../util/callbacks.ts";
import { suggest } from "../util/suggest.ts";
import { quote } from "../util/text.ts";

type EventName = keyof BootstrapEvents;
type Listener = (event: never) => unknown;

/** An application's events. One listener's failure reaches neither the others nor whoever emitted. */
export class Emitter {
  readonly #listeners: Record<EventName, Set<Listener>> = {
    state: new Set(),
    connection: new Set(),
    registry: new Set(),
    providers: new Set(),
    breaker: new Set(),
    outlier: new Set(),
  };
  readonly #failed: (name: EventName, error: unknown) => void;

  constructor(failed: (name: EventName, error: unknown) => void) {
    this.#failed = failed;
  }

  emit<Name extends EventName>(name: Name, event: BootstrapEvents[Name]): void {
    for (const listener of [...this.#listeners[name]]) {
      runDetached(() => listener(event as never), (error) => this.#failed(name, error));
    }
  }

  on<Name extends EventName>(name: Name, listener: (event: BootstrapEvents[Name]) => void): () => void {
    if (!Object.hasOwn(this.#listeners, name)) {
      throw new TypeError(`No event is named ${quote(`${name}`)}; ${suggest(`${name}`, Object.keys(this.#listeners))}`);
    }
    if (typeof listener !== "function") throw new TypeError("on() takes an event's name and a function");
    this.#listeners[name].add(listener);
    return () => void this.#listeners[name].delete(listener);
  }
}
