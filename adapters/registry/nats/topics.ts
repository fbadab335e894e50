import type { Logger } from "../../../mod.ts";
import type { Subscription } from "../../../src/adapter.ts";

/** A watched value. It stays the same object until it changes. */
export interface Source<Value> {
  readonly ready: Promise<void>;
  readonly value: Value;
  close(): void;
}

interface Topic<Value> {
  readonly source: Source<Value>;
  readonly subscribers: Set<() => void>;
}

/** Lets all listeners to one filter share one watch, which lives as long as any of them. */
export class Topics<Value> {
  readonly #topics = new Map<string, Topic<Value>>();
  readonly #open: (filter: string, changed: () => void) => Source<Value>;
  readonly #log: Logger;
  #closed = false;

  constructor(log: Logger, open: (filter: string, changed: () => void) => Source<Value>) {
    this.#log = log;
    this.#open = open;
  }

  async subscribe(filter: string, listener: (value: Value) => void): Promise<Subscription> {
    if (this.#closed) throw new Error("Cannot watch NATS after closing");
    const { source, subscribers } = this.#topics.get(filter) ?? this.#add(filter);
    let given: { value: Value } | undefined;
    const give = () => listener((given = { value: source.value }).value);
    const update = () => {
      try {
        if (given && given.value !== source.value) give();
      } catch (error) {
        this.#log.error("A listener to NATS threw", { key: filter, error });
      }
    };
    const close = () => {
      if (!subscribers.delete(update) || subscribers.size > 0) return;
      this.#topics.delete(filter);
      source.close();
    };
    subscribers.add(update);
    try {
      await source.ready;
      give();
    } catch (error) {
      close();
      throw error;
    }
    return { close };
  }

  close(): void {
    this.#closed = true;
    for (const { source, subscribers } of this.#topics.values()) {
      subscribers.clear();
      source.close();
    }
    this.#topics.clear();
  }

  #add(filter: string): Topic<Value> {
    const subscribers = new Set<() => void>();
    const topic = { subscribers, source: this.#open(filter, () => subscribers.forEach((update) => update())) };
    this.#topics.set(filter, topic);
    return topic;
  }
}
