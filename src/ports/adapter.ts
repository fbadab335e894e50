import type { ClusterFactory, LoadBalancerFactory, Merger, RouterFactory } from "./cluster.ts";
import type { Filter } from "../invoker/invocation.ts";
import type { ConfigCenter, ConfigCenterSettings, MetadataCenter, MetadataCenterSettings } from "./centers.ts";
import type { BackendHost } from "./backend_host.ts";
import type { Feature, FeatureName } from "./feature.ts";
import type { CacheFiles } from "./files.ts";
import type { Host } from "./host.ts";
import type { Protocol, ProtocolEntry } from "./protocol.ts";
import type { Registry, RegistrySettings } from "./registry.ts";

/** What an adapter implements, by the name or scheme that selects it. Each is made on first use. */
export interface Ports {
  /** By the name in the `protocol` section, which is also the scheme of their addresses. */
  readonly protocols?: Readonly<Record<string, ProtocolEntry>>;
  /** By scheme. `backendAdapter` fills this and the next two. */
  readonly registries?: Readonly<Record<string, (settings: RegistrySettings, host: BackendHost) => Promise<Registry>>>;
  /** By scheme. Rules and start-up configuration are read only from one that `backendAdapter` was given. */
  readonly configCenters?: Readonly<
    Record<string, (settings: ConfigCenterSettings, host: BackendHost) => Promise<ConfigCenter>>
  >;
  /** By scheme. */
  readonly metadataCenters?: Readonly<
    Record<string, (settings: MetadataCenterSettings, host: BackendHost) => Promise<MetadataCenter>>
  >;
  /** This machine's address on its network, to announce for a listener bound to every interface. */
  readonly externalHost?: () => string | undefined | Promise<string | undefined>;
  /** Lets a registry's `file` setting work. */
  readonly cacheFiles?: CacheFiles;
  /**
   * Parts of the runtime that are loaded on demand. For Dunnart's own adapters, and not part of the API.
   * @ignore
   */
  readonly features?: Readonly<Partial<Record<FeatureName, (host: Host) => Feature | Promise<Feature>>>>;
}

/** What `Bootstrap.use` takes: one of Dunnart's adapters, or extensions of your own under the names that select them. */
export interface Adapter {
  /** Filters for either side. */
  readonly filters?: readonly Filter[];
  /** Selected by `loadbalance`. */
  readonly loadBalancers?: Readonly<Record<string, LoadBalancerFactory>>;
  /** Selected by `cluster`. */
  readonly clusters?: Readonly<Record<string, ClusterFactory>>;
  /** Selected by `router`. */
  readonly routers?: Readonly<Record<string, RouterFactory>>;
  /** Selected by `merger`. */
  readonly mergers?: Readonly<Record<string, Merger>>;
  /** Protocols, registries and centres. `@dunnart/rpc/adapter` has what they are written with. */
  readonly ports?: Ports;
}

/** The extensions that settings select by name. */
export type ExtensionKind = "loadBalancers" | "clusters" | "routers" | "mergers";
export type Extension<Kind extends ExtensionKind> = NonNullable<Adapter[Kind]>[string];

/** Finds what an application was given to `use`. */
export interface ExtensionLookup {
  readonly filters: readonly Filter[];
  table<Kind extends ExtensionKind>(kind: Kind): ReadonlyMap<string, Extension<Kind>>;
  /** The extension that a setting names. Throws, with the fix, if there is none. */
  named<Kind extends ExtensionKind>(kind: Kind, setting: string, name: string): Extension<Kind>;
  /** Loads a protocol. Rejects, with the fix, if no adapter has it. */
  protocol(name: string): Promise<Protocol>;
  /** This machine's address on its network, if an adapter can tell. */
  externalHost(): Promise<string | undefined>;
}
