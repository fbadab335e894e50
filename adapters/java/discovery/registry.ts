import type { ConsumerRecord, ProviderRecord } from "../../../mod.ts";
import {
  type BackendHost,
  providerKey,
  type ProviderListener,
  type Registry,
  type RegistrySettings,
  type Subscription,
} from "../../../src/adapter.ts";
import { ignore } from "../../util.ts";
import { Announcer } from "./announcer.ts";
import { ApplicationViews } from "./application_view.ts";
import { MARKS_WITHDRAWAL } from "./departures.ts";
import type { DiscoveryStore } from "./store.ts";
import { distinct, ProviderSubscription, type Sources } from "./subscription.ts";

/** The parameters of a registry's address that `DubboRegistry` reads. */
export const DISCOVERY_PARAMETERS: readonly string[] = ["registry-type", "enable-empty-protection"];

/** Dubbo's two ways of discovery, by interface and by application, over any store. It closes the store with itself. */
export class DubboRegistry implements Registry {
  readonly #store: DiscoveryStore;
  readonly #settings: RegistrySettings;
  readonly #host: BackendHost;
  readonly #mode: "interface" | "instance" | "all";
  readonly #announcer: Announcer;
  readonly #sources: Sources;
  /** The keys of the records that are registered. */
  readonly #registered = new Set<string>();
  readonly #subscriptions = new Set<Subscription>();
  #closing: Promise<void> | undefined;

  constructor(store: DiscoveryStore, settings: RegistrySettings, host: BackendHost) {
    const { application } = host;
    this.#store = store;
    this.#settings = settings;
    this.#host = host;
    // Dubbo's older way to ask for application-level discovery alone.
    const instancesOnly = settings.parameters["registry-type"] === "service";
    this.#mode = settings.registerMode ?? application.registerMode ?? (instancesOnly ? "instance" : "all");
    this.#announcer = new Announcer(host, store);
    this.#sources = {
      store,
      applications: new ApplicationViews(host, store),
      step: application.migrationStep ?? (instancesOnly ? "FORCE_APPLICATION" : "APPLICATION_FIRST"),
      protectsEmpty: settings.parameters["enable-empty-protection"] !== "false",
    };
  }

  async register(given: ProviderRecord): Promise<void> {
    if (this.#closing) throw new Error(`Cannot register with ${this.#settings.label}: it is closed`);
    const store = this.#store;
    const { withdrawals } = store;
    const record = withdrawals ? { ...given, parameters: { ...given.parameters, [MARKS_WITHDRAWAL]: "true" } } : given;
    const isForJava = this.#host.protocols.get(record.address.protocol)?.visibleToJava === true;
    const writes = [withdrawals?.set(record, false)];
    if (!isForJava || this.#mode !== "instance") writes.push(store.putProvider(record, isForJava ? "java" : "native"));
    if (isForJava && this.#mode !== "interface") writes.push(this.#announcer.add(record));
    const key = providerKey(record);
    const wasRegistered = this.#registered.has(key);
    this.#registered.add(key);
    try {
      await store.awaitWrite(Promise.all(writes));
    } catch (error) {
      if (!wasRegistered) this.#registered.delete(key);
      await this.unregister(record).catch(ignore);
      throw error;
    }
  }

  async unregister(record: ProviderRecord): Promise<void> {
    const store = this.#store;
    const mark = this.#registered.delete(providerKey(record)) && store.withdrawals?.set(record, true).catch((error) => {
      const fields = { service: record.service.key, error };
      this.#host.log.warn("Cannot mark a service as unregistered, so its consumers may go on calling it", fields);
    });
    await store.awaitWrite(Promise.all([mark, store.removeProvider(record), this.#announcer.remove(record)]));
  }

  async subscribe(consumer: ConsumerRecord, listener: ProviderListener): Promise<Subscription> {
    const providers = new ProviderSubscription(this.#sources, consumer, listener);
    let removeConsumer: (() => void) | undefined;
    const subscription = {
      close: () => {
        this.#subscriptions.delete(subscription);
        providers.close();
        removeConsumer?.();
      },
    };
    this.#subscriptions.add(subscription);
    try {
      await providers.start();
    } catch (error) {
      subscription.close();
      throw error;
    }
    if (this.#settings.register !== false && !this.#closing) removeConsumer = this.#store.putConsumer?.(consumer);
    return subscription;
  }

  async list(): Promise<ProviderRecord[]> {
    const { store, applications } = this.#sources;
    const [byInterface, [...names]] = await Promise.all([store.listProviders(), store.listApplications()]);
    const reader = () => {};
    const views = names.map((name) => applications.follow(name, reader));
    try {
      await store.awaitRead(Promise.all(views.map(({ loaded }) => loaded)));
      return [...distinct([...byInterface, ...views.flatMap(({ records }) => records)]).values()];
    } finally {
      for (const name of names) applications.leave(name, reader);
    }
  }

  close(): Promise<void> {
    return this.#closing ??= this.#close();
  }

  async #close(): Promise<void> {
    for (const subscription of [...this.#subscriptions]) subscription.close();
    this.#sources.applications.close();
    await Promise.all([this.#announcer.close(), this.#store.close()]);
  }
}
