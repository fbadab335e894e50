/** Interface-level discovery: each group and version of an interface is a service of Nacos, and each provider an instance. */
import type { ProviderRecord, ServiceId } from "../../../mod.ts";
import { providerKey, serviceId } from "../../../src/adapter.ts";
import { ignore, type Timer } from "../../util.ts";
import type { Audience, Task } from "../../java/discovery/store.ts";
import type { Watcher } from "../../platform/backend/session.ts";
import type { Client } from "./client.ts";
import { InstanceReader, type ListedInstance } from "./instances.ts";
import { hashOf, type ListName, listName, PROVIDER_PREFIXES, providersName } from "./names.ts";
import { describeProvider, overflowNameOf, type ProviderMetadata, readProvider } from "./provider_metadata.ts";
import type { Registrations } from "./registrations.ts";
import type { Namespace } from "./session.ts";

/** Nacos does not push new services, so a reference to any group or version looks for them this often, in ms. */
const RELIST = 5000;
/** The lists that are read at a time. */
const AT_ONCE = 32;

interface Placed {
  readonly name: ListName;
  readonly ip: string;
  readonly port: number;
  /** Keeps its overflow item. */
  readonly overflow: Task | undefined;
}

export class Providers {
  readonly #namespace: Namespace;
  readonly #groupName: string;
  readonly #registrations: Registrations;
  /** By provider key. */
  readonly #placed = new Map<string, Placed>();

  constructor(namespace: Namespace, groupName: string, registrations: Registrations) {
    this.#namespace = namespace;
    this.#groupName = groupName;
    this.#registrations = registrations;
  }

  async put(record: ProviderRecord, audience: Audience): Promise<void> {
    const key = providerKey(record);
    const { metadata, overflow } = describeProvider(record);
    const name = providersName(this.#groupName, record.service, audience);
    const { host, port } = record.address;
    const earlier = this.#placed.get(key);
    // r-nacos keeps one instance for each address, while `ws` and `http` can share a port.
    const needsOwnAddress = audience === "native" && this.#isTaken(name, host, port);
    const ip = earlier?.ip ?? (needsOwnAddress ? `${host}#${hashOf(key)}` : host);
    const placed = { name, ip, port, overflow: overflow && this.#keep(overflow) };
    this.#placed.set(key, placed);
    earlier?.overflow?.close();
    if (overflow && !earlier && audience === "java") this.#warnOfHidden(record, overflow.keys);
    await placed.overflow?.run().catch((error) => {
      const fields = { service: record.service.key, error };
      this.#namespace.log.warn("Cannot store the parameters that do not fit in Nacos's metadata; still trying", fields);
    });
    if (this.#placed.get(key) === placed) await this.#registrations.put(name, key, { ip, port, metadata });
  }

  async remove(record: ProviderRecord): Promise<void> {
    const key = providerKey(record);
    const placed = this.#placed.get(key);
    if (!placed) return;
    this.#placed.delete(key);
    placed.overflow?.close();
    await this.#registrations.remove(placed.name, key);
  }

  watch(service: ServiceId, audience: Audience, listener: (records: readonly ProviderRecord[]) => void): Task {
    const isOpenEnded = service.group === "*" || service.version === "*";
    const readers = new Map<string, InstanceReader<ProviderRecord>>();
    let relist: Timer | undefined;
    let closed = false;
    const job = this.#namespace.job(async (client, watcher) => {
      clearTimeout(relist);
      const found = isOpenEnded
        ? await this.#listed(client, audience, service.name)
        : this.#spelledOut(service, audience);
      for (const name of found) {
        if (!readers.has(name)) readers.set(name, this.#reader(name));
      }
      const records = await this.#readAll(client, readers, watcher);
      if (closed) return;
      if (isOpenEnded) relist = setTimeout(watcher, RELIST, "");
      listener(records);
    });
    return {
      run: job.run,
      close() {
        closed = true;
        clearTimeout(relist);
        job.close();
      },
    };
  }

  list(): Promise<ProviderRecord[]> {
    return this.#namespace.request(async (client) => {
      const prefixes = Object.values(PROVIDER_PREFIXES);
      const all = await client.naming.serviceNames(this.#groupName);
      const names = all.filter((name) => prefixes.some((prefix) => name.startsWith(prefix)));
      return await this.#readAll(client, new Map(names.map((name) => [name, this.#reader(name)])));
    });
  }

  #isTaken({ serviceName }: ListName, ip: string, port: number): boolean {
    return [...this.#placed.values()].some((one) =>
      one.name.serviceName === serviceName && one.ip === ip && one.port === port
    );
  }

  #keep({ name, text }: NonNullable<ProviderMetadata["overflow"]>): Task {
    return this.#namespace.job(({ items }, watcher) => items.keep(name, text, watcher));
  }

  /** Java needs no list of methods, but it does heed their settings. */
  #warnOfHidden({ service }: ProviderRecord, keys: readonly string[]): void {
    const hidden = keys.filter((key) => key !== "methods");
    if (hidden.length === 0) return;
    this.#namespace.log.warn(
      "Some parameters do not fit in Nacos's metadata, so Java consumers see them only by application-level discovery",
      { service: service.key, count: hidden.length, first: hidden[0] },
    );
  }

  /** A reference's group and version may each be a comma-separated list. */
  #spelledOut({ name, group, version }: ServiceId, audience: Audience): string[] {
    const choices = (text: string) => [...new Set([text, ...text.split(",").map((part) => part.trim())])];
    const services = choices(group).flatMap((one) => choices(version).map((other) => serviceId(name, one, other)));
    return services.map((service) => providersName(this.#groupName, service, audience).serviceName);
  }

  async #listed({ naming }: Client, audience: Audience, interfaceName: string): Promise<string[]> {
    const prefix = listName(this.#groupName, `${PROVIDER_PREFIXES[audience]}${interfaceName}:`).serviceName;
    return (await naming.serviceNames(this.#groupName)).filter((name) => name.startsWith(prefix));
  }

  #reader(serviceName: string): InstanceReader<ProviderRecord> {
    const name = { groupName: this.#groupName, serviceName };
    const convert = async (instance: ListedInstance) => readProvider(instance, await this.#overflowOf(instance));
    return new InstanceReader(this.#namespace, name, convert);
  }

  /** A provider can be called without these parameters, so failing to read them does not unlist it. */
  async #overflowOf(instance: ListedInstance): Promise<string | undefined> {
    const name = overflowNameOf(instance);
    if (!name) return undefined;
    const text = await this.#namespace.request(({ items }) => items.read(name)).catch(ignore);
    if (text) return text;
    const { log, label: address } = this.#namespace;
    log.warn("Cannot read some of a provider's parameters", { address, ...name });
  }

  async #readAll(
    { naming }: Client,
    readers: ReadonlyMap<string, InstanceReader<ProviderRecord>>,
    watcher?: Watcher,
  ): Promise<ProviderRecord[]> {
    const lists: ProviderRecord[][] = [];
    for (const waiting = [...readers]; waiting.length > 0;) {
      const reads = waiting.splice(0, AT_ONCE).map(async ([serviceName, reader]) =>
        await reader.read(await naming.instances({ groupName: this.#groupName, serviceName }, watcher))
      );
      lists.push(...await Promise.all(reads));
    }
    return lists.flat();
  }
}
