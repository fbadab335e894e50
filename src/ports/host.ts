import type { BackendHost, OwnReference, OwnService } from "./backend_host.ts";
import type { Endpoint } from "./cluster.ts";
import type { Contract } from "../service/contract.ts";
import type { ServiceId } from "../service/method.ts";
import type { ConfigCenter, MetadataCenter } from "./centers.ts";
import type { Feature, FeatureName } from "./feature.ts";
import type { ChannelState } from "./protocol.ts";
import type { Registry, RegistrySettings } from "./registry.ts";

export interface ServiceView extends OwnService {
  readonly id: ServiceId;
  readonly contract: Contract;
  /** Whether it is announced in its registries. */
  readonly online: boolean;
  /** Registers or unregisters it. It keeps serving either way. */
  setOnline(online: boolean): Promise<void>;
}

export interface EndpointView extends Endpoint {
  readonly connection: ChannelState;
  readonly breakerState: "closed" | "open" | "half-open";
  /** Whether it gets no calls because it fails or lags far more than its peers. */
  readonly ejected: boolean;
}

export interface ReferenceView extends OwnReference {
  readonly id: ServiceId;
  readonly endpoints: readonly EndpointView[];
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

/** The running application, as features see it. `hostOf(bootstrap)` gives it to tools and tests. */
export interface Host extends BackendHost {
  readonly configCenter: ConfigCenter | undefined;
  readonly metadataCenter: MetadataCenter | undefined;
  /** Those opened so far. */
  readonly registries: readonly OpenRegistry[];
  /** The user's exported services and live references. */
  readonly services: ReadonlySet<ServiceView>;
  readonly references: ReadonlySet<ReferenceView>;
  readonly pools: readonly PoolView[];
  /** Another feature, if it has been made. They are made in the order of `FeatureName`. */
  feature(name: FeatureName): Feature | undefined;
}
