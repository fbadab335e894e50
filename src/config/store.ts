import { DEFAULTS } from "./defaults.ts";
import { defaultLevel, type Level, merge } from "./levels.ts";
import type { ConfigData, ConfigLayer, ProtocolOptions, RegistryOptions } from "./options.ts";
import { configSchema } from "./schema.ts";
import { validate } from "./validate.ts";

const WEAKEST_FIRST = ["file", "code", "config-center", "environment"];

type Entry = ProtocolOptions & RegistryOptions;

/**
 * Gives each `registry` or `protocol` its place among the plural entries. One with an id is that entry. One with an
 * address or name is the entry of that name, else the first of another layer, else a new one. Any other is shared by
 * all entries, but for its ports, which go to the first.
 */
function placeSingulars(layers: ConfigLayer[], one: "registry" | "protocol", many: "registries" | "protocols"): void {
  const known = new Map<string, Entry>();
  for (const { data } of layers) {
    const single = data[one];
    const entries = { ...data[many], ...single?.id && { [single.id]: { ...data[many]?.[single.id], ...single } } };
    for (const [id, entry] of Object.entries(entries as Record<string, Entry>)) {
      known.set(id, { ...known.get(id), ...entry });
    }
  }
  layers.forEach((layer, i) => {
    const { [one]: single, ...data } = layer.data;
    if (!single) return;
    const { id: ownId, name, address, providers } = single as Entry;
    const { port: _port, advertisedPort: _advertised, ...shared } = single as Entry;
    const specific = ownId ?? name ?? address ?? providers;
    const entries: Record<string, Entry> = { ...layer.data[many] };
    const ids = [...known.keys()];
    const target = ownId ?? ids.find((id) => name && (known.get(id)!.name ?? id) === name) ??
      (specific && layer.data[many] ? undefined : ids[0]) ?? name ?? "default";
    if (!specific) { for (const id of ids) entries[id] = { ...shared, ...entries[id] }; }
    entries[target] = { ...single, ...entries[target] };
    known.set(target, { ...known.get(target), ...single });
    layers[i] = { ...layer, data: { ...data, [many]: entries } };
  });
}

/** All of an application's configuration, kept by source so that each value can be traced. */
export class ConfigStore {
  readonly #added: ConfigLayer[] = [];
  #layers: ConfigLayer[] | undefined;
  #merged: ConfigData | undefined;

  add(layer: ConfigLayer): void {
    validate(configSchema, layer.data, `configure${layer.origin ? ` from ${layer.origin}` : ""}`);
    this.#added.push(layer);
    this.#layers = this.#merged = undefined;
  }

  /** Adds an entry of its own, unless it has the id of an earlier one. */
  addEntry(one: "registry" | "protocol", many: "registries" | "protocols", entry: Entry): void {
    validate(configSchema, { [one]: entry }, "configure");
    const base = entry.name ?? "default";
    let id = entry.id ?? base;
    const taken = (): boolean => this.#added.some(({ source, data }) => source === "code" && data[many]?.[id]);
    for (let n = 2; !entry.id && taken(); n++) id = `${base}-${n}`;
    this.add({ source: "code", data: { [many]: { [id]: entry } } });
  }

  /** One level for each layer, strongest first, holding what `pick` takes from it. */
  levels(level: string, pick: (data: ConfigData) => object | undefined, code?: object): Level[] {
    const levels: Level[] = this.#resolved().map(({ data, ...from }) => ({ ...from, level, values: pick(data) }));
    if (code) {
      const firstWeaker = levels.findIndex(({ source }) => source === "code" || source === "file");
      levels.splice(firstWeaker < 0 ? levels.length : firstWeaker, 0, { level, source: "code", values: code });
    }
    return levels;
  }

  get merged(): ConfigData {
    return this.#merged ??= merge<ConfigData>([
      ...this.levels("", (data) => data),
      defaultLevel({ application: DEFAULTS.application }),
    ]);
  }

  protocolLevels(id: string): Level[] {
    const listener = ({ provider: { host, threads, queues, accepts, payload } = {} }: ConfigData): object => (
      { host, threads, queues, accepts, payload }
    );
    return [
      ...this.levels("protocol", (data) => data.protocols?.[id]),
      ...this.levels("provider", listener),
      defaultLevel(DEFAULTS.protocol),
    ];
  }

  #resolved(): ConfigLayer[] {
    if (this.#layers) return this.#layers;
    const layers = [...this.#added].sort((a, b) => WEAKEST_FIRST.indexOf(a.source) - WEAKEST_FIRST.indexOf(b.source));
    placeSingulars(layers, "registry", "registries");
    placeSingulars(layers, "protocol", "protocols");
    return this.#layers = layers.reverse();
  }
}
