import type { ApplicationOptions } from "../../../src/config/options.ts";
import type { ConsumerRecord, ProviderRecord, Subscription } from "../../../src/ports/registry.ts";
import { matchesService } from "../../../src/service/method.ts";
import { splitNames } from "../../../src/util/text.ts";
import { now, type Timer } from "../../../src/util/time.ts";
import type { ApplicationView, ApplicationViews } from "./application_view.ts";
import { parseMapping } from "../../java/discovery/instance.ts";
import type { Job } from "./job.ts";
import { distinct, isSameRecord, ProviderFolder } from "./provider_list.ts";
import type { Place } from "./store.ts";

/** After an outage that may have expired their sessions, providers get this long to register again before they count as gone. */
const GRACE = 10_000;

export interface Discovery {
  readonly registry: Place;
  readonly metadata: Place;
  readonly applications: ApplicationViews;
  readonly step: NonNullable<ApplicationOptions["migrationStep"]>;
}

/** The providers of one reference, from its interface's folders and from the applications that the interface maps to. */
export class ProviderSubscription implements Subscription {
  readonly #discovery: Discovery;
  readonly #consumer: ConsumerRecord;
  readonly #listener: (providers: readonly ProviderRecord[]) => void;
  readonly #native: ProviderFolder;
  readonly #interface: ProviderFolder;
  readonly #views = new Map<string, ApplicationView>();
  readonly #jobs: Job[] = [];
  /** Undefined until the first list is given. */
  #given: Map<string, ProviderRecord> | undefined;
  #grace: Timer | undefined;
  #closed = false;

  constructor(
    discovery: Discovery,
    consumer: ConsumerRecord,
    listener: (providers: readonly ProviderRecord[]) => void,
  ) {
    this.#discovery = discovery;
    this.#consumer = consumer;
    this.#listener = listener;
    const { store, paths } = discovery.registry;
    this.#native = new ProviderFolder(store, paths.nativeProviders(consumer.service.name));
    this.#interface = new ProviderFolder(store, paths.providers(consumer.service.name));
  }

  /** Resolves once the first list has been given. */
  async start(): Promise<void> {
    const { registry: { store }, metadata, step } = this.#discovery;
    for (const folder of step === "FORCE_APPLICATION" ? [this.#native] : [this.#native, this.#interface]) {
      this.#jobs.push(store.job(async (tree, watcher) => {
        folder.update(await tree.children(folder.path, watcher));
        this.#changed();
      }));
    }
    if (step !== "FORCE_INTERFACE") {
      const providedBy = splitNames(this.#consumer.parameters["provided-by"]);
      const path = metadata.paths.mapping(this.#consumer.service.name);
      if (providedBy.length > 0) this.#follow(providedBy);
      else {
        this.#jobs.push(metadata.store.job(async (tree, watcher) => {
          this.#follow(parseMapping((await tree.read(path, watcher))?.text));
        }));
      }
    }
    const read = Promise.all(this.#jobs.map((job) => job.run()));
    await store.awaitRead(read.then(() => Promise.all([...this.#views.values()].map(({ loaded }) => loaded))));
    if (!this.#closed) this.#give();
  }

  close(): void {
    this.#follow([]);
    this.#closed = true;
    clearTimeout(this.#grace);
    for (const job of this.#jobs) job.close();
  }

  #follow(names: string[]): void {
    if (this.#closed) return;
    const { applications } = this.#discovery;
    for (const name of this.#views.keys()) {
      if (!names.includes(name) && this.#views.delete(name)) applications.leave(name, this.#changed);
    }
    for (const name of names) this.#views.set(name, applications.follow(name, this.#changed));
    queueMicrotask(this.#changed);
  }

  readonly #changed = (): void => {
    if (this.#given && !this.#closed) this.#give();
  };

  #current(): ProviderRecord[] {
    const views = [...this.#views.values()];
    const { service } = this.#consumer;
    const byApplication = views.flatMap(({ records }) => records.filter((r) => matchesService(service, r.service)));
    // Dubbo follows instances when there are any. Where we cannot read them all, the interface's list fills the gap.
    const enough = byApplication.length > 0 && views.every(({ complete }) => complete);
    return [...this.#native.records, ...enough ? [] : this.#interface.records, ...byApplication];
  }

  #give(): void {
    const before = this.#given;
    const next = distinct(this.#current());
    const { session } = this.#discovery.registry.store;
    const graceLeft = session.recoveredAt + Math.min(GRACE, session.options.sessionTimeout) - now();
    clearTimeout(this.#grace);
    if (graceLeft > 0) this.#grace = setTimeout(this.#changed, graceLeft + 1);
    for (const [key, old] of before ?? []) {
      const record = next.get(key);
      if (record ? isSameRecord(old, record) : graceLeft > 0) next.set(key, old);
    }
    if (before?.size === next.size && [...next].every(([key, record]) => before.get(key) === record)) return;
    this.#given = next;
    this.#listener([...next.values()]);
  }
}
