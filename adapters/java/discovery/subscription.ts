import type { ApplicationOptions, ConsumerRecord, ProviderRecord } from "../../../mod.ts";
import {
  matchesService,
  type MissingProvider,
  type ProviderListener,
  type Subscription,
} from "../../../src/adapter.ts";
import { splitNames, type Timer } from "../../util.ts";
import { rememberMissing } from "../../platform/missing.ts";
import type { ApplicationView, ApplicationViews } from "./application_view.ts";
import { Departures, keyOf, MARKS_WITHDRAWAL, reasonOf } from "./departures.ts";
import { startOf } from "./instance.ts";
import type { Audience, DiscoveryStore, Task } from "./store.ts";
import { Suspensions } from "./suspensions.ts";

/** What the subscriptions of one registry share. */
export interface Sources {
  readonly store: DiscoveryStore;
  readonly applications: ApplicationViews;
  readonly step: NonNullable<ApplicationOptions["migrationStep"]>;
  /** Dubbo's `enable-empty-protection`: whether a provider that may have unregistered is given as missing. */
  readonly protectsEmpty: boolean;
}

/**
 * One record for each provider, by key. A restarted provider is listed twice until its old session expires, and the
 * later start is the live one. Between equals the later in the list wins.
 */
export function distinct(records: Iterable<ProviderRecord>): Map<string, ProviderRecord> {
  const byKey = new Map<string, ProviderRecord>();
  for (const record of records) {
    const rival = byKey.get(keyOf(record));
    if (!rival || startOf(record) >= startOf(rival)) byKey.set(keyOf(record), record);
  }
  return byKey;
}

/** For records with one key. An instance's records are all made anew when one of its services changes. */
function hasSameParameters(a: ProviderRecord, b: ProviderRecord): boolean {
  if (a === b) return true;
  const entries = Object.entries(a.parameters);
  return entries.length === Object.keys(b.parameters).length &&
    entries.every(([key, value]) => b.parameters[key] === value);
}

/** The providers of one reference, from its interface's lists and from the applications that the interface maps to. */
export class ProviderSubscription implements Subscription {
  readonly #sources: Sources;
  readonly #consumer: ConsumerRecord;
  readonly #listener: ProviderListener;
  readonly #byInterface: Record<Audience, readonly ProviderRecord[]> = { java: [], native: [] };
  readonly #departures = new Departures();
  readonly #views = new Map<string, ApplicationView>();
  readonly #tasks: Task[] = [];
  readonly #missing = new Map<string, MissingProvider>();
  readonly #suspensions = new Suspensions(() => this.#changed());
  /** Undefined while the marks cannot be read. */
  #withdrawn: ReadonlySet<string> | undefined;
  /** Undefined until the first list is given. */
  #given: Map<string, ProviderRecord> | undefined;
  #recovery: Timer | undefined;
  #closed = false;

  constructor(sources: Sources, consumer: ConsumerRecord, listener: ProviderListener) {
    this.#sources = sources;
    this.#consumer = consumer;
    this.#listener = listener;
  }

