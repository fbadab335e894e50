import type { Host } from "../../../src/ports/host.ts";
import type { ProviderRecord } from "../../../src/ports/registry.ts";
import { ignore } from "../../../src/util/deferred.ts";
import { backoff, type Timer } from "../../../src/util/time.ts";
import {
  type Instance,
  type MetadataInfo,
  parseInstance,
  parseMetadata,
  recordsOf,
} from "../../java/discovery/instance.ts";
import type { Job } from "./job.ts";
import { askForMetadata } from "../../java/discovery/metadata_service.ts";
import type { Place } from "./store.ts";
import { Refusal, type Tree, type Watcher } from "./tree.ts";

/** The instances asked for one revision before a pause. */
const ASKED_AT_ONCE = 3;

interface Member {
  readonly text: string;
  /** Undefined if its node is corrupt. */
  readonly instance: Instance | undefined;
  /** Until its metadata arrives, those of its previous revision. */
  records: readonly ProviderRecord[];
  resolved: boolean;
}

interface Revision {
  metadata?: MetadataInfo;
  fetching?: Promise<void>;
  failures: number;
  retry?: Timer;
}

/** Follows the instances of one application, and the services that each offers. */
export class ApplicationView {
  /** Told after each change. */
  readonly listeners: Set<() => void> = new Set();
  /** Resolves once the instances have been read and their metadata has been asked for, or an outage prevents it. */
  readonly loaded: Promise<void>;
  readonly #name: string;
  readonly #host: Host;
  readonly #registry: Place;
  readonly #metadata: Place;
  readonly #job: Job;
  readonly #revisions = new Map<string, Revision>();
  readonly #closed = new AbortController();
  #members = new Map<string, Member>();

  constructor(name: string, host: Host, registry: Place, metadata: Place) {
    this.#name = name;
    this.#host = host;
    this.#registry = registry;
    this.#metadata = metadata;
    this.#job = registry.store.job((tree, watcher, changed) => this.#read(tree, watcher, changed));
    this.loaded = this.#job.run()
      .catch((error) => registry.store.skip(registry.paths.instances(name), error))
      .then(() => Promise.all([...this.#revisions.values()].map(({ fetching }) => fetching)))
      .then(ignore);
  }

  get records(): ProviderRecord[] {
    return [...this.#members.values()].flatMap(({ records }) => records);
  }

  /** False while the metadata of some instance has been asked for in vain. */
  get complete(): boolean {
    return [...this.#revisions.values()].every(({ metadata, failures }) => metadata || failures === 0);
  }

  close(): void {
    this.#closed.abort();
    this.#job.close();
    for (const { retry } of this.#revisions.values()) clearTimeout(retry);
  }

  async #read(tree: Tree, watcher: Watcher, changed: (path: string) => boolean): Promise<void> {
    const { store, paths } = this.#registry;
    const folder = paths.instances(this.#name);
    const members = new Map<string, Member>();
    await Promise.all((await tree.children(folder, watcher)).map(async (child) => {
      const path = `${folder}/${child}`;
      const known = this.#members.get(child);
      if (known && !changed(path)) return members.set(child, known);
      let text: string | undefined;
      try {
        text = (await tree.read(path, watcher))?.text;
        if (text === undefined) return;
        if (text === known?.text) return members.set(child, known);
        const instance = parseInstance(this.#name, text);
        const records = instance.revision ? known?.records ?? [] : [];
        members.set(child, { text, instance, records, resolved: !instance.revision });
      } catch (error) {
        if (text === undefined && !(error instanceof Refusal && error.code === "NO_AUTH")) throw error;
        store.skip(path, error);
        members.set(child, { text: text ?? "", instance: undefined, records: [], resolved: true });
      }
    }));
    this.#members = members;
    this.#resolve();
  }

  /** Gives members their records where the metadata is known, and asks for it where it is not. */
  #resolve(): void {
    if (this.#closed.signal.aborted) return;
    const used = new Set<string>();
    for (const [child, member] of this.#members) {
      const { instance } = member;
      if (!instance?.revision) continue;
      used.add(instance.revision);
      if (member.resolved) continue;
      const revision = this.#revisions.get(instance.revision) ?? { failures: 0 };
      this.#revisions.set(instance.revision, revision);
      if (revision.metadata) {
        member.resolved = true;
        try {
          member.records = recordsOf(instance, revision.metadata);
        } catch (error) {
          member.records = [];
          this.#registry.store.skip(`${this.#registry.paths.instances(this.#name)}/${child}`, error);
        }
      } else if (revision.retry === undefined) revision.fetching ??= this.#fetch(instance.revision, revision);
    }
    for (const [id, { retry }] of this.#revisions) {
      if (!used.has(id) && this.#revisions.delete(id)) clearTimeout(retry);
    }
    for (const listener of [...this.listeners]) listener();
  }

  async #fetch(id: string, revision: Revision): Promise<void> {
    const holders = [...this.#members.values()].flatMap(({ instance }) => instance?.revision === id ? [instance] : []);
    const wanted = () => !this.#closed.signal.aborted && this.#revisions.get(id) === revision;
    const first = Math.floor(Math.random() * holders.length);
    let error: unknown;
    for (let i = 0; i < Math.min(ASKED_AT_ONCE, holders.length) && !revision.metadata && wanted(); i++) {
      await this.#ask(holders[(first + i) % holders.length]).then(
        (metadata) => revision.metadata = metadata,
        (reason) => error = reason,
      );
    }
    revision.fetching = undefined;
    if (!wanted()) return;
    if (!revision.metadata) {
      if (revision.failures === 0) {
        const fields = { application: this.#name, revision: id, error };
        this.#host.log.warn("Cannot learn which services an application offers; still trying", fields);
      }
      revision.retry = setTimeout(() => {
        revision.retry = undefined;
        this.#resolve();
      }, backoff(revision.failures++, 500, 10_000));
    }
    this.#resolve();
  }

  async #ask(instance: Instance): Promise<MetadataInfo> {
    if (!instance.remote) return await askForMetadata(this.#host, instance, this.#closed.signal);
    const { store, paths } = this.#metadata;
    const path = paths.revision(this.#name, instance.revision!);
    const node = await store.request((tree) => tree.read(path));
    if (!node) throw new Error(`there is nothing at ${path}: check that both sides name the same metadata centre`);
    return parseMetadata(node.text);
  }
}

/** One view of each application, shared by the subscriptions that need it. */
export class ApplicationViews {
  readonly #views = new Map<string, ApplicationView>();
  readonly #make: (name: string) => ApplicationView;

  constructor(host: Host, registry: Place, metadata: Place) {
    this.#make = (name) => new ApplicationView(name, host, registry, metadata);
  }

  follow(name: string, listener: () => void): ApplicationView {
    const view = this.#views.get(name) ?? this.#make(name);
    this.#views.set(name, view);
    view.listeners.add(listener);
    return view;
  }

  leave(name: string, listener: () => void): void {
    const view = this.#views.get(name);
    if (!view?.listeners.delete(listener) || view.listeners.size > 0) return;
    this.#views.delete(name);
    view.close();
  }

  close(): void {
    for (const view of this.#views.values()) view.close();
    this.#views.clear();
  }
}
