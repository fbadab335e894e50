/** The formats of application-level discovery: an instance's entry, and the metadata that its revision stands for. */
import { createHash } from "node:crypto";
import * as z from "zod/mini";
import type { Parameters, ProviderRecord } from "../../../mod.ts";
import { check, parseJson, parseTextMap } from "./json.ts";
import { publishedParameters, toRecord } from "./provider_url.ts";

const REVISION = "dubbo.metadata.revision";
const STORAGE = "dubbo.metadata.storage-type";
const SERVICE_URL = "dubbo.metadata-service.url-params";
const NEWEST_VERSION = "meta-v";
const ENDPOINTS = "dubbo.endpoints";
const DEFAULT_WEIGHT = 100;
export const METADATA_VERSION = "1.0.0";
export const METADATA_V2 = "2.0.0";
/** The protocol of MetadataService where an instance names none. */
const METADATA_PROTOCOL = "dubbo";
/** The only protocol that has version 2. */
export const TRIPLE = "tri";

const Endpoints = z.array(z.object({ protocol: z.string(), port: z.int() }));
const optionalText = z.nullish(z.string());

const Metadata = z.object({
  app: optionalText,
  revision: optionalText,
  services: z.record(
    z.string(),
    z.object({
      name: z.string(),
      group: optionalText,
      version: optionalText,
      protocol: z.string(),
      port: z.nullish(z.int()),
      path: optionalText,
      params: z.nullish(z.record(z.string(), z.nullable(z.string()))),
    }),
  ),
});

/** Dubbo's `MetadataInfo`. */
export type MetadataInfo = z.infer<typeof Metadata>;

/** An instance as every registry stores it, whatever it wraps it in. */
export interface InstanceEntry {
  readonly application: string;
  readonly host: string;
  readonly port: number;
  readonly metadata: Readonly<Record<string, string | null>>;
  /** When it was first registered, on an entry that is being written. */
  readonly since?: number;
}

/** Where an instance may have one version of MetadataService. */
interface MetadataPlace {
  readonly protocol: string;
  readonly port: number;
  readonly tls: boolean;
  readonly version: string;
}

export interface Instance {
  readonly application: string;
  readonly host: string;
  readonly port: number;
  /** Undefined while it serves nothing. */
  readonly revision: string | undefined;
  /** Whether its metadata is kept in the metadata centre. If not, `services` tells where to ask, in order. */
  readonly remote: boolean;
  readonly services: readonly MetadataPlace[];
  /** Its port for each protocol, for metadata that gives none. */
  readonly endpoints: ReadonlyMap<string, number>;
  /** What holds for all its services, such as `timestamp`. */
  readonly parameters: Parameters;
  /** Multiplies the weight of each of its services, in a registry that has weights of its own. */
  readonly weightFactor?: number;
}

export function withoutNulls(map: Record<string, string | null> | null | undefined): Record<string, string> {
  return Object.fromEntries(Object.entries(map ?? {}).filter((entry): entry is [string, string] => entry[1] !== null));
}

