/**
 * Every adapter at once, each loaded on first use, so that a config file alone can choose among them.
 *
 * ```ts
 * import { Bootstrap } from "@dunnart/rpc";
 * import { allAdapters } from "@dunnart/rpc/all";
 * import { loadConfig } from "@dunnart/rpc/config";
 *
 * const app = new Bootstrap().use(...allAdapters()).configure(await loadConfig("application.yml"));
 * ```
 *
 * @module
 */
import type { Adapter, Ports } from "../src/ports/adapter.ts";
import type { Protocol, ProtocolEntry, ProtocolTraits } from "../src/ports/protocol.ts";
import { cacheFiles } from "./platform/cache_files.ts";
import { externalHost } from "./platform/external_host.ts";
import { DUBBO_TRAITS } from "./transport/dubbo/traits.ts";
import { HTTP_TRAITS } from "./transport/http/traits.ts";
import { MEMORY_TRAITS } from "./transport/memory/traits.ts";
import { TRIPLE_TRAITS } from "./transport/triple/traits.ts";
import { WS_TRAITS } from "./transport/websocket/traits.ts";

type Table = Exclude<keyof Ports, "externalHost" | "cacheFiles" | "protocols">;
type Factories = Record<string, (...args: unknown[]) => unknown>;

/** Stands in for an adapter under the names that it is known to have. */
function lazy(load: () => Promise<Adapter>, names: Partial<Record<Table, string[]>>): Adapter {
  let loading: Promise<Adapter> | undefined;
  const standIn = (table: Table, name: string) => async (...args: unknown[]) => {
    const { ports } = await (loading ??= load());
    return (ports![table] as Factories)[name](...args);
  };
  const tables = Object.entries(names).map(([table, known]) => [
    table,
    Object.fromEntries(known.map((name) => [name, standIn(table as Table, name)])),
  ]);
  return { ports: Object.fromEntries(tables) };
}

/** Likewise for a transport's adapter, whose protocols' traits are needed before it is loaded. */
function lazyProtocols(load: () => Promise<Adapter>, traits: Record<string, ProtocolTraits>): Adapter {
  const standIn = (name: string): ProtocolEntry => ({
    ...traits[name],
    load: async () => (await load()).ports!.protocols![name].load(),
  });
  return { ports: { protocols: Object.fromEntries(Object.keys(traits).map((name) => [name, standIn(name)])) } };
}

async function loadTriple(): Promise<Protocol> {
  return (await import("./transport/triple/protocol.ts")).tripleProtocol({ keepsJson: true });
}

function backend(...schemes: string[]): Partial<Record<Table, string[]>> {
  return { registries: schemes, configCenters: schemes, metadataCenters: schemes };
}

/** All of Dunnart's adapters, for `.use(...allAdapters())`. A protocol with no name is `dubbo`, as in Java. */
export function allAdapters(): Adapter[] {
  return [
    lazyProtocols(async () => (await import("./transport/tcp/mod.ts")).tcp(), { tcp: {} }),
    lazyProtocols(async () => (await import("./transport/websocket/mod.ts")).websocket(), { ws: WS_TRAITS }),
    lazyProtocols(async () => (await import("./transport/http/mod.ts")).http(), { http: HTTP_TRAITS }),
    { ports: { protocols: { tri: { ...TRIPLE_TRAITS, rank: -1, load: loadTriple } } } },
    lazyProtocols(async () => (await import("./transport/memory/mod.ts")).memory(), { memory: MEMORY_TRAITS }),
    lazyProtocols(async () => (await import("./transport/dubbo/mod.ts")).dubbo(), { dubbo: DUBBO_TRAITS }),
    lazy(async () => (await import("./registry/static/mod.ts")).staticRegistry(), { registries: ["static"] }),
    lazy(async () => (await import("./registry/dns/mod.ts")).dnsRegistry(), { registries: ["dns"] }),
    lazy(async () => (await import("./registry/nats/mod.ts")).nats(), backend("nats", "nats+ws", "nats+wss")),
    lazy(async () => (await import("./registry/zookeeper/mod.ts")).zookeeper(), backend("zookeeper")),
    lazy(async () => (await import("./registry/nacos/mod.ts")).nacos(), backend("nacos")),
    lazy(async () => (await import("./ops/mod.ts")).ops(), { features: ["metrics", "monitor", "qos"] }),
    lazy(async () => (await import("./otel/mod.ts")).otel(), { features: ["tracing"] }),
    {
      ports: {
        // Every backend shares these, so using one backend must not load another to get them.
        features: {
          governance: async (host) => (await import("../src/governance/mod.ts")).governance(host),
          contracts: async (host) => (await import("./java/check/feature.ts")).contractCheck(host),
          metadata: async (host) => (await import("../src/metadata/mod.ts")).metadata(host),
        },
        externalHost,
        cacheFiles,
      },
    },
  ];
}
