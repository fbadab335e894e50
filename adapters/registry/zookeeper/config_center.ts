import type { ConfigCenter, ConfigCenterSettings } from "../../../src/ports/centers.ts";
import type { Host } from "../../../src/ports/host.ts";
import { fromSegment, Paths } from "./paths.ts";
import { Store } from "./store.ts";
import { assertFits } from "./tree.ts";

export async function openConfigCenter(settings: ConfigCenterSettings, host: Host): Promise<ConfigCenter> {
  const paths = new Paths(settings.namespace);
  const store = await Store.open(settings, host);
  return {
    get: (group, key) => store.request(async (tree) => (await tree.read(paths.config(group, key)))?.text),
    async set(group, key, text) {
      const path = paths.config(group, key);
      assertFits(path, text);
      await store.request((tree) => tree.put(path, text));
    },
    remove: (group, key) => store.request((tree) => tree.remove(paths.config(group, key))),
    keys: (group) => store.request(async (tree) => (await tree.children(paths.configGroup(group))).map(fromSegment)),
    async watch(group, key, listener) {
      let given: { text: string | undefined } | undefined;
      let closed = false;
      const give = (text: string | undefined) => {
        if (closed || given && given.text === text) return;
        given = { text };
        listener(text);
      };
      const job = store.job(async (tree, watcher) => give((await tree.read(paths.config(group, key), watcher))?.text));
      const close = () => {
        closed = true;
        job.close();
      };
      try {
        await store.awaitRead(job.run());
      } catch (error) {
        close();
        throw error;
      }
      if (!given) give(undefined);
      return { close };
    },
    close: () => store.close(),
  };
}
