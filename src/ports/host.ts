import type { Endpoint } from "./cluster.ts";
import type { ApplicationOptions, ConfigData, ReferenceSettings, ServiceSettings } from "../config/options.ts";
import type { BootstrapEvents, LifecycleState } from "./events.ts";
import type { Logger } from "../util/logger.ts";
import type { Contract } from "../service/contract.ts";
import type { ServiceId } from "../service/method.ts";
import type { ConfigCenter, MetadataCenter } from "./centers.ts";
import type { Feature, FeatureName } from "./feature.ts";
import type { ChannelState, ProtocolTraits } from "./protocol.ts";
import type { ProviderRecord, Registry, RegistrySettings } from "./registry.ts";

export interface ServiceView {
  readonly id: ServiceId;
  readonly contract: Contract;
  /** One for each protocol that it listens on, as advertised. They hold its token. */
  readonly records: readonly ProviderRecord[];
  /** Whether it is announced in its registries. */
  readonly online: boolean;
  /** Registers or unregisters it. It keeps serving either way. */
  setOnline(online: boolean): Promise<void>;
  close(): Promise<void>;
}

export interface EndpointView extends Endpoint {
  readonly connection: ChannelState;
  readonly breakerState: "closed" | "open" | "half-open";
  /** Whether it gets no calls because it fails or lags far more than its peers. */
  readonly ejected: boolean;
}

export interface ReferenceView {
  readonly id: ServiceId;
  readonly proxy: object;
  readonly endpoints: readonly EndpointView[];
  close(): Promise<void>;
}

/** The load on one protocol's `threads` and `queues`. */
export interface PoolView {
  readonly id: string;
  readonly threads: number;
  readonly active: number;
  readonly queued: number;
  readonly rejected: number;
}

export interface OpenRegistry {
  readonly id: string;
  readonly label: string;
  readonly settings: RegistrySettings;
  readonly registry: Registry;
}

/** The running application, as adapters and features see it. `hostOf(bootstrap)` gives it to tools and tests. */
export interface Host {
  readonly log: Logger;
  readonly state: LifecycleState;
  readonly application: ApplicationOptions & { readonly name: string };
  /** Every source merged. Registries and protocols are under their plural keys. */
  readonly config: ConfigData;
  readonly configCenter: ConfigCenter | undefined;
  readonly metadataCenter: MetadataCenter | undefined;
  /** Those opened so far. */
  readonly registries: readonly OpenRegistry[];
  /** The protocols that the adapters in use offer, by name. */
  readonly protocols: ReadonlyMap<string, ProtocolTraits>;
  /** The user's exported services and live references. */
  readonly services: ReadonlySet<ServiceView>;
  readonly references: ReadonlySet<ReferenceView>;
  readonly pools: readonly PoolView[];
  /** Another feature, if it has been made. They are made in the order of `FeatureName`. */
  feature(name: FeatureName): Feature | undefined;
  emit<Name extends keyof BootstrapEvents>(name: Name, event: BootstrapEvents[Name]): void;
  on<Name extends keyof BootstrapEvents>(name: Name, listener: (event: BootstrapEvents[Name]) => void): () => void;
  /**
   * Exports a service of the adapter's own, on the application's protocols. It takes no `provider` defaults, user
   * filters, features or rules, is never registered, and is not among `services`. Its owner closes it.
   */
  export(contract: Contract, implementation: object, settings: ServiceSettings): Promise<ServiceView>;
  /** Likewise for a reference. Of the `consumer` defaults it takes only `credentials` and `sslEnabled`. */
  refer(contract: Contract, settings: ReferenceSettings): Promise<ReferenceView>;
}
