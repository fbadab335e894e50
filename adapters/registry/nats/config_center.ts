import type { BackendHost, ConfigCenter, ConfigCenterSettings } from "../../../src/adapter.ts";
import { quote } from "../../util.ts";
import { Bucket } from "./bucket.ts";
import { isLasting, kindOf } from "./failure.ts";
import { scan } from "./feed.ts";
import { ANY, decodePart, keyOf } from "./keys.ts";
import { type Source, Topics } from "./topics.ts";
import { Watch } from "./watch.ts";

function watchText(bucket: Bucket, key: string, changed: () => void): Source<string | undefined> {
  const set = (text: string | undefined) => {
    source.value = text;
    changed();
  };
  const watch = new Watch(bucket, key, { snapshot: ([entry]) => set(entry?.text), change: ({ text }) => set(text) });
  const source = { ready: watch.ready, value: undefined as string | undefined, close: () => watch.close() };
  return source;
}

export async function openConfigCenter(settings: ConfigCenterSettings, host: BackendHost): Promise<ConfigCenter> {
  // A config centre's own `group` is that of its global file. One inherited from the registry names an estate.
  const { address, group } = host.config.configCenter ?? {};
  const isGroupInherited = !(address ?? group);
  const namespace = settings.namespace ?? (isGroupInherited ? settings.group : undefined);
  const bucket = await Bucket.open({ role: "config", namespace }, settings, host);
  const texts = new Topics(host.log, (key, changed) => watchText(bucket, key, changed));

  async function get(group: string, name: string): Promise<string | undefined> {
    const key = keyOf(group, name);
    try {
      return (await bucket.persist((wait) => bucket.lastIfWritten(key, wait)))?.text;
    } catch (error) {
      if (kindOf(error) === "missing") return undefined;
      // The right to watch is enough.
      if (kindOf(error) === "denied") return (await scan(bucket, key))[0]?.text;
      throw bucket.explain(`read ${quote(name)}`, error);
    }
  }

  async function write(group: string, name: string, text: string | undefined): Promise<void> {
    const key = keyOf(group, name);
    try {
      await bucket.ensure();
      await bucket.persist((wait) => bucket.write(key, text, wait));
    } catch (error) {
      throw bucket.explain(`write ${quote(name)}`, error);
    }
  }

  return {
    get: (group, name) =>
      get(group, name).catch((error) => {
        if (settings.check !== false || isLasting(error.cause)) throw error;
        host.log.warn("Going on without a key of the config centre, because check is false", { group, name, error });
        return undefined;
      }),
    set: write,
    async remove(group, name) {
      // A deletion leaves a mark for good, so a mistyped name should leave none.
      if (await get(group, name) !== undefined) await write(group, name, undefined);
    },
    async keys(group) {
      return (await scan(bucket, keyOf(group, ANY))).flatMap(({ key }) => decodePart(key.split(".")[1]) ?? []);
    },
    watch: async (group, name, listener) => await texts.subscribe(keyOf(group, name), listener),
    close() {
      texts.close();
      return bucket.close();
    },
  };
}
