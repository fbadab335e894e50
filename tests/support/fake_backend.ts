import { governance } from "../../src/governance/mod.ts";
import { metadata } from "../../src/metadata/mod.ts";
import type { Adapter } from "../../src/ports/adapter.ts";
import { formatAddress } from "../../src/ports/address.ts";
import type { ConfigCenter, MetadataCenter, ServiceDefinition } from "../../src/ports/centers.ts";
import type { ProviderRecord, Registry } from "../../src/ports/registry.ts";

/** A registry, config centre and metadata centre in memory. Changes reach listeners before their promise resolves. */
export class FakeBackend {
  readonly records = new Map<string, ProviderRecord>();
  readonly definitions: ServiceDefinition[] = [];
  readonly #texts = new Map<string, string>();
  readonly #subscribers = new Set<() => void>();
  readonly #watchers = new Set<{ path: string; listener(text: string | undefined): void }>();

  /** The `group/key` of each open watch. */
  get watched(): string[] {
    return [...this.#watchers].map(({ path }) => path).sort();
  }

  /** Stores a rule, or with no text deletes it. */
  setRule(key: string, text?: string): void {
    this.setText("dubbo", key, text);
  }

  setText(group: string, key: string, text?: string): void {
    const path = `${group}/${key}`;
    if (text === undefined) this.#texts.delete(path);
    else this.#texts.set(path, text);
    for (const watcher of [...this.#watchers]) if (watcher.path === path) watcher.listener(text);
  }

  /** Lists a record, as if another process had registered it. */
  put(record: ProviderRecord): void {
    this.records.set(keyOf(record), record);
    for (const notify of [...this.#subscribers]) notify();
  }

  drop(record: ProviderRecord): void {
    this.records.delete(keyOf(record));
    for (const notify of [...this.#subscribers]) notify();
  }

  registry(): Registry {
    const own = new Map<string, ProviderRecord>();
    return {
      register: (record) => Promise.resolve(this.put(own.set(keyOf(record), record).get(keyOf(record))!)),
      unregister: (record) => Promise.resolve(own.delete(keyOf(record)) ? this.drop(record) : undefined),
      subscribe: ({ service }, listener) => {
        const notify = () => listener([...this.records.values()].filter((it) => it.service.name === service.name));
        this.#subscribers.add(notify);
        notify();
        return Promise.resolve({ close: () => void this.#subscribers.delete(notify) });
      },
      list: () => Promise.resolve([...this.records.values()]),
      close: () => Promise.resolve(own.forEach((record) => this.drop(record))),
    };
  }

  configCenter(): ConfigCenter {
    return {
      get: (group, key) => Promise.resolve(this.#texts.get(`${group}/${key}`)),
      set: (group, key, text) => Promise.resolve(this.setText(group, key, text)),
      remove: (group, key) => Promise.resolve(this.setText(group, key)),
      keys: (group) =>
        Promise.resolve(
          [...this.#texts.keys()].filter((it) => it.startsWith(`${group}/`)).map((it) => it.slice(group.length + 1)),
        ),
      watch: (group, key, listener) => {
        const watcher = { path: `${group}/${key}`, listener };
        this.#watchers.add(watcher);
        listener(this.#texts.get(watcher.path));
        return Promise.resolve({ close: () => void this.#watchers.delete(watcher) });
      },
      close: () => Promise.resolve(),
    };
  }

  metadataCenter(): MetadataCenter {
    return {
      publish: (definition) => Promise.resolve(void this.definitions.push(definition)),
      find: (name) => Promise.resolve(this.definitions.filter(({ service }) => service.name === name)),
      close: () => Promise.resolve(),
    };
  }
}

function keyOf({ service, address }: ProviderRecord): string {
  return `${service.key} ${formatAddress(address)}`;
}

/** The adapter for `fake://<name>`, where `backends` has each name. */
export function fakeAdapter(backends: Readonly<Record<string, FakeBackend>>): Adapter {
  return {
    ports: {
      registries: { fake: ({ servers }) => Promise.resolve(backends[servers[0]].registry()) },
      configCenters: { fake: ({ servers }) => Promise.resolve(backends[servers[0]].configCenter()) },
      metadataCenters: { fake: ({ servers }) => Promise.resolve(backends[servers[0]].metadataCenter()) },
      features: { governance, metadata },
    },
  };
}
