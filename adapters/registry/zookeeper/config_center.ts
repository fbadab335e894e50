import type { BackendHost, ConfigCenter, ConfigCenterSettings } from "../../../src/adapter.ts";
import { fromSegment, Paths } from "./paths.ts";
import { zooKeeperSettings } from "./settings.ts";
import { Ensemble } from "./ensemble.ts";
import { assertFits } from "./tree.ts";

/** The `group` of the registry that serves as config centre. Java heeds the field here, but not the address's query. */
function inheritedGroup(settings: ConfigCenterSettings, { config }: BackendHost): string | undefined {
  if (config.configCenter?.address) return;
  return Object.values(config.registries ?? {}).find((options) => zooKeeperSettings(options)?.label === settings.label)
    ?.group;
}

export async function openConfigCenter(settings: ConfigCenterSettings, host: BackendHost): Promise<ConfigCenter> {
  const inherited = inheritedGroup(settings, host);
  const paths = new Paths(host.config.configCenter?.namespace ?? inherited ?? settings.namespace);
  // As in Java, that group also holds the global file, while rules stay under "dubbo".
  const isGlobalFile = (group: string, key: string) =>
    group === "dubbo" && key === (settings.configFile ?? "dubbo.properties");
  const pathOf = (group: string, key: string) =>
    paths.config(inherited && isGlobalFile(group, key) ? inherited : group, key);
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
    async watch(group, key, listener) {
      let given: { text: string | undefined } | undefined;
      let closed = false;
      const give = (text: string | undefined) => {
        if (closed || given && given.text === text) return;
        given = { text };
        listener(text);
      };
      const job = ensemble.job(async (tree, watcher) => give((await tree.read(pathOf(group, key), watcher))?.text));
      const close = () => {
        closed = true;
        job.close();
      };
      try {
        await ensemble.awaitRead(job.run());
      } catch (error) {
        close();
        throw error;
      }
      if (!given) give(undefined);
      return { close };
    },
    close: () => ensemble.close(),
  };
}
