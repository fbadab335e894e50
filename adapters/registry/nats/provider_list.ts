import type { ProviderRecord } from "../../../mod.ts";
import type { MissingProvider } from "../../../src/adapter.ts";
import { now, type Timer } from "../../util.ts";
import { rememberMissing } from "../../platform/missing.ts";
import type { Bucket } from "./bucket.ts";
import type { Entry, StoredEntry } from "./feed.ts";
import type { Listing, Reader } from "./records.ts";
import type { Source } from "./topics.ts";
import { Watch } from "./watch.ts";

/**
 * A lease lapses after two spells of silence, each this share of its lease and each ended by proof that NATS
 * was working. A spell is longer than the time between renewals, so a live provider renews during the second one even
 * if an election, an outage or a pause of this process took up the first.
 */
const SPELL = 0.45;

/** The share of a lease by which a check may be late, so that one check serves many providers. */
const SLACK = 0.03;

/** Extra time after an outage, in ms, for providers to find their own way back. */
const RECOVERY = 5000;

/** Changes this close together, in ms, reach listeners as one. */
const COALESCE = 25;

/** How often an empty list proves that its watch still works, in ms. No lease does that for it. */
const IDLE_CHECK = 10_000;

interface Providers {
  readonly listed: readonly ProviderRecord[];
  readonly missing: readonly MissingProvider[];
}

interface Lease extends Listing {
  readonly text: string;
  /** When its present spell of silence ends, on this process's monotonic clock. */
  dueAt: number;
  /** Whether that is the second spell. */
  suspect: boolean;
}

/** The providers under one filter. NATS does not announce an expiry, so each reader times the leases itself. */
export class ProviderList implements Source<Providers> {
  readonly ready: Promise<void>;
  value: Providers = { listed: [], missing: [] };
  readonly #leases = new Map<string, Lease>();
  readonly #lapsed = new Map<string, MissingProvider>();
  readonly #watch: Watch;
  readonly #read: Reader<Listing>;
  readonly #changed: () => void;
  #announcement: Timer | undefined;
  #check: Timer | undefined;
  /** When the next check runs. No time is earlier than it while one is running. */
  #checkAt = Infinity;
  #closed = false;

  constructor(bucket: Bucket, filter: string, read: Reader<Listing>, changed: () => void) {
    this.#read = read;
    this.#changed = changed;
    this.#watch = new Watch(bucket, filter, {
      snapshot: (entries) => this.#load(entries),
      change: (entry) => this.#apply(entry, 0),
    });
    this.ready = this.#watch.ready;
  }

  close(): void {
    this.#closed = true;
    this.#watch.close();
    clearTimeout(this.#announcement);
    clearTimeout(this.#check);
  }

  /** Absence from a snapshot proves nothing, as the bucket may be new. Only a deletion or silence drops a provider. */
  #load(entries: readonly StoredEntry[]): void {
    const known = new Set(this.#leases.keys());
    for (const entry of entries) this.#apply(entry, entry.age);
    for (const [key, held] of this.#leases) if (known.has(key)) this.#extend(held);
    if (this.#leases.size === 0) this.#checkBy(now() + IDLE_CHECK);
    if (this.#announcement !== undefined) this.#announce();
  }

  #apply({ key, text }: Entry, age: number): void {
    if (text === undefined) return this.#drop(key);
    let held = this.#leases.get(key);
    if (held?.text !== text) {
      const listing = this.#read(key, text);
      if (!listing) return;
      if (!held && hasLapsed(listing, age)) return this.#lapse(key, listing.record);
      this.#lapsed.delete(key);
      this.#leases.set(key, held = { ...listing, text, dueAt: 0, suspect: false });
      this.#announceSoon();
    }
    const spell = held.lease * SPELL;
    held.suspect = age > spell;
    this.#setDue(held, (held.suspect ? 2 * spell : spell) - age);
  }

  #drop(key: string): void {
    if (this.#leases.delete(key) || this.#lapsed.delete(key)) this.#announceSoon();
  }

  #lapse(key: string, record: ProviderRecord): void {
    if (this.#lapsed.has(key)) return;
    this.#leases.delete(key);
    rememberMissing(this.#lapsed, key, { record, reason: "lapsed" });
    this.#announceSoon();
  }

  #extend(held: Lease): void {
    held.suspect = false;
    this.#setDue(held, held.lease * SPELL + RECOVERY);
  }

  #setDue(held: Lease, wait: number): void {
    held.dueAt = now() + wait;
    this.#checkBy(held.dueAt + held.lease * SLACK);
  }

  #checkBy(time: number): void {
    if (time >= this.#checkAt) return;
    clearTimeout(this.#check);
    this.#checkAt = time;
    this.#check = setTimeout(() => this.#checkSilence(), Math.max(1, time - now()));
  }

  async #checkSilence(): Promise<void> {
    const startedAt = now();
    this.#checkAt = -Infinity;
    const isAnyDue = [...this.#leases.values()].some(({ dueAt }) => dueAt <= startedAt);
    if (isAnyDue || this.#leases.size === 0) {
      const proven = await this.#watch.confirm();
      if (this.#closed) return;
      for (const [key, held] of this.#leases) {
        if (!proven) this.#extend(held);
        else if (held.dueAt > startedAt) continue;
        else if (held.suspect) this.#lapse(key, held.record);
        else {
          held.suspect = true;
          this.#setDue(held, held.lease * SPELL);
        }
      }
    }
    this.#checkAt = Infinity;
    let next = now() + IDLE_CHECK;
    for (const { dueAt, lease } of this.#leases.values()) next = Math.min(next, dueAt + lease * SLACK);
    this.#checkBy(next);
  }

  #announceSoon(): void {
    this.#announcement ??= setTimeout(() => this.#announce(), COALESCE);
  }

  #announce(): void {
    clearTimeout(this.#announcement);
    this.#announcement = undefined;
    const listed = Array.from(this.#leases.values(), ({ record }) => record);
    this.value = { listed, missing: [...this.#lapsed.values()] };
    this.#changed();
  }
}

/** Whether a record found in the bucket is one that its watchers no longer list. */
export function hasLapsed({ lease }: Listing, age: number): boolean {
  return age >= 2 * SPELL * lease;
}
