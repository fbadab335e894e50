import type { BackendHost, Registry, RegistrySettings } from "../../../src/adapter.ts";
import { DubboRegistry } from "../../java/discovery/registry.ts";
import { Ensemble, type Place } from "./ensemble.ts";
import { Paths } from "./paths.ts";
import { type Settings, warnOfJavaReadings, zooKeeperSettings } from "./settings.ts";
import { ZooKeeperStore } from "./store.ts";

async function openPlace(settings: Settings, host: BackendHost): Promise<Place> {
  warnOfJavaReadings(settings, host);
  return { paths: new Paths(settings.group ?? settings.namespace), ensemble: await Ensemble.open(settings, host) };
}

export async function openRegistry(settings: RegistrySettings, host: BackendHost): Promise<Registry> {
  const registry = await openPlace(settings, host);
  try {
    // Dubbo keeps mappings and remote metadata in the metadata centre, which is the registry unless one is named.
    const named = zooKeeperSettings(host.config.metadataReport);
    const metadata = named ? await openPlace(named, host) : registry;
    return new DubboRegistry(new ZooKeeperStore(registry, metadata), settings, host);
  } catch (error) {
    await registry.ensemble.close();
    throw error;
  }
}
