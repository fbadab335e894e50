import type { ProviderRecord } from "../../../src/ports/registry.ts";
import { parseMapping } from "../../java/discovery/instance.ts";
import { NATIVE_PROVIDERS, PROVIDERS } from "./paths.ts";
import { distinct, ProviderFolder } from "./provider_list.ts";
import type { Place } from "./store.ts";
import type { Discovery } from "./subscription.ts";

function listByInterface({ store, paths }: Place): Promise<ProviderRecord[]> {
  return store.request(async (tree) => {
    const folders = (await tree.children(paths.root || "/")).flatMap((child) =>
      [PROVIDERS, NATIVE_PROVIDERS].map((name) => new ProviderFolder(store, `${paths.root}/${child}/${name}`))
    );
    await Promise.all(folders.map(async (folder) => {
      folder.update(await store.unlessForbidden(folder.path, tree.children(folder.path)) ?? []);
    }));
    return folders.flatMap(({ records }) => records);
  });
}

/** Taken from the mappings, since under a group the applications' folders lie among those of interfaces. */
function listApplications({ store, paths }: Place): Promise<Set<string>> {
  return store.request(async (tree) => {
    const mappings = (await tree.children(paths.mappings)).map((child) => `${paths.mappings}/${child}`);
    const nodes = await Promise.all(mappings.map((path) => store.unlessForbidden(path, tree.read(path))));
    return new Set(nodes.flatMap((node) => parseMapping(node?.text)));
  });
}

/** Every provider of every service, however it is registered. */
export async function listProviders({ registry, metadata, applications }: Discovery): Promise<ProviderRecord[]> {
  const [byInterface, names] = await Promise.all([listByInterface(registry), listApplications(metadata)]);
  const reader = () => {};
  const views = [...names].map((name) => applications.follow(name, reader));
  try {
    await registry.store.awaitRead(Promise.all(views.map(({ loaded }) => loaded)));
    return [...distinct([...byInterface, ...views.flatMap(({ records }) => records)]).values()];
  } finally {
    for (const name of names) applications.leave(name, reader);
  }
}