/** Gives a listed host without its brackets. Throws if it has a character that would mean something else in an address. */
export function checkHost(listed: string): string {
  const host = listed.replace(/^\[(.*)\]$/, "$1");
  if (!/^[^\s/?#@;,&]+$/.test(host)) throw new Error("it has no valid address");
  return host;
}

/** When a provider or an instance started, or 0. */
export function startOf({ parameters }: { readonly parameters: Parameters }): number {
  return Number(parameters.timestamp) || 0;
}

/** With Triple too, Dubbo 3.3 always names that port, although MetadataService 1.0.0 may be on its `dubbo` one. */
function metadataServicesOf(metadata: Parameters, endpoints: Instance["endpoints"], port: number): MetadataPlace[] {
  const named = parseTextMap(metadata[SERVICE_URL] || "{}");
  const { protocol = METADATA_PROTOCOL } = named;
  const service = {
    protocol,
    port: Number(named.port ?? port),
    tls: named["ssl-enabled"] === "true",
    version: METADATA_VERSION,
  };
  const dubboPort = protocol === METADATA_PROTOCOL ? undefined : endpoints.get(METADATA_PROTOCOL);
  const hasV2 = protocol === TRIPLE && metadata[NEWEST_VERSION] === METADATA_V2;
  return [
    ...hasV2 ? [{ ...service, version: METADATA_V2 }] : [],
    ...dubboPort ? [{ ...service, protocol: METADATA_PROTOCOL, port: dubboPort }] : [],
    service,
  ];
}

/** Throws if the entry is corrupt. */
export function readInstance({ application, host, port, metadata: stored }: InstanceEntry): Instance {
  const metadata = withoutNulls(stored);
  const listed = parseJson(Endpoints, metadata[ENDPOINTS] || "[]");
  const endpoints = new Map(listed.map(({ protocol, port }) => [protocol, port]));
  const structural = [REVISION, STORAGE, SERVICE_URL, ENDPOINTS, NEWEST_VERSION];
  return {
    application,
    host: checkHost(host),
    port,
    revision: metadata[REVISION] && metadata[REVISION] !== "0" ? metadata[REVISION] : undefined,
    remote: metadata[STORAGE] === "remote",
    services: metadataServicesOf(metadata, endpoints, port),
    endpoints,
    parameters: Object.fromEntries(Object.entries(metadata).filter(([key]) => !structural.includes(key))),
  };
}

export function checkMetadata(value: unknown): MetadataInfo {
  return check(Metadata, value);
}

export function parseMetadata(text: string): MetadataInfo {
  return parseJson(Metadata, text);
}

/** A weight above zero stays above zero unless the factor is zero. */
export function scaleWeight(record: ProviderRecord, factor = 1): ProviderRecord {
  if (factor === 1) return record;
  const own = parseInt(record.parameters.weight);
  const scaled = (own >= 0 ? own : DEFAULT_WEIGHT) * factor;
  const weight = scaled > 0 ? Math.min(Math.max(1, Math.round(scaled)), 2 ** 31 - 1) : 0;
  return { ...record, parameters: { ...record.parameters, weight: `${weight}` } };
}

export function recordsOf(instance: Instance, { services }: MetadataInfo): ProviderRecord[] {
  return Object.values(services).map(({ name, group, version, protocol, port, path, params }) => {
    const ownPort = port && port > 0 ? port : instance.endpoints.get(protocol) ?? instance.port;
    const identity = { interface: name, ...group && { group }, ...version && { version } };
    const published = {
      application: instance.application,
      ...instance.parameters,
      ...withoutNulls(params),
      ...identity,
    };
    return scaleWeight(toRecord(protocol, instance.host, ownPort, path ?? name, published), instance.weightFactor);
  });
}

/** The metadata of the records of one listener. Like instances get the same revision, so consumers fetch it once. */
export function describeListener(app: string, records: readonly ProviderRecord[]): MetadataInfo & { revision: string } {
  const byKey = ([a]: readonly [string, unknown], [b]: readonly [string, unknown]) => a < b ? -1 : 1;
  const services = Object.fromEntries(
    records.map((record) => {
      const { service: { name, group, version, key }, address: { protocol, port } } = record;
      const { timestamp: _timestamp, ...parameters } = publishedParameters(record);
      const params = Object.fromEntries(Object.entries(parameters).sort(byKey));
      const service = { name, group: group || null, version: version || null, protocol, port, path: name, params };
      return [`${key}:${protocol}`, service] as const;
    }).sort(byKey),
  );
  const revision = createHash("sha256").update(JSON.stringify([app, services])).digest("hex").slice(0, 32);
  return { app, revision, services };
}

/** The entry for a listener. `first` is its oldest record. */
export function describeInstance(
  application: string,
  first: ProviderRecord,
  revision: string,
  remote: boolean,
  since: number,
): InstanceEntry {
  const { address: { protocol, host, port, tls }, parameters } = first;
  const service = {
    protocol,
    port: `${port}`,
    // Dubbo 3.2 asks for this version, and 3.3 for the newest.
    version: METADATA_VERSION,
    dubbo: "2.0.2",
    side: "provider",
    serialization: "hessian2",
    "prefer.serialization": "hessian2",
    ...tls && { "ssl-enabled": "true" },
  };
  const newest = protocol === TRIPLE ? METADATA_V2 : METADATA_VERSION;
  const metadata = {
    [ENDPOINTS]: JSON.stringify([{ port, protocol }]),
    [REVISION]: revision,
    [STORAGE]: remote ? "remote" : "local",
    ...!remote && { [SERVICE_URL]: JSON.stringify(service), [NEWEST_VERSION]: newest },
    timestamp: parameters.timestamp ?? `${since}`,
  };
  return { application, host, port, metadata, since };
}

/** The applications in a mapping. */
export function parseMapping(text: string | undefined): string[] {
  return [...new Set((text ?? "").split(",").map((name) => name.trim()).filter(Boolean))];
}
