import { loadBalancers } from "../cluster/balancers.ts";
import { mergers } from "../cluster/merge.ts";
import { clusters } from "../cluster/strategies.ts";
import type { Filter } from "../invoker/invocation.ts";
import type { Adapter, Extension, ExtensionKind, ExtensionLookup, Ports } from "../ports/adapter.ts";
import type { Protocol, ProtocolEntry } from "../ports/protocol.ts";
import { missingAdapter } from "../ports/shipped.ts";
import { suggest } from "../util/suggest.ts";
import { quote } from "../util/text.ts";
import { checkAdapter } from "./adapter_check.ts";

type PortTable = "protocols" | "registries" | "configCenters" | "metadataCenters" | "features";

/** Everything that an application was given to `use`. For each name, the last one given wins, unless another outranks it. */
export class Extensions implements ExtensionLookup {
  readonly adapters: Adapter[] = [{ loadBalancers, clusters, mergers }];
  readonly #protocols = new Map<string, Promise<Protocol>>();

  add(adapter: Adapter): void {
    checkAdapter(adapter, this.filters);
    this.adapters.push(adapter);
  }

  get filters(): Filter[] {
    return this.adapters.flatMap((adapter) => adapter.filters ?? []);
  }

  table<T extends ExtensionKind>(table: T): Map<string, Extension<T>> {
    return new Map(this.adapters.flatMap((adapter) => Object.entries(adapter[table] ?? {})));
  }

  ports<T extends PortTable>(table: T): Map<string, NonNullable<NonNullable<Ports[T]>[keyof NonNullable<Ports[T]>]>> {
    const rankOf = (port: object | undefined): number => (port as ProtocolEntry | undefined)?.rank ?? 0;
    const ports = new Map();
    for (const [name, port] of this.adapters.flatMap((adapter) => Object.entries(adapter.ports?.[table] ?? {}))) {
      if (!ports.has(name) || rankOf(port) >= rankOf(ports.get(name))) ports.set(name, port);
    }
    return ports;
  }

  /** The extension that a setting names. */
  named<T extends ExtensionKind>(table: T, setting: string, name: string): Extension<T> {
    const known = this.table(table);
    const found = known.get(name);
    if (found) return found;
    throw new TypeError(
      `Unknown ${setting} ${quote(name)} (${suggest(name, known.keys())}); add it with .use({ ${table} })`,
    );
  }

  async externalHost(): Promise<string | undefined> {
    return await this.adapters.find(({ ports }) => ports?.externalHost)?.ports?.externalHost?.();
  }

  async protocol(name: string): Promise<Protocol> {
    if (!this.#protocols.has(name)) {
      const known = this.ports("protocols");
      const entry = known.get(name);
      if (!entry) throw new TypeError(missingAdapter("protocol", name, known.keys()));
      this.#protocols.set(name, Promise.resolve(entry.load()));
    }
    // A failure is not kept, so that a second start can try again.
    return await this.#protocols.get(name)!.catch((error) => {
      this.#protocols.delete(name);
      throw error;
    });
  }
}
