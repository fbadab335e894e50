import type { ProviderRecord, ServiceId } from "../../../mod.ts";
import { hostPort, now, quote } from "../../util.ts";
import {
  type Instance,
  type InstanceEntry,
  parseMapping,
  readInstance,
  startOf,
} from "../../java/discovery/instance.ts";
import type { Audience, DiscoveryStore, Task, Withdrawals } from "../../java/discovery/store.ts";
import { InstanceReader } from "./instances.ts";
import { listName, mayBeApplication, sharedItemName } from "./names.ts";
import { presenceIn } from "./presence.ts";
import { Providers } from "./providers.ts";
import { Registrations } from "./registrations.ts";
import type { Namespace } from "./session.ts";

const MAPPING_GROUP = "mapping";

interface StoreOptions {
  readonly registry: Namespace;
  /** Keeps mappings and revisions. */
  readonly metadata: Namespace;
  /** The naming groups of the two levels of discovery. */
  readonly providerGroup: string;
  readonly instanceGroup: string;
  /** The ms that providers get to register again after an outage. */
  readonly recovery: number;
}

/** Dubbo's discovery as Nacos's services and config items. */
export class NacosStore implements DiscoveryStore {
  readonly withdrawals: Withdrawals;
  readonly canSuspend = true;
  readonly #options: StoreOptions;
  readonly #registrations: Registrations;
  readonly #providers: Providers;
  readonly #stopReporting: () => void;
  /** By interface. */
  readonly #mappings = new Map<string, Task>();

  constructor(options: StoreOptions) {
    const { registry, providerGroup } = options;
    this.#options = options;
    this.#registrations = new Registrations(registry);
    this.#providers = new Providers(registry, providerGroup, this.#registrations);
    this.withdrawals = presenceIn(registry, providerGroup, this.#registrations);
    this.#stopReporting = registry.reportConnection();
  }

  putProvider(record: ProviderRecord, audience: Audience): Promise<void> {
    return this.#providers.put(record, audience);
  }

  removeProvider(record: ProviderRecord): Promise<void> {
    return this.#providers.remove(record);
  }

  watchProviders(service: ServiceId, audience: Audience, listener: (records: readonly ProviderRecord[]) => void): Task {
    return this.#providers.watch(service, audience, listener);
  }

  listProviders(): Promise<ProviderRecord[]> {
    return this.#providers.list();
  }

  putInstance({ application, host, port, metadata }: InstanceEntry): Promise<void> {
    const name = listName(this.#options.instanceGroup, application);
    return this.#registrations.put(name, hostPort(host, port), { ip: host, port, metadata });
  }

  removeInstance({ application, host, port }: InstanceEntry): Promise<void> {
    return this.#registrations.remove(listName(this.#options.instanceGroup, application), hostPort(host, port));
  }

  watchInstances(application: string, listener: (instances: ReadonlyMap<string, Instance>) => void): Task {
    const { registry, instanceGroup } = this.#options;
    const name = listName(instanceGroup, application);
    const reader = new InstanceReader<Instance>(registry, name, ({ weight, ...entry }) => ({
      ...readInstance({ application, ...entry }),
      weightFactor: weight,
    }));
    return registry.job(async ({ naming }, watcher) => {
      const instances = await reader.read(await naming.instances(name, watcher));
      // A restarted instance is listed twice until its old connection ends, and the later start is the live one.
      instances.sort((a, b) => startOf(a) - startOf(b));
      listener(new Map(instances.map((instance) => [hostPort(instance.host, instance.port), instance])));
    });
  }

  addMapping(interfaceName: string, application: string): Promise<void> {
    const name = sharedItemName(MAPPING_GROUP, interfaceName);
    const task = this.#mappings.get(interfaceName) ??
      this.#options.metadata.job(({ items }, watcher) => items.addToList(name, application, watcher));
    this.#mappings.set(interfaceName, task);
    return task.run();
  }

  watchMapping(interfaceName: string, listener: (applications: readonly string[]) => void): Task {
    const name = sharedItemName(MAPPING_GROUP, interfaceName);
    return this.#options.metadata.job(async ({ items }, watcher) =>
      listener(parseMapping(await items.read(name, watcher)))
    );
  }

  /** Taken from the services, which any client may list. One that is not Dubbo's has no revision, so offers nothing. */
  listApplications(): Promise<string[]> {
    const { registry, instanceGroup } = this.#options;
    return registry.request(async ({ naming }) => (await naming.serviceNames(instanceGroup)).filter(mayBeApplication));
  }

  keepMetadata(application: string, revision: string, text: string): Task {
    const name = sharedItemName(revision, application);
    return this.#options.metadata.job(({ items }, watcher) => items.keep(name, text, watcher));
  }

  async readMetadata(application: string, revision: string): Promise<string> {
    const name = sharedItemName(revision, application);
    const text = await this.#options.metadata.request(({ items }) => items.read(name));
    if (text !== undefined) return text;
    throw new Error(
      `there is no item ${quote(name.dataId)} in the group ${quote(name.group)}: ` +
        "check that both sides name the same metadata centre",
    );
  }

  recoveryLeft(): number {
    const { registry, recovery } = this.#options;
    return Math.max(0, registry.session.recoveredAt + recovery - now());
  }

  awaitRead(work: Promise<unknown>): Promise<void> {
    return this.#options.registry.awaitRead(work);
  }

  awaitWrite(work: Promise<unknown>): Promise<void> {
    return this.#options.registry.awaitWrite(work);
  }

  async close(): Promise<void> {
    const { registry, metadata } = this.#options;
    this.#stopReporting();
    await registry.awaitWrite(this.#registrations.clear());
    await Promise.all([registry.close(), metadata.close()]);
  }
}
