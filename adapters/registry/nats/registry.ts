import type { ServiceId } from "../../../mod.ts";
import type { BackendHost, Registry, RegistrySettings } from "../../../src/adapter.ts";
import { ignore, within } from "../../util.ts";
import { Bucket } from "./bucket.ts";
import { scan } from "./feed.ts";
import { ANY, keyOf } from "./keys.ts";
import { hasLapsed, ProviderList } from "./provider_list.ts";
import { decodeListing, encodeListing, listingKey, skippingCorrupt } from "./records.ts";
import { Topics } from "./topics.ts";
import { CLOSE_WAIT, Writer } from "./writer.ts";

const DEFAULT_LEASE = 10_000;

/** The bucket discards what nobody renews, only to stay small. It is the same for all, whatever their leases. */
const MAX_AGE = 120_000;

/** The most deletions that are repeated. Beyond that the oldest is not. */
const MAX_UNREGISTERED = 1000;

/** The server filters by this, so a consumer hears nothing of services that it does not use. */
function filterFor({ name, group, version }: ServiceId): string {
  const part = (wanted: string) => wanted === "*" || wanted.includes(",") ? ANY : wanted;
  return keyOf(name, part(group), part(version), ANY);
}

export async function openRegistry(settings: RegistrySettings, host: BackendHost): Promise<Registry> {
  const { session: lease = DEFAULT_LEASE, namespace = settings.group, label } = settings;
  const bucket = await Bucket.open({ role: "providers", namespace, maxAge: MAX_AGE }, settings, host);
  const { connection } = bucket;
  const writer = new Writer(bucket);
  const read = skippingCorrupt(bucket, decodeListing);
  const lists = new Topics(host.log, (filter, changed) => new ProviderList(bucket, filter, read, changed));
  const registered = new Map<string, string>();
  /** What was last stored under each key that has been deleted since. */
  const unregistered = new Map<string, string>();
  let renewal: ReturnType<typeof setInterval> | undefined;
  let closing: Promise<void> | undefined;

  function renew(): void {
    for (const [key, text] of registered) writer.post(key, text);
    for (const [key, text] of unregistered) renewDeletion(key, text).catch(ignore);
  }

  /**
   * A consumer that missed a deletion would take the silence for a lapse, and go on calling. So a deletion that was
   * refused or has expired is made again, unless another process has registered the same address.
   */
  async function renewDeletion(key: string, text: string): Promise<void> {
    const stored = await bucket.lastIfWritten(key);
    const isNeeded = stored === undefined || stored.text === text;
    if (isNeeded && unregistered.has(key) && !closing) writer.post(key, undefined);
  }

  function report(): void {
    host.emit("registry", { address: label, connected: connection.client !== undefined });
  }

  async function close(): Promise<void> {
    stopListening();
    clearInterval(renewal);
    lists.close();
    for (const key of registered.keys()) writer.post(key, undefined);
    registered.clear();
    await writer.close();
    await bucket.close();
  }

  const stopListening = connection.onChange(() => {
    if (connection.client) renew();
    report();
  });
  report();

  return {
    async register(record) {
      if (closing) throw new Error(`Cannot register ${record.service.key}: the registry is closed`);
      const key = listingKey(record);
      const [previous, text] = [registered.get(key), encodeListing(record, lease)];
      registered.set(key, text);
      unregistered.delete(key);
      renewal ??= setInterval(renew, Math.min(lease, MAX_AGE) / 3);
      try {
        await within(connection.timeout, writer.write(key, text));
      } catch (error) {
        if (registered.get(key) === text) previous ? registered.set(key, previous) : registered.delete(key);
        throw error;
      }
    },

    async unregister(record) {
      const key = listingKey(record);
      const text = registered.get(key);
      if (text === undefined) return;
      registered.delete(key);
      unregistered.set(key, text);
      if (unregistered.size > MAX_UNREGISTERED) unregistered.delete(unregistered.keys().next().value!);
      await within(CLOSE_WAIT, writer.write(key, undefined));
    },

    subscribe: async ({ service }, listener) =>
      await lists.subscribe(filterFor(service), ({ listed, missing }) => listener(listed, missing)),

    async list() {
      return (await scan(bucket, ">")).flatMap(({ key, text, age }) => {
        const listing = read(key, text);
        return listing && !hasLapsed(listing, age) ? [listing.record] : [];
      });
    },

    close: () => closing ??= close(),
  };
}
