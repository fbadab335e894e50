import type { BackendSettings } from "../config/backend.ts";
import type { Parameters, RegistryOptions } from "../config/options.ts";
import type { ServiceId } from "../service/method.ts";
import type { Address } from "./address.ts";

/** One service at one address, as a registry lists it. */
export interface ProviderRecord {
  /** The service offered. */
  readonly service: ServiceId;
  /** Where to call it. */
  readonly address: Address;
  /**
   * The rest, under the names that Dubbo's URLs use: `application`, `methods`, `timestamp`, `weight`, `warmup`,
   * `dubbo.tag`, `token`, `timeout`, `<method>.timeout` and so on.
   */
  readonly parameters: Parameters;
}

/** The consumer behind a reference, as registries and rules see it. */
export interface ConsumerRecord {
  /** The service wanted. Its group and version may be `*` or lists. */
  readonly service: ServiceId;
  /** `application`, `methods`, `provided-by` and the user's own parameters. */
  readonly parameters: Parameters;
}

export interface Subscription {
  close(): void | Promise<void>;
}

/**
 * Opening one rejects, leaving nothing open, if the server is unreachable, unless `check` is false: then it opens and
 * catches up later. It emits the `registry` event when the server comes and goes.
 */
export interface Registry {
  /** True when the list can never change, so that waiting for a provider is pointless. */
  readonly fixed?: boolean;
  /**
   * Lists the record until it is unregistered or the process dies, listing it again after an outage. It replaces a
   * record of the same service and address with no gap. During an outage it resolves without waiting for the server.
   */
  register(record: ProviderRecord): Promise<void>;
  unregister(record: ProviderRecord): Promise<void>;
  /**
   * Gives the listener the whole list: once before this resolves, then after each change, never because of an outage.
   * The list may hold other groups and versions of the interface. An unchanged record should stay the same object.
   */
  subscribe(consumer: ConsumerRecord, listener: (providers: readonly ProviderRecord[]) => void): Promise<Subscription>;
  /** Every provider of every service, for tools. */
  list(): Promise<ProviderRecord[]>;
  /** Unregisters what is left and releases everything, promptly even during an outage. */
  close(): Promise<void>;
}

export type RegistrySettings = BackendSettings<RegistryOptions>;
