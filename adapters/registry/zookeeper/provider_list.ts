import type { ProviderRecord } from "../../../src/ports/registry.ts";
import { parseProviderNode, recordKey } from "../../java/discovery/provider_url.ts";
import type { Store } from "./store.ts";

/** The provider nodes of one folder. Each name is parsed, or warned about, once. */
export class ProviderFolder {
  readonly path: string;
  readonly #store: Store;
  #nodes = new Map<string, ProviderRecord | undefined>();

  constructor(store: Store, path: string) {
    this.#store = store;
    this.path = path;
  }

  get records(): ProviderRecord[] {
    return [...this.#nodes.values()].filter((record) => record !== undefined);
  }

  update(names: readonly string[]): void {
    const known = this.#nodes;
    this.#nodes = new Map(names.map((name) => [name, known.has(name) ? known.get(name) : this.#parse(name)]));
  }

  #parse(name: string): ProviderRecord | undefined {
    try {
      return parseProviderNode(name);
    } catch (error) {
      this.#store.skip(`${this.path}/${name.replace(/(%3F|\?)[^]*/i, "").slice(0, 200)}`, error);
    }
  }
}

const keys = new WeakMap<ProviderRecord, string>();

/**
 * One record for each provider, by key. A restarted provider is listed twice until its old session expires, and the
 * later start is the live one. Between equals the later in the list wins.
 */
export function distinct(records: Iterable<ProviderRecord>): Map<string, ProviderRecord> {
  const startOf = ({ parameters }: ProviderRecord) => Number(parameters.timestamp) || 0;
  const byKey = new Map<string, ProviderRecord>();
  for (const record of records) {
    const key = keys.get(record) ?? recordKey(record);
    keys.set(record, key);
    const rival = byKey.get(key);
    if (!rival || startOf(record) >= startOf(rival)) byKey.set(key, record);
  }
  return byKey;
}

/** An instance's records are all made anew when one of its services changes. */
export function isSameRecord(a: ProviderRecord, b: ProviderRecord): boolean {
  if (a === b) return true;
  const entries = Object.entries(a.parameters);
  return entries.length === Object.keys(b.parameters).length &&
    entries.every(([key, value]) => b.parameters[key] === value);
}
