import type { ApplicationOptions, ConfigData, ReferenceSettings, ServiceSettings } from "../config/options.ts";
import type { ServiceContract } from "../service/contract.ts";
import type { Logger } from "../util/logger.ts";
import type { BootstrapEvents, LifecycleState } from "./events.ts";
import type { ProtocolTraits } from "./protocol.ts";
import type { ProviderRecord } from "./registry.ts";

/** A service that an adapter exports for its own purposes. */
export interface OwnService {
  /** One for each protocol that it listens on, as advertised. They hold its token. */
  readonly records: readonly ProviderRecord[];
  /** Unexports it. */
  close(): Promise<void>;
}

/** A reference that an adapter holds for its own purposes. */
export interface OwnReference {
  /** Has a function for each method of the contract. */
  readonly proxy: object;
  /** Destroys it. */
  close(): Promise<void>;
}

/** The application that opens a registry or centre. */
export interface BackendHost {
  /** Its logger, which never throws. */
  readonly log: Logger;
  /** Where it is in its life. */
  readonly state: LifecycleState;
  /** Its `application` section. */
  readonly application: ApplicationOptions & { readonly name: string };
  /** Every source merged. Registries and protocols are under their plural keys. */
  readonly config: ConfigData;
  /** The protocols that the adapters in use offer, by name. */
  readonly protocols: ReadonlyMap<string, ProtocolTraits>;
  /** The protocol of this name, or the default one if there is no name. Throws, with the fix, if no adapter has it. */
  protocolName(name?: string): string;
  /** Tells the application's listeners, as a registry does of its `registry` event. */
  emit<Name extends keyof BootstrapEvents>(name: Name, event: BootstrapEvents[Name]): void;
  /** Listens until the function that it returns is called. */
  on<Name extends keyof BootstrapEvents>(name: Name, listener: (event: BootstrapEvents[Name]) => void): () => void;
  /**
   * Exports a service of the adapter's own, on the application's protocols. It takes no `provider` defaults, user
   * filters, features or rules, and is never registered. Its owner closes it.
   */
  export(contract: ServiceContract, implementation: object, settings: ServiceSettings): Promise<OwnService>;
  /** Likewise for a reference. Of the `consumer` defaults it takes only `credentials` and `sslEnabled`. */
  refer(contract: ServiceContract, settings: ReferenceSettings): Promise<OwnReference>;
}
