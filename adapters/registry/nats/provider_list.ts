import type { ProviderRecord } from "../../../src/ports/registry.ts";
import { now, type Timer } from "../../../src/util/time.ts";
import type { Bucket } from "./bucket.ts";
import type { Entry, StoredEntry } from "./feed.ts";
import type { Listing, Reader } from "./records.ts";
import type { Source } from "./topics.ts";
import { Watch } from "./watch.ts";

/**
 * A provider is dropped after two spells of silence, each this share of its lease and each ended by proof that NATS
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

interface Tenant extends Listing {
  readonly text: string;
  /** When its present spell of silence ends, on this process's monotonic clock. */
  dueAt: number;
  /** Whether that is the second spell. */
  suspect: boolean;
}

/** The providers under one filter. NATS does not announce an expiry, so each reader times the leases itself. */
export class ProviderList implements Source<readonly ProviderRecord[]> {
  readonly ready: Promise<void>;
  value: readonly ProviderRecord[] = [];
  readonly #tenants = new Map<string, Tenant>();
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
    const known = new Set(this.#tenants.keys());
    for (const entry of entries) this.#apply(entry, entry.age);
    for (const [key, tenant] of this.#tenants) if (known.has(key)) this.#forgive(tenant);
    if (this.#announcement !== undefined) this.#announce();
  }

  #apply({ key, text }: Entry, age: number): void {
    if (text === undefined) return this.#drop(key);
    let tenant = this.#tenants.get(key);
    if (tenant?.text !== text) {
      const listing = this.#read(key, text);
      if (!listing || !tenant && hasLapsed(listing, age)) return;
      this.#tenants.set(key, tenant = { ...listing, text, dueAt: 0, suspect: false });
      this.#announceSoon();
    }
    const spell = tenant.lease * SPELL;
    tenant.suspect = age > spell;
    this.#setDue(tenant, (tenant.suspect ? 2 * spell : spell) - age);
  }

  #drop(key: string): void {
    if (this.#tenants.delete(key)) this.#announceSoon();
  }

  #forgive(tenant: Tenant): void {
    tenant.suspect = false;
    this.#setDue(tenant, tenant.lease * SPELL + RECOVERY);
  }

  #setDue(tenant: Tenant, wait: number): void {
    tenant.dueAt = now() + wait;
    this.#checkBy(tenant.dueAt + tenant.lease * SLACK);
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
    if ([...this.#tenants.values()].some(({ dueAt }) => dueAt <= startedAt)) {
      const proven = await this.#watch.confirm();
      if (this.#closed) return;
      for (const [key, tenant] of this.#tenants) {
        if (!proven) this.#forgive(tenant);
        else if (tenant.dueAt > startedAt) continue;
        else if (tenant.suspect) this.#drop(key);
        else {
          tenant.suspect = true;
          this.#setDue(tenant, tenant.lease * SPELL);
        }
      }
    }
    let next = this.#checkAt = Infinity;
    for (const { dueAt, lease } of this.#tenants.values()) next = Math.min(next, dueAt + lease * SLACK);
    this.#checkBy(next);
  }

  #announceSoon(): void {
    this.#announcement ??= setTimeout(() => this.#announce(), COALESCE);
  }

  #announce(): void {
    clearTimeout(this.#announcement);
    this.#announcement = undefined;
    this.value = Array.from(this.#tenants.values(), ({ record }) => record);
    this.#changed();
  }
}

/** Whether a record found in the bucket is one that its watchers have dropped. */
export function hasLapsed({ lease }: Listing, age: number): boolean {
  return age >= 2 * SPELL * lease;
}
