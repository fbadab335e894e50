/** A registry and centres that note what they learn in a cache file, and answer from it until their server is reached. */
import type { ConfigCenter, MetadataCenter } from "../ports/centers.ts";
import {
  type ConsumerRecord,
  type MissingProvider,
  providerKey,
  type ProviderListener,
  type ProviderRecord,
  type Registry,
  type Subscription,
} from "../ports/registry.ts";
import type { Timer } from "../util/time.ts";
import type { CacheFile } from "./cache_file.ts";
import type { Opening } from "./opening.ts";

/** How long a cached provider has to register again once the registry is back, in ms. */
const RECOVERY = 60_000;

/** One server's part of a cache file. */
export interface CacheSection {
  readonly file: CacheFile;
  readonly source: string;
}

/** Takes over from a cached list. The registry may be back before its providers, so those it lacks count as missing. */
function takingOver(cached: readonly ProviderRecord[], listener: ProviderListener) {
  let awaited = cached;
  let timer: Timer | undefined;
  let last: Parameters<ProviderListener>;
  const give: ProviderListener = (providers, missing = []) => {
    last = [providers, missing];
    const known = new Set([...providers, ...missing.map(({ record }) => record)].map(providerKey));
    awaited = awaited.filter((record) => !known.has(providerKey(record)));
    timer ??= setTimeout(() => {
      awaited = [];
      give(...last);
    }, RECOVERY);
    listener(providers, [...missing, ...awaited.map((record): MissingProvider => ({ record, reason: "unknown" }))]);
  };
  return { give, close: () => clearTimeout(timer) };
}

export function cachedRegistry(opening: Opening<Registry>, { file, source }: CacheSection): Registry {
  /** What calls off each registration that is waiting for the server, by key. */
  const waiting = new Map<string, () => void>();

  function callOff(record: ProviderRecord): void {
    waiting.get(providerKey(record))?.();
    waiting.delete(providerKey(record));
  }

  async function subscribe(consumer: ConsumerRecord, listener: ProviderListener): Promise<Subscription> {
    const key = JSON.stringify([consumer.service.key, consumer.protocol, consumer.parameters["provided-by"]]);
    let hadProviders = false;
    const saving = (next: ProviderListener): ProviderListener => (providers, missing = []) => {
      // An empty list may only show the registry's own trouble, unless we have seen the last provider unregister.
      if (providers.length > 0) file.set(source, key, { providers });
      else if (hadProviders && missing.length === 0) file.set(source, key, undefined);
      hadProviders ||= providers.length > 0;
      next(providers, missing);
    };
    if (opening.port) return await opening.port.subscribe(consumer, saving(listener));

    const cached = file.get(source, key)?.providers ?? [];
    listener(cached);
    const live = takingOver(cached, listener);
    const subscription = opening.subscribeLater((port) => port.subscribe(consumer, saving(live.give)));
    return {
      async close() {
        await subscription.close();
        live.close();
      },
    };
  }

  return {
    get fixed() {
      return opening.port?.fixed;
    },
    get readOnly() {
      return opening.port?.readOnly;
    },
    async register(record) {
      callOff(record);
      if (opening.port) await opening.port.register(record);
      else waiting.set(providerKey(record), opening.later((port) => port.register(record)));
    },
    async unregister(record) {
      callOff(record);
      await opening.port?.unregister(record);
    },
    subscribe,
    list: () => opening.use((port) => port.list()),
    close: () => opening.close(),
  };
}

export function cachedConfigCenter(opening: Opening<ConfigCenter>, { file, source }: CacheSection): ConfigCenter {
  const keyOf = (group: string, key: string) => JSON.stringify({ group, key });
  const cached = (group: string, key: string) => file.get(source, keyOf(group, key))?.text;

  function save(group: string, key: string, text: string | undefined): string | undefined {
    file.set(source, keyOf(group, key), text === undefined ? undefined : { text });
    return text;
  }

  return {
    get: async (group, key) => opening.port ? save(group, key, await opening.port.get(group, key)) : cached(group, key),
    set: (group, key, text) => opening.use((port) => port.set(group, key, text)),
    remove: (group, key) => opening.use((port) => port.remove(group, key)),
    keys: (group) => opening.use((port) => port.keys(group)),
    async watch(group, key, listener) {
      const watch = (port: ConfigCenter) => port.watch(group, key, (text) => listener(save(group, key, text)));
      if (opening.port) return await watch(opening.port);
      listener(cached(group, key));
      return opening.subscribeLater(watch);
    },
    close: () => opening.close(),
  };
}

/** No call depends on a definition, so none is cached. */
export function lateMetadataCenter(opening: Opening<MetadataCenter>): MetadataCenter {
  return opening.port ?? {
    async publish(definition) {
      if (opening.port) await opening.port.publish(definition);
      else opening.later((port) => port.publish(definition));
    },
    find: (name) => opening.use((port) => port.find(name)),
    findForeign: (name) => opening.use(async (port) => await port.findForeign?.(name) ?? []),
    close: () => opening.close(),
  };
}
