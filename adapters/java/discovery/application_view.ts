import type { ProviderRecord } from "../../../mod.ts";
import type { BackendHost } from "../../../src/adapter.ts";
import { backoff, deferred, ignore, type Timer, within } from "../../util.ts";
import { type Departure, Departures, isJava, keyOf } from "./departures.ts";
import { type Instance, type MetadataInfo, parseMetadata, recordsOf } from "./instance.ts";
import { askForMetadata, askWhatIsOffered } from "./metadata_service.ts";
import type { Change, DiscoveryStore, Task } from "./store.ts";

/** The instances asked for one revision before a pause. */
const ASKED_AT_ONCE = 3;

/** A Java instance that is no longer listed is asked this often what it offers, in ms, until it fails this many times in a row. */
const ENQUIRY_PAUSE = 5000;
const ENQUIRY_FAILURES = 2;

interface Member {
  readonly instance: Instance;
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
  readonly departures: Departures = new Departures();
  readonly #name: string;
  readonly #host: BackendHost;
  readonly #store: DiscoveryStore;
  readonly #watch: Task;
  readonly #revisions = new Map<string, Revision>();
  readonly #closed = new AbortController();
  readonly #closing = deferred();
  #members = new Map<string, Member>();

  constructor(name: string, host: BackendHost, store: DiscoveryStore) {
    this.#name = name;
    this.#host = host;
    this.#store = store;
    this.#watch = store.watchInstances(name, (instances, change) => this.#update(instances, change));
    this.loaded = this.#watch.run()
      .catch((error) => host.log.warn("Cannot read an application's instances", { application: name, error }))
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
    this.#closing.resolve();
    this.#watch.close();
    for (const { retry } of this.#revisions.values()) clearTimeout(retry);
  }

  #update(instances: ReadonlyMap<string, Instance>, change: Change | undefined): void {
    const before = this.#members;
    for (const [id, member] of before) {
      if (instances.has(id)) continue;
      const departure = { change };
      this.departures.note(member.records, [], departure);
      if (!member.instance.remote && member.records.some(isJava)) this.#enquire(member, departure);
    }
    this.#members = new Map();
    for (const [id, instance] of instances) {
      const known = before.get(id);
      const isUnchanged = known?.instance === instance;
      this.#members.set(id, isUnchanged ? known : { instance, records: known?.records ?? [], resolved: false });
    }
    this.#resolve();
  }

  /** Java leaves no mark when it goes offline, but its MetadataService then stops naming the service. */
  async #enquire({ instance, records }: Member, departure: Departure): Promise<void> {
    const { signal } = this.#closed;
    const mayStillOffer = (key: string) =>
      this.departures.get(key) === departure && (departure.offered?.has(key) ?? true);
    const isWorthAsking = () => !signal.aborted && records.map(keyOf).some(mayStillOffer);
    for (let failures = 0; failures < ENQUIRY_FAILURES && isWorthAsking();) {
      try {
        const answers = await askWhatIsOffered(this.#host, instance, signal);
        departure.offered = new Set(answers.flatMap((metadata) => recordsOf(instance, metadata)).map(keyOf));
        failures = 0;
        this.#resolve();
      } catch {
        // Most often it has stopped, which its consumers learn from their own connections.
        failures++;
      }
      await within(ENQUIRY_PAUSE, this.#closing.promise);
    }
  }

  #settle(member: Member, metadata: MetadataInfo): void {
    let records: ProviderRecord[] = [];
    try {
      records = recordsOf(member.instance, metadata);
    } catch (error) {
      const { host, port } = member.instance;
      this.#host.log.warn("Skipping an instance that cannot be read", { application: this.#name, host, port, error });
    }
    this.departures.note(member.records, records, { isDeliberate: true });
    member.records = records;
    member.resolved = true;
  }

  /** Gives members their records where the metadata is known, and asks for it where it is not. */
  #resolve(): void {
    if (this.#closed.signal.aborted) return;
    const used = new Set<string>();
    for (const member of this.#members.values()) {
      const id = member.instance.revision;
      if (id) used.add(id);
      if (member.resolved) continue;
      if (!id) {
        this.#settle(member, { services: {} });
        continue;
      }
      const revision = this.#revisions.get(id) ?? { failures: 0 };
      this.#revisions.set(id, revision);
      if (revision.metadata) this.#settle(member, revision.metadata);
      else if (revision.retry === undefined) revision.fetching ??= this.#fetch(id, revision);
    }
    for (const [id, { retry }] of this.#revisions) {
      if (!used.has(id) && this.#revisions.delete(id)) clearTimeout(retry);
    }
    for (const listener of [...this.listeners]) listener();
  }

  async #fetch(id: string, revision: Revision): Promise<void> {
    const holders = [...this.#members.values()].flatMap(({ instance }) => instance.revision === id ? [instance] : []);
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
    return parseMetadata(await this.#store.readMetadata(this.#name, instance.revision!));
  }
}

/** One view of each application, shared by the subscriptions that need it. */
export class ApplicationViews {
  readonly #views = new Map<string, ApplicationView>();
  readonly #make: (name: string) => ApplicationView;

  constructor(host: BackendHost, store: DiscoveryStore) {
    this.#make = (name) => new ApplicationView(name, host, store);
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
