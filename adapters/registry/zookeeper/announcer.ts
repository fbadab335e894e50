import type { Host } from "../../../src/ports/host.ts";
import type { ProviderRecord } from "../../../src/ports/registry.ts";
import { ignore } from "../../../src/util/deferred.ts";
import { quote } from "../../../src/util/text.ts";
import type { Ephemerals } from "./ephemerals.ts";
import { describeListener, formatInstance, instanceId, parseMapping } from "../../java/discovery/instance.ts";
import type { Job } from "./job.ts";
import { MetadataServer } from "../../java/discovery/metadata_service.ts";
import { segment } from "./paths.ts";
import { recordKey } from "../../java/discovery/provider_url.ts";
import type { Place } from "./store.ts";
import { assertFits } from "./tree.ts";

interface Listener {
  readonly path: string;
  readonly since: number;
  readonly records: Map<string, ProviderRecord>;
  /** Keeps its metadata in ZooKeeper, when that is where consumers look. */
  stored?: Job;
  /** The update that has yet to read `records`, and the end of the last one. */
  queued?: Promise<void>;
  last: Promise<unknown>;
}

/** Application-level registration: each `dubbo` listener is an instance, and each interface maps to the application. */
export class Announcer {
  readonly #host: Host;
  readonly #registry: Place;
  readonly #metadata: Place;
  readonly #nodes: Ephemerals;
  readonly #server: MetadataServer;
  readonly #listeners = new Map<string, Listener>();
  readonly #mappings = new Map<string, Job>();
  #closed = false;

  constructor(host: Host, registry: Place, metadata: Place, nodes: Ephemerals) {
    this.#host = host;
    this.#registry = registry;
    this.#metadata = metadata;
    this.#nodes = nodes;
    this.#server = MetadataServer.of(host);
  }

  async add(record: ProviderRecord): Promise<void> {
    const { name } = this.#host.application;
    if (/,|^\s|\s$/.test(name)) {
      throw new TypeError(
        `Cannot register the application ${quote(name)} as an instance: ZooKeeper's mapping is a comma-separated ` +
          'list of names, so rename it or set registerMode to "interface"',
      );
    }
    const id = instanceId(record);
    const path = `${this.#registry.paths.instances(name)}/${segment(id)}`;
    const listener = this.#listeners.get(id) ??
      { path, since: Date.now(), records: new Map(), last: Promise.resolve() };
    this.#listeners.set(id, listener);
    listener.records.set(recordKey(record), record);
    await Promise.all([this.#update(listener), this.#map(record.service.name)]);
  }

  async remove(record: ProviderRecord): Promise<void> {
    const listener = this.#listeners.get(instanceId(record));
    if (!listener?.records.delete(recordKey(record))) return;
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
  #update(listener: Listener): Promise<void> {
    if (!listener.queued) {
      listener.queued = listener.last.then(() => {
        listener.queued = undefined;
        return this.#publish(listener);
      });
      listener.last = listener.queued.catch(ignore);
    }
    return listener.queued;
  }

  async #publish(listener: Listener): Promise<void> {
    if (this.#closed) return;
    const records = [...listener.records.values()];
    listener.stored?.close();
    if (records.length === 0) {
      this.#server.withdraw(listener);
      return await this.#nodes.remove(listener.path);
    }
    const { name, metadataType } = this.#host.application;
    const remote = metadataType === "remote";
    const metadata = describeListener(name, records);
    if (remote) {
      const { store, paths } = this.#metadata;
      const [path, text] = [paths.revision(name, metadata.revision), JSON.stringify(metadata)];
      assertFits(path, text);
      // It is watched because like instances share the node, and whoever tidies old revisions may take it too.
      listener.stored = store.job(async (tree, watcher) => {
        if (!await tree.state(path, watcher)) await tree.create(path, text);
      });
      await store.awaitWrite(listener.stored.run());
    } else await this.#server.offer(listener, metadata);
    if (this.#closed) return;
    await this.#nodes.set(listener.path, formatInstance(name, records[0], metadata.revision, remote, listener.since));
  }

  /** Other applications edit the same list, so it is extended by compare-and-set. As in Dubbo, it never shrinks. */
  #map(interfaceName: string): Promise<void> {
    const { store, paths } = this.#metadata;
    const [path, { name }] = [paths.mapping(interfaceName), this.#host.application];
    const job = this.#mappings.get(interfaceName) ?? store.job(async (tree, watcher) => {
      while (true) {
        const node = await tree.read(path, watcher);
        const names = parseMapping(node?.text);
        if (names.includes(name)) return;
        if (await (node ? tree.update(path, [...names, name].join(), node.version) : tree.create(path, name))) return;
      }
    });
    this.#mappings.set(interfaceName, job);
    return job.run();
  }
}
