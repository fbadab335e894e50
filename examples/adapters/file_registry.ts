/** One file as registry, config centre and metadata centre, for the processes of one machine. */
import type { Adapter, ProviderRecord } from "@dunnart/rpc";
import {
  backendAdapter,
  type BackendHost,
  type ConfigCenter,
  type ConfigCenterSettings,
  definitionJson,
  type MetadataCenter,
  type MetadataCenterSettings,
  providerJson,
  providerKey,
  type Registry,
  type RegistrySettings,
} from "@dunnart/rpc/adapter";
import { SharedFile } from "./shared_file.ts";

/** A record that is not renewed for this long, in ms, has lost its provider. */
const DEFAULT_LEASE = 10_000;

const keyOf = (...parts: string[]): string => JSON.stringify(parts);

async function openRegistry(settings: RegistrySettings, host: BackendHost): Promise<Registry> {
  const file = await SharedFile.open(settings, host);
  file.onReachable = (connected) => host.emit("registry", { address: settings.label, connected });
  const lease = settings.session ?? DEFAULT_LEASE;
  const own = new Map<string, ProviderRecord>();

  /** Renews, replaces or removes the record under a key, as `own` has it when the file is written. */
  const store = (key: string): Promise<void> =>
    file.updateEventually(key, ({ providers }) => {
      const record = own.get(key);
      if (record) providers[key] = { expiresAt: Date.now() + lease, record: providerJson.write(record) };
      else delete providers[key];
      for (const [key, { expiresAt }] of Object.entries(providers)) if (expiresAt < Date.now()) delete providers[key];
    });
  const renewal = setInterval(() => own.forEach((_, key) => store(key)), lease / 4);

  // By their text, so that an unchanged record stays the same object, and a bad one is reported once.
  let known = new Map<string, ProviderRecord | undefined>();
  function decode(text: string): ProviderRecord | undefined {
    try {
      return known.has(text) ? known.get(text) : providerJson.read(JSON.parse(text));
    } catch (error) {
      host.log.warn("Skipped a record in the registry's file", { error });
    }
  }
  function live(): ProviderRecord[] {
    // Judged at the time of the last read, so that nobody expires because of our own outage.
    const current = Object.values(file.contents.providers).filter(({ expiresAt }) => expiresAt > file.readAt);
    known = new Map(current.map(({ record }) => JSON.stringify(record)).map((text) => [text, decode(text)]));
    return [...known.values()].filter((record) => record !== undefined);
  }

  return {
    register(record) {
      own.set(providerKey(record), record);
      return store(providerKey(record));
    },
    unregister(record) {
      own.delete(providerKey(record));
      return store(providerKey(record));
    },
    subscribe({ service }, listener) {
      let last: ProviderRecord[] | undefined;
      return file.watch(() => {
        const list = live().filter((record) => record.service.name === service.name);
        const isSame = last?.length === list.length && last.every((record) => list.includes(record));
        if (!isSame) listener(last = list);
      });
    },
    list: () => file.read().then(live),
    async close() {
      clearInterval(renewal);
      const keys = [...own.keys()];
      own.clear();
      await Promise.all(keys.map(store));
      await file.close();
    },
  };
}

async function openConfigCenter(settings: ConfigCenterSettings, host: BackendHost): Promise<ConfigCenter> {
  const file = await SharedFile.open(settings, host);
  return {
    get: async (group, key) => (await file.read()).texts[keyOf(group, key)],
    set: async (group, key, text) => void await file.update(({ texts }) => texts[keyOf(group, key)] = text),
    remove: async (group, key) => void await file.update(({ texts }) => delete texts[keyOf(group, key)]),
    async keys(wanted) {
      const stored = Object.keys((await file.read()).texts).map((key) => JSON.parse(key));
      return stored.filter(([group]) => group === wanted).map(([, key]) => key);
    },
    watch(group, key, listener) {
      let last: string | undefined | null = null;
      return file.watch(() => {
        const text = file.contents.texts[keyOf(group, key)];
        if (text !== last) listener(last = text);
      });
    },
    close: () => file.close(),
  };
}

async function openMetadataCenter(settings: MetadataCenterSettings, host: BackendHost): Promise<MetadataCenter> {
  const file = await SharedFile.open(settings, host);
  return {
    publish(definition) {
      const { name, group, version } = definition.service;
      const key = keyOf(name, group, version, definition.application);
      return file.updateEventually(key, ({ definitions }) => definitions[key] = definitionJson.write(definition));
    },
    async find(name) {
      const stored = Object.entries((await file.read()).definitions);
      return stored.filter(([key]) => JSON.parse(key)[0] === name).map(([, json]) => definitionJson.read(json));
    },
    close: () => file.close(),
  };
}

/** Adds addresses such as `file://localhost/var/run/shop/registry.json`, with live rules and start-up configuration. */
export function fileRegistry(): Adapter {
  return backendAdapter({
    schemes: ["file"],
    registry: openRegistry,
    configCenter: openConfigCenter,
    metadataCenter: openMetadataCenter,
  });
}
