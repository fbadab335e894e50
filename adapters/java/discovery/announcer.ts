import type { ProviderRecord } from "../../../mod.ts";
import { type BackendHost, providerKey } from "../../../src/adapter.ts";
import { hostPort, quote } from "../../util.ts";
import { serially } from "../../platform/backend/serial.ts";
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
  /** Changes made together share one revision. */
  update(): Promise<void>;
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
    const listener = this.#listenerAt(instanceId(record));
    listener.records.set(providerKey(record), record);
    await Promise.all([listener.update(), this.#store.addMapping(record.service.name, name)]);
  }

  async remove(record: ProviderRecord): Promise<void> {
    const listener = this.#listeners.get(instanceId(record));
    if (!listener?.records.delete(providerKey(record))) return;
    // A revision for each service that leaves would send every consumer to ask a server that is closing.
    if (this.#host.state === "stopping") listener.records.clear();
    await listener.update();
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const listener of this.#listeners.values()) this.#server.withdraw(listener);
    await this.#server.release();
  }

  #listenerAt(id: string): AnnouncedPort {
    const listener: AnnouncedPort = this.#listeners.get(id) ??
      { since: Date.now(), records: new Map(), update: serially(() => this.#publish(listener)) };
    this.#listeners.set(id, listener);
    return listener;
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
