import type { BackendHost, Registry, RegistrySettings } from "../../../src/adapter.ts";
import { settingsIf } from "../../java/discovery/centers.ts";
import { DubboRegistry } from "../../java/discovery/registry.ts";
import { openNamespace } from "./session.ts";
import { NacosStore } from "./store.ts";

const DEFAULT_GROUP = "DEFAULT_GROUP";
/** In ms. Java's client may take 5 s to connect again, and 3 s more to register. */
const DEFAULT_RECOVERY = 15_000;

export async function openRegistry(settings: RegistrySettings, host: BackendHost): Promise<Registry> {
  const registry = await openNamespace(settings, host);
  try {
    // Dubbo keeps mappings and remote metadata in the metadata centre, which is the registry unless one is named.
    const named = settingsIf("nacos", host.config.metadataReport);
    const group = settings.group || DEFAULT_GROUP;
    const store = new NacosStore({
      registry,
      metadata: named ? await openNamespace(named, host) : registry,
      providerGroup: group,
      instanceGroup: settings.parameters["nacos.group"] || group,
      recovery: settings.session || DEFAULT_RECOVERY,
    });
    return new DubboRegistry(store, settings, host);
  } catch (error) {
    await registry.close();
    throw error;
  }
}
