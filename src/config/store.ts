import { DEFAULTS } from "./defaults.ts";
import { type Entry, placeSingulars, spellOutAddresses } from "./layers.ts";
import { defaultLevel, type Level, merge } from "./levels.ts";
import type { ConfigData, ConfigLayer } from "./options.ts";
import { configSchema } from "./schema.ts";
import { validate } from "./validate.ts";

const WEAKEST_FIRST = ["file", "code", "config-center", "environment"];

function check({ data, origin }: ConfigLayer): void {
  validate(configSchema, data, `configure${origin ? ` from ${origin}` : ""}`);
}

/** All of an application's configuration, kept by source so that each value can be traced. */
export class ConfigStore {
  readonly #added: ConfigLayer[] = [];
  #fetched: readonly ConfigLayer[] = [];
  #layers: ConfigLayer[] | undefined;
  #merged: ConfigData | undefined;

  /** Adds all of the layers, or none if one is bad. */
  add(...layers: ConfigLayer[]): void {
    layers.forEach(check);
    this.#added.push(...layers);
    this.#layers = this.#merged = undefined;
  }

  /** Replaces the layers that a start has read from the config centre. */
  setFetched(layers: readonly ConfigLayer[]): void {
    layers.forEach(check);
    this.#fetched = layers;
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
    const layers = [...this.#added, ...this.#fetched].sort((a, b) =>
      WEAKEST_FIRST.indexOf(a.source) - WEAKEST_FIRST.indexOf(b.source)
    );
    placeSingulars(layers, "registry", "registries");
    placeSingulars(layers, "protocol", "protocols");
    spellOutAddresses(layers);
    return this.#layers = layers.reverse();
  }
}
