import type { BackendHost, ConfigCenter, ConfigCenterSettings } from "../../../src/adapter.ts";
import { inheritedGroup, storedGroup } from "../../java/discovery/centers.ts";
import { decodeDataId, type ItemName, itemName, sharedItemName } from "./names.ts";
import { openNamespace } from "./session.ts";

const RULE_ENDINGS = ["-router", ".configurators"];

export async function openConfigCenter(settings: ConfigCenterSettings, host: BackendHost): Promise<ConfigCenter> {
  // Java takes the registry's group for the namespace too, and reads a namespace of `dubbo` as the default one.
  const inherited = inheritedGroup(settings, host);
  const named = settings.namespace ?? inherited;
  const namespace = await openNamespace({ ...settings, namespace: named === "dubbo" ? undefined : named }, host);

  function nameOf(group: string, key: string): ItemName {
    const isRule = RULE_ENDINGS.some((ending) => key.endsWith(ending));
    return (isRule ? sharedItemName : itemName)(storedGroup(group, key, settings, inherited), key);
  }

  return {
    get: (group, key) => namespace.request(({ items }) => items.read(nameOf(group, key))),
    set: (group, key, text) => namespace.request(({ items }) => items.write(nameOf(group, key), text)),
    remove: (group, key) => namespace.request(({ items }) => items.write(nameOf(group, key), undefined)),
    keys: (group) =>
      namespace.request(async ({ listing }) => (await listing.dataIds(itemName(group, "").group)).map(decodeDataId)),
    watch: (group, key, listener) =>
      namespace.watchText(({ items }, watcher) => items.read(nameOf(group, key), watcher), listener),
    close: () => namespace.close(),
  };
}