  /** Resolves once the first list has been given. */
  async start(): Promise<void> {
    const { store, step } = this.#sources;
    const { service, parameters } = this.#consumer;
    this.#watchInterface("native");
    if (step !== "FORCE_APPLICATION") this.#watchInterface("java");
    if (step !== "FORCE_INTERFACE") {
      const providedBy = splitNames(parameters["provided-by"]);
      if (providedBy.length > 0) this.#follow(providedBy);
      else this.#tasks.push(store.watchMapping(service.name, (names) => this.#follow(names)));
    }
    const marks = store.withdrawals?.watch(service, (marked, registered) => {
      this.#withdrawn = marked;
      this.#suspensions.registered = registered;
      this.#changed();
    });
    if (marks) this.#tasks.push(marks);
    const read = Promise.all(this.#tasks.map((task) => task.run()));
    await store.awaitRead(read.then(() => Promise.all([...this.#views.values()].map(({ loaded }) => loaded))));
    if (!this.#closed) this.#give();
  }

  close(): void {
    this.#follow([]);
    this.#closed = true;
    clearTimeout(this.#recovery);
    this.#suspensions.close();
    for (const task of this.#tasks) task.close();
  }

  #watchInterface(audience: Audience): void {
    this.#tasks.push(this.#sources.store.watchProviders(this.#consumer.service, audience, (records, change) => {
      this.#departures.note(this.#byInterface[audience], records, { change });
      this.#byInterface[audience] = records;
      this.#changed();
    }));
  }

  #follow(names: readonly string[]): void {
    if (this.#closed) return;
    const { applications } = this.#sources;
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
    const { java, native } = this.#byInterface;
    const byApplication = views.flatMap(({ records }) => records.filter((r) => matchesService(service, r.service)));
    // Dubbo follows instances when there are any. Where we cannot read them all, the interface's list fills the gap.
    const instancesSuffice = byApplication.length > 0 && views.every(({ complete }) => complete);
    return [...native, ...instancesSuffice ? [] : java, ...byApplication];
  }

  #give(): void {
    const before = this.#given;
    const next = distinct(this.#current());
    const recoveryLeft = this.#sources.store.recoveryLeft();
    clearTimeout(this.#recovery);
    if (recoveryLeft > 0) this.#recovery = setTimeout(this.#changed, recoveryLeft + 1);
    for (const [key, old] of before ?? []) {
      const record = next.get(key);
      if (record) next.set(key, hasSameParameters(old, record) ? old : record);
      else if (recoveryLeft > 0 && this.#reasonFor(old) !== "withdrawn") next.set(key, old);
      else if (!this.#isHidden(key)) rememberMissing(this.#missing, key, { record: old, reason: "unknown" });
    }
    const isSameList = before?.size === next.size && [...next].every(([key, record]) => before.get(key) === record);
    const missingChanged = this.#reviewMissing(next);
    if (isSameList && !missingChanged) return;
    this.#given = next;
    const missing = [...this.#missing.values()];
    const { protectsEmpty } = this.#sources;
    this.#listener([...next.values()], missing.filter(({ reason }) => protectsEmpty || reason === "lapsed"));
  }

  /** The evidence comes in pieces, so each missing provider is judged again at every change. Tells if any verdict did. */
  #reviewMissing(listed: ReadonlyMap<string, ProviderRecord>): boolean {
    let changed = false;
    this.#suspensions.review(this.#missing);
    for (const [key, { record, reason: earlier }] of this.#missing) {
      const reason = listed.has(key) ? "listed" : this.#reasonFor(record);
      if (reason === "listed" || reason === "withdrawn") this.#missing.delete(key);
      else if (reason === "lapsed" && earlier !== reason) this.#missing.set(key, { record, reason });
      else continue;
      changed = true;
    }
    return changed;
  }

  #reasonFor(record: ProviderRecord): ReturnType<typeof reasonOf> {
    const key = keyOf(record);
    if (this.#withdrawn?.has(key) || this.#suspensions.has(key)) return "withdrawn";
    return reasonOf(record, {
      wouldMark: this.#withdrawn !== undefined && record.parameters[MARKS_WITHDRAWAL] === "true",
      canSuspend: this.#sources.store.canSuspend,
      fromInterface: this.#departures.get(key),
      fromInstance: this.#instanceDeparture(key),
    });
  }

  #instanceDeparture(key: string): ReturnType<Departures["get"]> {
    return [...this.#views.values()].map(({ departures }) => departures.get(key)).find(Boolean);
  }

  /** Whether it has gone nowhere, and is left out only because instances are now followed. */
  #isHidden(key: string): boolean {
    return !this.#instanceDeparture(key) && this.#byInterface.java.some((record) => keyOf(record) === key);
  }
}
