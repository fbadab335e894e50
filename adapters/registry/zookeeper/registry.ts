import type { Host } from "../../../src/ports/host.ts";
import type {
  ConsumerRecord,
  ProviderRecord,
  Registry,
  RegistrySettings,
  Subscription,
} from "../../../src/ports/registry.ts";
import { ignore } from "../../../src/util/deferred.ts";
import { Announcer } from "./announcer.ts";
import { ApplicationViews } from "./application_view.ts";
import { Ephemerals } from "./ephemerals.ts";
import { listProviders } from "./listing.ts";
import { Paths } from "./paths.ts";
import { consumerNodeName, providerNodeName, recordKey } from "../../java/discovery/provider_url.ts";
import { zooKeeperSettings } from "./settings.ts";
import { type Place, Store } from "./store.ts";
import { type Discovery, ProviderSubscription } from "./subscription.ts";

export async function openRegistry(settings: RegistrySettings, host: Host): Promise<Registry> {
  const registry = { paths: new Paths(settings.group ?? settings.namespace), store: await Store.open(settings, host) };
  try {
    // Dubbo keeps mappings and remote metadata in the metadata centre, which is the registry unless one is named.
    const named = zooKeeperSettings(host.config.metadataReport);
    const metadata = named &&
      { paths: new Paths(named.group ?? named.namespace), store: await Store.open(named, host) };
    return new ZooKeeperRegistry(settings, host, registry, metadata ?? registry);
  } catch (error) {
    await registry.store.close();
    throw error;
  }
}

class ZooKeeperRegistry implements Registry {
  readonly #settings: RegistrySettings;
  readonly #host: Host;
  readonly #registry: Place;
  readonly #mode: "interface" | "instance" | "all";
  readonly #nodes: Ephemerals;
  readonly #announcer: Announcer;
  readonly #discovery: Discovery;
  /** The node of each registered record, by its key. */
  readonly #registered = new Map<string, string>();
  readonly #subscriptions = new Set<Subscription>();
  #lastSubscribed = 0;
  #closing: Promise<void> | undefined;

  constructor(settings: RegistrySettings, host: Host, registry: Place, metadata: Place) {
    this.#settings = settings;
    this.#host = host;
    this.#registry = registry;
    // Dubbo's older way to ask for application-level discovery alone.
    const instancesOnly = settings.parameters["registry-type"] === "service";
    this.#mode = settings.registerMode ?? host.application.registerMode ?? (instancesOnly ? "instance" : "all");
    this.#nodes = new Ephemerals(registry.store);
    this.#announcer = new Announcer(host, registry, metadata, this.#nodes);
    const step = host.application.migrationStep ?? (instancesOnly ? "FORCE_APPLICATION" : "APPLICATION_FIRST");
    this.#discovery = { registry, metadata, step, applications: new ApplicationViews(host, registry, metadata) };
    registry.store.session.listeners.add(this.#report);
    this.#report();
  }

  async register(record: ProviderRecord): Promise<void> {
    if (this.#closing) throw new Error(`Cannot register with ${this.#settings.label}: it is closed`);
    const { store, paths } = this.#registry;
    const { service, address } = record;
    const forJava = address.protocol === "dubbo";
    const writes: Promise<void>[] = [];
    if (!forJava || this.#mode !== "instance") {
      const folder = forJava ? paths.providers(service.name) : paths.nativeProviders(service.name);
      writes.push(this.#list(recordKey(record), `${folder}/${providerNodeName(record)}`));
    }
    if (forJava && this.#mode !== "interface") writes.push(this.#announcer.add(record));
    try {
      await store.awaitWrite(Promise.all(writes));
    } catch (error) {
      await this.unregister(record).catch(ignore);
      throw error;
    }
  }

  async unregister(record: ProviderRecord): Promise<void> {
    const key = recordKey(record);
    const path = this.#registered.get(key);
    this.#registered.delete(key);
    await this.#registry.store.awaitWrite(
      Promise.all([path && this.#nodes.remove(path), this.#announcer.remove(record)]),
    );
  }

  async subscribe(
    consumer: ConsumerRecord,
    listener: (providers: readonly ProviderRecord[]) => void,
  ): Promise<Subscription> {
    const providers = new ProviderSubscription(this.#discovery, consumer, listener);
    let node: string | undefined;
    const subscription = {
      close: () => {
        this.#subscriptions.delete(subscription);
        providers.close();
        if (node) this.#nodes.remove(node).catch(ignore);
      },
    };
    this.#subscriptions.add(subscription);
    try {
      await providers.start();
    } catch (error) {
      subscription.close();
      throw error;
    }
    if (this.#settings.register !== false && !this.#closing) node = this.#listConsumer(consumer);
    return subscription;
  }

  list(): Promise<ProviderRecord[]> {
    return listProviders(this.#discovery);
  }

  close(): Promise<void> {
    return this.#closing ??= (async () => {
      const { store } = this.#registry;
      store.session.listeners.delete(this.#report);
      for (const subscription of [...this.#subscriptions]) subscription.close();
      this.#discovery.applications.close();
      await Promise.all([store.awaitWrite(this.#nodes.clear()), this.#announcer.close()]);
      await Promise.all([store.close(), this.#discovery.metadata.store.close()]);
    })();
  }

  readonly #report = (): void => {
    const { label, session } = this.#registry.store;
    this.#host.emit("registry", { address: label, connected: session.tree !== undefined });
  };

  /** The new node comes before the old one goes, so that consumers see no gap. */
  async #list(key: string, path: string): Promise<void> {
    const written = this.#nodes.set(path, "");
    const old = this.#registered.get(key);
    this.#registered.set(key, path);
    try {
      await written;
    } finally {
      if (old && old !== this.#registered.get(key)) await this.#nodes.remove(old);
    }
  }

  /** For Dubbo's consoles alone, so a consumer with no right to write goes without. */
  #listConsumer(consumer: ConsumerRecord): string | undefined {
    const { store, paths } = this.#registry;
    const host = store.session.tree?.connection.localHost;
    if (!host) return;
    // The time keeps the nodes of two like references apart.
    this.#lastSubscribed = Math.max(Date.now(), this.#lastSubscribed + 1);
    const path = `${paths.consumers(consumer.service.name)}/${consumerNodeName(consumer, host, this.#lastSubscribed)}`;
    this.#nodes.set(path, "").catch(() => this.#nodes.remove(path)).catch(ignore);
    return path;
  }
}
