/** A provider as the metadata of an instance, which Nacos limits to 1,024 characters. */
import type { Parameters, ProviderRecord } from "../../../mod.ts";
import { quote } from "../../util.ts";
import { scaleWeight } from "../../java/discovery/instance.ts";
import { parseTextMap } from "../../java/discovery/json.ts";
import { publishedParameters, toRecord } from "../../java/discovery/provider_url.ts";
import type { ListedInstance } from "./instances.ts";
import { hashOf, type ItemName, itemName } from "./names.ts";

/** Keys and values, summed. */
const MAX_METADATA = 1024;
/** Names the config item that holds the parameters which did not fit. */
const OVERFLOW = "dunnart.overflow";
const OVERFLOW_GROUP = "dunnart-parameters-v1";

/** Without these a consumer cannot call, or calls the wrong provider. */
const ESSENTIAL = new Set([
  ...["side", "category", "protocol", "path", "interface", "version", "group", "application", "timestamp"],
  ...["token", "ssl-enabled", "serialization", "prefer.serialization", "dubbo.tag", "weight"],
]);

type Entry = readonly [key: string, value: string];

export interface ProviderMetadata {
  readonly metadata: Parameters;
  /** What did not fit. Its name is a hash of its text, so like providers share it. */
  readonly overflow?: { readonly name: ItemName; readonly text: string; readonly keys: readonly string[] };
}

function sizeOf(entries: readonly Entry[]): number {
  return entries.reduce((sum, [key, value]) => sum + key.length + value.length, 0);
}

function isEssential([key]: Entry): boolean {
  return ESSENTIAL.has(key) || key.startsWith("dunnart.");
}

/** The service's own settings come before those of methods, and short ones before long. `methods` comes last. */
function byPriority(a: Entry, b: Entry): number {
  const rank = ([key]: Entry) => key === "methods" ? 2 : Number(key.includes("."));
  return rank(a) - rank(b) || sizeOf([a]) - sizeOf([b]) || (a[0] < b[0] ? -1 : 1);
}

export function describeProvider(record: ProviderRecord): ProviderMetadata {
  const { service, address: { protocol } } = record;
  const { [OVERFLOW]: _, ...published } = publishedParameters(record);
  const metadata = { path: service.name, ...published, category: "providers", protocol };
  const entries: Entry[] = Object.entries(metadata);
  if (sizeOf(entries) <= MAX_METADATA) return { metadata };

  const kept = entries.filter(isEssential);
  let room = MAX_METADATA - sizeOf([...kept, [OVERFLOW, hashOf("")]]);
  if (room < 0) {
    throw new TypeError(
      `Cannot register ${quote(service.key)} in Nacos, which allows ${MAX_METADATA} characters of metadata: ` +
        "shorten its name, group, version, token or path",
    );
  }
  const rest: Entry[] = [];
  for (const entry of entries.filter((entry) => !isEssential(entry)).sort(byPriority)) {
    room -= sizeOf([entry]);
    (room >= 0 ? kept : rest).push(entry);
  }
  const text = JSON.stringify(Object.fromEntries(rest));
  return {
    metadata: Object.fromEntries([...kept, [OVERFLOW, hashOf(text)]]),
    overflow: { name: itemName(OVERFLOW_GROUP, hashOf(text)), text, keys: rest.map(([key]) => key) },
  };
}

export function overflowNameOf({ metadata }: ListedInstance): ItemName | undefined {
  return metadata[OVERFLOW] ? itemName(OVERFLOW_GROUP, metadata[OVERFLOW]) : undefined;
}

/** Throws if it is not a provider. `overflow` is the text of its overflow item, if it has one. */
export function readProvider({ host, port, weight, metadata }: ListedInstance, overflow = "{}"): ProviderRecord {
  const { protocol, path = "", category: _category, [OVERFLOW]: _overflow, ...parameters } = metadata;
  if (!protocol) throw new Error("it names no protocol");
  return scaleWeight(toRecord(protocol, host, port, path, { ...parseTextMap(overflow), ...parameters }), weight);
}
