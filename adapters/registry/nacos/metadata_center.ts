import {
  type BackendHost,
  definitionJson,
  type MetadataCenter,
  type MetadataCenterSettings,
  type ServiceDefinition,
} from "../../../src/adapter.ts";
import { parseMapping } from "../../java/discovery/instance.ts";
import { formatJavaDefinition, isOurs, parseJavaDefinition } from "../../java/discovery/java_definition.ts";
import { parseText } from "../../java/discovery/json.ts";
import type { Task } from "../../java/discovery/store.ts";
import type { Client } from "./client.ts";
import { hashOf, type ItemName, itemName, sharedItemName } from "./names.ts";
import { openNamespace } from "./session.ts";

/** Holds an index for each interface, and an item for each entry of an index. */
const OWN_GROUP = "dunnart-definitions-v1";

/** Its entry in its interface's index. */
function entryOf({ service, application }: ServiceDefinition): string {
  return hashOf(JSON.stringify([service.version, service.group, application]));
}

export async function openMetadataCenter(settings: MetadataCenterSettings, host: BackendHost): Promise<MetadataCenter> {
  const namespace = await openNamespace(settings, host);
  const javaGroup = settings.group || "dubbo";
  const ownGroup = settings.group ? `${OWN_GROUP}:${settings.group}` : OWN_GROUP;
  const indexName = (interfaceName: string) => itemName(ownGroup, interfaceName);
  const definitionName = (interfaceName: string, entry: string) => itemName(ownGroup, `${interfaceName}:${entry}`);
  const jobs = new Map<string, Task>();
  const unfinished = new Set<Promise<void>>();

  async function readAll<Parsed>({ items }: Client, names: ItemName[], parse: (text: string) => Parsed | undefined) {
    const texts = await Promise.all(names.map((name) => items.read(name)));
    return texts.flatMap((text, i) => {
      try {
        return text === undefined ? [] : parse(text) ?? [];
      } catch (error) {
        host.log.warn("Skipping a Nacos item that cannot be read", { address: settings.label, ...names[i], error });
        return [];
      }
    });
  }

  async function javaNames({ listing }: Client, interfaceName: string): Promise<ItemName[]> {
    const { group, dataId: prefix } = sharedItemName(javaGroup, `${interfaceName}:`);
    const dataIds = await listing.dataIds(group, prefix);
    const ofProviders = dataIds.filter((dataId) => dataId.includes(":provider:", prefix.length));
    return ofProviders.map((dataId) => ({ group, dataId }));
  }

  /** A summary for Java's consoles, unless a Java instance of the same application has described the service itself. */
  async function describeForJava({ items }: Client, definition: ServiceDefinition): Promise<void> {
    const text = formatJavaDefinition(definition);
    if (text === undefined) return;
    const { service, application } = definition;
    const key = [service.name, service.version, service.group, "provider", application].join(":");
    const name = sharedItemName(javaGroup, key);
    const stored = await items.read(name);
    if (stored === undefined || (stored !== text && isOurs(stored))) await items.write(name, text);
  }

  return {
    async publish(definition) {
      const entry = entryOf(definition);
      const name = definitionName(definition.service.name, entry);
      const text = JSON.stringify(definition);
      let isStored = false;
      const job = namespace.job(async (client, watcher) => {
        const stored = await client.items.read(name);
        // Later it is only put back if it was lost, since a newer release may have replaced it.
        const mustWrite = isStored ? stored === undefined : stored !== text;
        await Promise.all([
          mustWrite && client.items.write(name, text),
          (mustWrite || !isStored) && describeForJava(client, definition),
          client.items.addToList(indexName(definition.service.name), entry, watcher),
        ]);
        isStored = true;
      });
      jobs.get(name.dataId)?.close();
      jobs.set(name.dataId, job);
      const firstPass: Promise<void> = job.run().finally(() => unfinished.delete(firstPass));
      unfinished.add(firstPass);
      await namespace.awaitWrite(firstPass);
    },
    find: (interfaceName) =>
      namespace.request(async (client) => {
        const index = parseMapping(await client.items.read(indexName(interfaceName)));
        const names = index.map((entry) => definitionName(interfaceName, entry));
        const own = await readAll(client, names, (text) => definitionJson.read(parseText(text)));
        // Listing takes more rights than reading, and Nacos 3 limits it.
        const foreignNames = await javaNames(client, interfaceName).catch((error) => {
          if (!client.connection.open) throw error;
          host.log.warn("Cannot list the definitions of Java providers", { address: settings.label, error });
          return [];
        });
        const all = [...await readAll(client, foreignNames, parseJavaDefinition), ...own];
        return [...new Map(all.map((definition) => [entryOf(definition), definition])).values()];
      }),
    findForeign: (interfaceName) =>
      namespace.request(async (client) =>
        await readAll(client, await javaNames(client, interfaceName), (text) => isOurs(text) ? undefined : text)
      ),
    async close() {
      // Storing a definition takes several requests, which may outlast a provider that runs only briefly.
      await namespace.awaitWrite(Promise.allSettled(unfinished));
      await namespace.close();
    },
  };
}
