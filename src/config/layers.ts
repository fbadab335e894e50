/** The steps that make layers comparable field by field, which come before they are merged. All are weakest first. */
import { impliedOptions } from "./backend.ts";
import { merge, sameSettings } from "./levels.ts";
import type {
  BackendOptions,
  ConfigData,
  ConfigLayer,
  LoadedConfig,
  ProtocolOptions,
  RegistryOptions,
} from "./options.ts";

export type Entry = ProtocolOptions & RegistryOptions;

/** The layers that `configure` is given: those of a `loadConfig` result, then whatever code put beside them. */
export function layersOf(config: ConfigData | LoadedConfig): ConfigLayer[] {
  const { layers = [], ...sections } = config as LoadedConfig;
  const loaded = merge<Record<string, unknown>>(layers.map(({ data }) => ({ values: data })).reverse());
  // `loadConfig` freezes the sections that it merged from its layers. To apply them again would rank them as code.
  const isFromLayers = (name: string, section: unknown): boolean =>
    Object.isFrozen(section) && sameSettings(section, loaded[name], name);
  const own = Object.entries(sections).filter(([name, section]) => !isFromLayers(name, section));
  return [...layers, { source: "code", data: Object.fromEntries(own) }];
}

/**
 * Gives each `registry` or `protocol` its place among the plural entries. One with an id is that entry. One with an
 * address or name is the entry of that name, else the first of another layer, else a new one. Any other is shared by
 * all entries, except for its ports, which go to the first.
 */
export function placeSingulars(
  layers: ConfigLayer[],
  one: "registry" | "protocol",
  many: "registries" | "protocols",
): void {
  const known = new Map<string, Entry>();
  for (const { data } of layers) {
    const single = data[one];
    const entries = { ...data[many], ...single?.id && { [single.id]: { ...data[many]?.[single.id], ...single } } };
    for (const [id, entry] of Object.entries(entries as Record<string, Entry>)) {
      known.set(id, { ...known.get(id), ...entry });
    }
  }
  layers.forEach((layer, i) => {
    const { [one]: single, ...data } = layer.data;
    if (!single) return;
    const { id: ownId, name, address, providers } = single as Entry;
    const { port: _port, advertisedPort: _advertised, ...shared } = single as Entry;
    const isSpecific = Boolean(ownId ?? name ?? address ?? providers);
    const entries: Record<string, Entry> = { ...layer.data[many] };
    const ids = [...known.keys()];
    const sameName = ids.find((id) => name && (known.get(id)!.name ?? id) === name);
    const standsBesideOthers = isSpecific && layer.data[many] !== undefined;
    const place = ownId ?? sameName ?? (standsBesideOthers ? undefined : ids[0]) ?? name ?? "default";
    for (const id of isSpecific ? [] : ids) entries[id] = { ...shared, ...entries[id] };
    entries[place] = { ...single, ...entries[place] };
    known.set(place, { ...known.get(place), ...single });
    layers[i] = { ...layer, data: { ...data, [many]: entries } };
  });
}

/** The values of `stronger` under the names that `weaker` also sets. */
function contested(stronger: object, weaker: object = {}): Record<string, never> {
  return Object.fromEntries(Object.entries(stronger).filter(([name]) => Object(weaker)[name] !== undefined)) as never;
}

/**
 * One backend's options from each layer, with what an address or `parameters` imply spelled out wherever a weaker
 * layer names the same. An address that a stronger one replaces implies nothing, so its password goes with it.
 */
function spellOut(each: (BackendOptions | undefined)[]): (BackendOptions | undefined)[] {
  const lastAddress = each.findLastIndex((options) => options?.address !== undefined);
  let weaker: BackendOptions = {};
  return each.map((options, i) => {
    if (!options) return undefined;
    const address = i === lastAddress ? options.address : undefined;
    const { parameters, ...fields } = impliedOptions({ address, parameters: options.parameters });
    const weakerFields = { ...impliedOptions({ parameters: weaker.parameters }), ...weaker };
    const implied = { ...contested(fields, weakerFields), parameters: contested(parameters, weaker.parameters) };
    const spelled = Object.keys(implied.parameters).length > 0 ? implied : { ...implied, parameters: undefined };
    const own = merge<BackendOptions>([{ values: options }, { values: spelled }]);
    weaker = merge([{ values: own }, { values: weaker }]);
    return own;
  });
}

/** Lets `?namespace=prod` in a stronger layer's address beat `namespace: dev` in a weaker one. */
export function spellOutAddresses(layers: ConfigLayer[]): void {
  type Write = (data: ConfigData, options: BackendOptions) => ConfigData;
  const rewrite = (read: (data: ConfigData) => BackendOptions | undefined, write: Write): void =>
    spellOut(layers.map(({ data }) => read(data))).forEach((options, i) => {
      if (options) layers[i] = { ...layers[i], data: write(layers[i].data, options) };
    });
  for (const name of ["configCenter", "metadataReport"] as const) {
    rewrite((data) => data[name], (data, options) => ({ ...data, [name]: options }));
  }
  for (const id of new Set(layers.flatMap(({ data }) => Object.keys(data.registries ?? {})))) {
    rewrite(
      (data) => data.registries?.[id],
      (data, options) => ({ ...data, registries: { ...data.registries, [id]: options } }),
    );
  }
}
