import type { ProviderRecord } from "../../../mod.ts";
import { type BackendHost, providerKey } from "../../../src/adapter.ts";
import { hostPort, ignore, quote } from "../../util.ts";
import { describeInstance, describeListener, type InstanceEntry } from "./instance.ts";
import { MetadataServer } from "./metadata_server.ts";
import type { DiscoveryStore, Task } from "./store.ts";

function instanceId({ address }: ProviderRecord): string {
  return hostPort(address.host, address.port);
}

interface AnnouncedPort {
  readonly since: number;
  readonly records: Map<string, ProviderRecord>;
  /** What was last put in the store. */
  entry?: InstanceEntry;
  /** Keeps its metadata in the metadata centre, when that is where consumers look. */
  stored?: Task;
  /** The update that has yet to read `records`, and the end of the last one. */
  queued?: Promise<void>;
  last: Promise<unknown>;
}

/** Application-level registration: each `dubbo` or `tri` listener is an instance, and each interface maps to the application. */
export class Announcer {
  readonly #host: BackendHost;
  readonly #store: DiscoveryStore;
  readonly #server: MetadataServer;
  readonly #listeners = new Map<string, AnnouncedPort>();
  #closed = false;

  constructor(host: BackendHost, store: DiscoveryStore) {
    this.#host = host;
    this.#store = store;
    this.#server = MetadataServer.of(host);
  }

  async add(record: ProviderRecord): Promise<void> {
    const { name } = this.#host.application;
    if (/,|^\s|\s$/.test(name)) {
      throw new TypeError(
        `Cannot register the application ${quote(name)} as an instance: Dubbo's mapping is a comma-separated ` +
          'list of names, so rename it or set registerMode to "interface"',
      );
    }
    const id = instanceId(record);
    const listener = this.#listeners.get(id) ?? { since: Date.now(), records: new Map(), last: Promise.resolve() };
    this.#listeners.set(id, listener);
    listener.records.set(providerKey(record), record);
    await Promise.all([this.#update(listener), this.#store.addMapping(record.service.name, name)]);
  }

  async remove(record: ProviderRecord): Promise<void> {
    const listener = this.#listeners.get(instanceId(record));
    if (!listener?.records.delete(providerKey(record))) return;
    // A revision for each service that leaves would send every consumer to ask a server that is closing.
    if (this.#host.state === "stopping") listener.records.clear();
    await this.#update(listener);
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const listener of this.#listeners.values()) this.#server.withdraw(listener);
    await this.#server.release();
  }

  /** Changes made together share one revision. */
  #update(listener: AnnouncedPort): Promise<void> {
    if (!listener.queued) {
      listener.queued = listener.last.then(() => {
        listener.queued = undefined;
        return this.#publish(listener);
      });
      listener.last = listener.queued.catch(ignore);
    }
    return listener.queued;
  }

  async #publish(listener: AnnouncedPort): Promise<void> {
    if (this.#closed) return;
    const records = [...listener.records.values()];
    listener.stored?.close();
    if (records.length === 0) {
      this.#server.withdraw(listener);
      if (listener.entry) await this.#store.removeInstance(listener.entry);
      return;
    }
    const { name, metadataType } = this.#host.application;
    const remote = metadataType === "remote";
    const metadata = describeListener(name, records);
    if (remote) {
      listener.stored = this.#store.keepMetadata(name, metadata.revision, JSON.stringify(metadata));
      await this.#store.awaitWrite(listener.stored.run());
    } else await this.#server.offer(listener, metadata);
    if (this.#closed) return;
    listener.entry = describeInstance(name, records[0], metadata.revision, remote, listener.since);
    await this.#store.putInstance(listener.entry);
  }
}
