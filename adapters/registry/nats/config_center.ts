import type { ConfigCenter, ConfigCenterSettings } from "../../../src/ports/centers.ts";
import type { Host } from "../../../src/ports/host.ts";
import { quote } from "../../../src/util/text.ts";
import { Bucket } from "./bucket.ts";
import { kindOf } from "./failure.ts";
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

export async function openConfigCenter(settings: ConfigCenterSettings, host: Host): Promise<ConfigCenter> {
  const bucket = await Bucket.open({ role: "config", namespace: settings.namespace }, settings, host);
  const texts = new Topics(host.log, (key, changed) => watchText(bucket, key, changed));

  async function get(group: string, name: string): Promise<string | undefined> {
    const key = keyOf(group, name);
    try {
      return (await bucket.persist(() => bucket.last(key)))?.text;
    } catch (error) {
      if (kindOf(error) === "missing") return undefined;
      throw bucket.explain(`read ${quote(name)}`, error);
    }
  }

  async function write(group: string, name: string, text: string | undefined): Promise<void> {
    const key = keyOf(group, name);
    try {
      await bucket.ensure();
      await bucket.persist(() => bucket.write(key, text));
    } catch (error) {
      throw bucket.explain(`write ${quote(name)}`, error);
    }
  }

  return {
    get,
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
