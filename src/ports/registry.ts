import type { BackendSettings } from "../config/backend.ts";
import type { Parameters, RegistryOptions } from "../config/options.ts";
import type { ServiceId } from "../service/method.ts";
import { type Address, formatAddress } from "./address.ts";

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

/** Two records with the same key are the same provider. */
export function providerKey({ service, address }: ProviderRecord): string {
  return JSON.stringify([service.name, service.group, service.version, formatAddress(address)]);
}

/** A provider that a registry no longer lists, although it is not known to have unregistered. */
export interface MissingProvider {
  /** As last listed. It stays the same object for as long as the provider is missing. */
  readonly record: ProviderRecord;
  /**
   * `lapsed`: its lease or session ran out. It keeps its share of calls while it answers.
   * `unknown`: it may have unregistered. It is called only while it answers and no other provider is left.
   */
  readonly reason: "lapsed" | "unknown";
}

/** Takes a registry's whole list. Whoever is in neither argument loses its traffic at once. */
export type ProviderListener = (providers: readonly ProviderRecord[], missing?: readonly MissingProvider[]) => void;

/** The consumer behind a reference, as registries and rules see it. */
export interface ConsumerRecord {
  /** The service wanted. Its group and version may be `*` or lists. */
  readonly service: ServiceId;
  /** `application`, `methods`, `provided-by` and the user's own parameters. */
  readonly parameters: Parameters;
  /** The reference's protocol, or else the application's default, for a registry that knows only hosts. */
  readonly protocol?: string;
}

/** A listener's hold on a list or a text. */
export interface Subscription {
  /** The listener is told nothing more. */
  close(): void | Promise<void>;
}

/**
 * Opening one rejects, leaving nothing open, if the server stays unreachable for `timeout`. If `check` is false, it
 * opens all the same and catches up later. It emits the `registry` event when the server comes and goes.
 */
export interface Registry {
  /** True when the list can never change, so that waiting for a provider is pointless. */
  readonly fixed?: boolean;
  /** True when something else keeps the list, as with DNS, so that providers announce nothing here. */
  readonly readOnly?: boolean;
  /**
   * Lists the record until it is unregistered or the process dies, listing it again after an outage. It replaces a
   * record of the same service and address with no gap. During an outage it resolves without waiting for the server.
   */
  register(record: ProviderRecord): Promise<void>;
  /** Takes the record out of the list. During an outage it resolves without waiting for the server. */
  unregister(record: ProviderRecord): Promise<void>;
  /**
   * Gives the listener the whole list: once before this resolves, then after each change, never because of an outage.
   * The list may hold other groups and versions of the interface. An unchanged record should stay the same object.
   * A provider that left the list without unregistering is given as missing, until it returns or does unregister.
   */
  subscribe(consumer: ConsumerRecord, listener: ProviderListener): Promise<Subscription>;
  /** Every provider of every service, for tools. */
  list(): Promise<ProviderRecord[]>;
  /** Unregisters what is left and releases everything, promptly even during an outage. */
  close(): Promise<void>;
}

/** What a registry is opened with. */
export type RegistrySettings = BackendSettings<RegistryOptions>;
