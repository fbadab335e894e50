import { mergers } from "../cluster/merge.ts";
import { clusters } from "../cluster/strategies.ts";
import { pickWeighted } from "../cluster/weighted.ts";
import type { Filter } from "../invoker/invocation.ts";
import type { Adapter, Ports } from "../ports/adapter.ts";
import type { Protocol } from "../ports/protocol.ts";
import { suggest } from "../util/suggest.ts";
import { quote } from "../util/text.ts";
import { extras } from "./extras.ts";

/** The entry and function that bring each name which Dunnart itself can serve. */
const SHIPPED: [names: RegExp, entry: string, factory: string][] = [
  [/^tcp$/, "tcp", "tcp"],
  [/^ws$/, "ws", "websocket"],
  [/^(http|tri)$/, "http", "http"],
  [/^memory$/, "memory", "memory"],
  [/^dubbo$/, "dubbo", "dubbo"],
  [/^static$/, "static", "staticRegistry"],
  [/^nats(\+wss?)?$/, "nats", "nats"],
  [/^zookeeper$/, "zookeeper", "zookeeper"],
  [/^(metrics|monitor|qos)$/, "ops", "ops"],
  [/^tracing$/, "otel", "otel"],
];

/** Says how to get an adapter for a name that has none. */
export function missingAdapter(what: string, name: string, known: Iterable<string> = []): string {
  const [, entry, factory] = SHIPPED.find(([names]) => names.test(name)) ?? [];
  const fix = entry
    ? `add \`import { ${factory} } from "@dunnart/rpc/${entry}"\` and \`.use(${factory}())\``
    : suggest(name, known);
  return `No adapter for ${what} ${quote(name)}: ${fix}`;
}

type Table = "loadBalancers" | "clusters" | "routers" | "mergers";
type PortTable = "protocols" | "registries" | "configCenters" | "metadataCenters" | "features";

/** Everything that an application was given to `use`. For each name, the last one given wins. */
export class Extensions {
  readonly adapters: Adapter[] = [{ loadBalancers: { random: () => pickWeighted }, clusters, mergers }, extras];
  readonly #protocols = new Map<string, Promise<Protocol>>();

  add(adapter: Adapter): void {
    if (typeof adapter !== "object" || adapter === null || Array.isArray(adapter)) {
      throw new TypeError("use() takes adapters: call the function, as in .use(tcp()) or .use(...allAdapters())");
    }
    for (const filter of adapter.filters ?? []) {
      if (!filter.name || typeof filter.invoke !== "function") {
        throw new TypeError("A filter needs a name and invoke()");
      }
      if (
        this.filters.some(({ name, side }) => name === filter.name && !(side && filter.side && side !== filter.side))
      ) {
        throw new TypeError(`There is already a filter named ${quote(filter.name)}: rename one`);
      }
    }
    this.adapters.push(adapter);
  }

  get filters(): Filter[] {
    return this.adapters.flatMap((adapter) => adapter.filters ?? []);
  }

  table<T extends Table>(table: T): Map<string, NonNullable<Adapter[T]>[string]> {
    return new Map(this.adapters.flatMap((adapter) => Object.entries(adapter[table] ?? {})));
  }

  ports<T extends PortTable>(table: T): Map<string, NonNullable<NonNullable<Ports[T]>[keyof NonNullable<Ports[T]>]>> {
    return new Map(this.adapters.flatMap((adapter) => Object.entries(adapter.ports?.[table] ?? {})));
  }

  /** The extension that a setting names. */
  named<T extends Table>(table: T, setting: string, name: string): NonNullable<Adapter[T]>[string] {
    const known = this.table(table);
    const found = known.get(name);
    if (found) return found;
    throw new TypeError(
      `Unknown ${setting} ${quote(name)} (${suggest(name, known.keys())}); add it with .use({ ${table} })`,
    );
  }

  async protocol(name: string): Promise<Protocol> {
    if (!this.#protocols.has(name)) {
      const known = this.ports("protocols");
      const create = known.get(name);
      if (!create) throw new TypeError(missingAdapter("protocol", name, known.keys()));
      this.#protocols.set(name, Promise.resolve(create()));
    }
    return await this.#protocols.get(name)!;
  }
}
