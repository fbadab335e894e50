import type { ConsumerRecord, ProviderRecord, ServiceId } from "../../../mod.ts";
import { providerKey } from "../../../src/adapter.ts";
import { hostPort, ignore, now } from "../../util.ts";
import { type Instance, type InstanceEntry, parseMapping } from "../../java/discovery/instance.ts";
import { formatConsumerUrl, formatProviderUrl } from "../../java/discovery/provider_url.ts";
import type { Audience, Change, DiscoveryStore, Task, Withdrawals } from "../../java/discovery/store.ts";
import { javaEncode } from "../../java/discovery/url_encoding.ts";
import type { Place } from "./ensemble.ts";
import { Ephemerals } from "./ephemerals.ts";
import { changeTracker, formatInstanceNode, InstanceFolder, ProviderFolder } from "./folders.ts";
import { PROVIDER_FOLDERS, segment } from "./paths.ts";
import { assertFits } from "./tree.ts";
import { withdrawalsIn } from "./withdrawals.ts";

/** After an outage that may have expired their sessions, providers get this long to register again, in ms. */
const RECOVERY = 10_000;

/** Dubbo's discovery as nodes. Mappings and revisions are kept in `metadata`, and all else in `registry`. */
export class ZooKeeperStore implements DiscoveryStore {
  readonly withdrawals: Withdrawals;
  readonly #registry: Place;
  readonly #metadata: Place;
  readonly #nodes: Ephemerals;
  readonly #stopReporting: () => void;
  /** The node of each provider, by its key. */
  readonly #providerNodes = new Map<string, string>();
  /** By path. */
  readonly #mappings = new Map<string, Task>();
  #lastConsumerAt = 0;

