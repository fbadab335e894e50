import type { BackendHost, ConfigCenter, ConfigCenterSettings } from "../../../src/adapter.ts";
import { inheritedGroup, storedGroup } from "../../java/discovery/centers.ts";
import { fromSegment, Paths } from "./paths.ts";
import { Ensemble } from "./ensemble.ts";
import { assertFits } from "./tree.ts";

export async function openConfigCenter(settings: ConfigCenterSettings, host: BackendHost): Promise<ConfigCenter> {
  const inherited = inheritedGroup(settings, host);
  const paths = new Paths(host.config.configCenter?.namespace ?? inherited ?? settings.namespace);
  const pathOf = (group: string, key: string) => paths.config(storedGroup(group, key, settings, inherited), key);
  const ensemble = await Ensemble.open(settings, host);
  return {
    get: (group, key) => ensemble.request(async (tree) => (await tree.read(pathOf(group, key)))?.text),
    async set(group, key, text) {
      const path = pathOf(group, key);
      assertFits(path, text);
      await ensemble.request((tree) => tree.put(path, text));
    },
    remove: (group, key) => ensemble.request((tree) => tree.remove(pathOf(group, key))),
    keys: (group) => ensemble.request(async (tree) => (await tree.children(paths.configGroup(group))).map(fromSegment)),
    watch: (group, key, listener) =>
      ensemble.watchText(async (tree, watcher) => (await tree.read(pathOf(group, key), watcher))?.text, listener),
    close: () => ensemble.close(),
  };
}