  constructor(registry: Place, metadata: Place) {
    this.#registry = registry;
    this.#metadata = metadata;
    this.#nodes = new Ephemerals(registry.ensemble);
    this.withdrawals = withdrawalsIn(registry, this.#nodes);
    this.#stopReporting = registry.ensemble.reportConnection();
  }

  /** The new node comes before the old one goes, so that consumers see no gap. */
  async putProvider(record: ProviderRecord, audience: Audience): Promise<void> {
    const key = providerKey(record);
    const folder = this.#registry.paths.providers(record.service.name, audience);
    const path = `${folder}/${javaEncode(formatProviderUrl(record))}`;
    const written = this.#nodes.set(path, "");
    const old = this.#providerNodes.get(key);
    this.#providerNodes.set(key, path);
    try {
      await written;
    } finally {
      if (old && old !== this.#providerNodes.get(key)) await this.#nodes.remove(old);
    }
  }

  async removeProvider(record: ProviderRecord): Promise<void> {
    const key = providerKey(record);
    const path = this.#providerNodes.get(key);
    this.#providerNodes.delete(key);
    if (path) await this.#nodes.remove(path);
  }

  watchProviders(
    { name }: ServiceId,
    audience: Audience,
    listener: (records: readonly ProviderRecord[], change?: Change) => void,
  ): Task {
    const { ensemble, paths } = this.#registry;
    const path = paths.providers(name, audience);
    const [folder, changeOf] = [new ProviderFolder(ensemble, path), changeTracker()];
    return ensemble.job(async (tree, watcher) => {
      const listing = await tree.list(path, watcher);
      listener(folder.read(listing.names), changeOf(tree, listing));
    });
  }

  listProviders(): Promise<ProviderRecord[]> {
    const { ensemble, paths: { root } } = this.#registry;
    return ensemble.request(async (tree) => {
      const folders = (await tree.children(root || "/")).flatMap((child) =>
        Object.values(PROVIDER_FOLDERS).map((name) => `${root}/${child}/${name}`)
      );
      const lists = await Promise.all(folders.map((path) => ensemble.unlessForbidden(path, tree.children(path))));
      return folders.flatMap((path, i) => new ProviderFolder(ensemble, path).read(lists[i] ?? []));
    });
  }

  /** A consumer with no right to write goes without. */
  putConsumer(consumer: ConsumerRecord): () => void {
    const { ensemble, paths } = this.#registry;
    const host = ensemble.session.client?.connection.localHost;
    if (!host) return ignore;
    // The time keeps the nodes of two like references apart.
    this.#lastConsumerAt = Math.max(Date.now(), this.#lastConsumerAt + 1);
    const url = formatConsumerUrl(consumer, host, this.#lastConsumerAt);
    const path = `${paths.consumers(consumer.service.name)}/${javaEncode(url)}`;
    const remove = () => void this.#nodes.remove(path).catch(ignore);
    this.#nodes.set(path, "").catch(remove);
    return remove;
  }

  putInstance(entry: InstanceEntry): Promise<void> {
    return this.#nodes.set(this.#instancePath(entry), formatInstanceNode(entry));
  }

  removeInstance(entry: InstanceEntry): Promise<void> {
    return this.#nodes.remove(this.#instancePath(entry));
  }

  watchInstances(
    application: string,
    listener: (instances: ReadonlyMap<string, Instance>, change?: Change) => void,
  ): Task {
    const { ensemble, paths } = this.#registry;
    const path = paths.instances(application);
    const [folder, changeOf] = [new InstanceFolder(ensemble, path, application), changeTracker()];
    return ensemble.job(async (tree, watcher, changed) => {
      const listing = await tree.list(path, watcher);
      listener(await folder.read(listing.names, tree, watcher, changed), changeOf(tree, listing));
    });
  }

  addMapping(interfaceName: string, application: string): Promise<void> {
    const { ensemble, paths } = this.#metadata;
    const path = paths.mapping(interfaceName);
    const task = this.#mappings.get(path) ?? ensemble.job(async (tree, watcher) => {
      // Compare-and-set, again each time that another application gets in first.
      for (let stored = false; !stored;) {
        const node = await tree.read(path, watcher);
        const names = parseMapping(node?.text);
        if (names.includes(application)) return;
        const text = [...names, application].join();
        stored = await (node ? tree.update(path, text, node.version) : tree.create(path, text));
      }
    });
    this.#mappings.set(path, task);
    return task.run();
  }

  watchMapping(interfaceName: string, listener: (applications: readonly string[]) => void): Task {
    const { ensemble, paths } = this.#metadata;
    const path = paths.mapping(interfaceName);
    return ensemble.job(async (tree, watcher) => listener(parseMapping((await tree.read(path, watcher))?.text)));
  }

  /** Taken from the mappings, since under a group the applications' folders lie among those of interfaces. */
  listApplications(): Promise<Set<string>> {
    const { ensemble, paths } = this.#metadata;
    return ensemble.request(async (tree) => {
      const mappings = (await tree.children(paths.mappings)).map((child) => `${paths.mappings}/${child}`);
      const nodes = await Promise.all(mappings.map((path) => ensemble.unlessForbidden(path, tree.read(path))));
      return new Set(nodes.flatMap((node) => parseMapping(node?.text)));
    });
  }

  keepMetadata(application: string, revision: string, text: string): Task {
    const { ensemble, paths } = this.#metadata;
    const path = paths.revision(application, revision);
    assertFits(path, text);
    // It is watched because like instances share the node, and whoever tidies old revisions may take it too.
    return ensemble.job(async (tree, watcher) => {
      if (!await tree.state(path, watcher)) await tree.create(path, text);
    });
  }

  async readMetadata(application: string, revision: string): Promise<string> {
    const { ensemble, paths } = this.#metadata;
    const path = paths.revision(application, revision);
    const node = await ensemble.request((tree) => tree.read(path));
    if (!node) throw new Error(`there is nothing at ${path}: check that both sides name the same metadata centre`);
    return node.text;
  }

  recoveryLeft(): number {
    const { recoveredAt, options } = this.#registry.ensemble.session;
    return Math.max(0, recoveredAt + Math.min(RECOVERY, options.sessionTimeout) - now());
  }

  awaitRead(work: Promise<unknown>): Promise<void> {
    return this.#registry.ensemble.awaitRead(work);
  }

  awaitWrite(work: Promise<unknown>): Promise<void> {
    return this.#registry.ensemble.awaitWrite(work);
  }

  async close(): Promise<void> {
    const { ensemble } = this.#registry;
    this.#stopReporting();
    await ensemble.awaitWrite(this.#nodes.clear());
    await Promise.all([ensemble.close(), this.#metadata.ensemble.close()]);
  }

  #instancePath({ application, host, port }: InstanceEntry): string {
    return `${this.#registry.paths.instances(application)}/${segment(hostPort(host, port))}`;
  }
}
