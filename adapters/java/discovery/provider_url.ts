/** Records as Dubbo's interface-level discovery has them: each is a URL. */
import type { ConsumerRecord, Parameters, ProviderRecord, ServiceId } from "../../../mod.ts";
import { serviceId } from "../../../src/adapter.ts";
import { hostPort, isSecret } from "../../util.ts";
import { parseTextMap } from "./json.ts";
import { javaDecode, javaEncode } from "./url_encoding.ts";

/** Dubbo's URLs have no way to escape a separator, so parameters that hold one travel together in this one. */
const ESCAPED = "dunnart.escaped";
const URL_PATH = "dunnart.path";

const DEFAULT_PREFIX = "default.";

function identity({ name, group, version }: ServiceId): Parameters {
  return { interface: name, ...group && { group }, ...version && { version } };
}

/** A record's parameters, with the service and the parts of the address that Dubbo keeps among them. */
export function publishedParameters({ service, address, parameters }: ProviderRecord): Record<string, string> {
  const { group: _group, version: _version, ...rest } = parameters;
  return {
    side: "provider",
    ...rest,
    ...identity(service),
    ...address.tls && { "ssl-enabled": "true" },
    ...address.path && { [URL_PATH]: address.path },
  };
}

/** Dubbo 2.6 publishes what `<dubbo:provider>` sets as `default.timeout` and so on. A service's own value wins. */
function withDefaults(published: Parameters): Parameters {
  const defaults = Object.entries(published)
    .filter(([key]) => key.startsWith(DEFAULT_PREFIX))
    .map(([key, value]) => [key.slice(DEFAULT_PREFIX.length), value])
    .filter(([key]) => !Object.hasOwn(published, key) || published[key] === "");
  return { ...published, ...Object.fromEntries(defaults) };
}

/** The reverse of `publishedParameters`. `path` is the name that the provider exports the service under. */
export function toRecord(
  protocol: string,
  host: string,
  port: number,
  path: string,
  published: Parameters,
): ProviderRecord {
  const { [URL_PATH]: urlPath = "", ...parameters } = withDefaults(published);
  const name = parameters.interface || path;
  if (!name) throw new Error("it names no interface");
  if (!host || !Number.isInteger(port) || port < 1 || port > 65535) throw new Error("it has no host and port");
  const renamed = path && path !== name && path !== javaEncode(name);
  return {
    service: serviceId(name, parameters.group, parameters.version),
    address: { protocol, host, port, path: urlPath, tls: parameters["ssl-enabled"] === "true" },
    parameters: renamed ? { ...parameters, path } : parameters,
  };
}

function formatUrl(origin: string, interfaceName: string, parameters: Parameters): string {
  const entries = Object.entries(parameters).sort(([a], [b]) => a < b ? -1 : 1);
  const needsEscape = ([key, value]: [string, string]) =>
    key === "" || /[&;=]/.test(key) || /[&;]/.test(value) || key === ESCAPED;
  const query = entries.filter((entry) => !needsEscape(entry)).map(([key, value]) => `${key}=${value}`);
  const escaped = entries.filter(needsEscape);
  if (escaped.length > 0) query.push(`${ESCAPED}=${javaEncode(JSON.stringify(Object.fromEntries(escaped)))}`);
  const path = /^[\p{L}\p{N}_.$-]+$/u.test(interfaceName) ? interfaceName : javaEncode(interfaceName);
  return `${origin}/${path}?${query.join("&")}`;
}

export function formatProviderUrl(record: ProviderRecord): string {
  const { protocol, host, port } = record.address;
  return formatUrl(`${protocol}://${hostPort(host, port)}`, record.service.name, publishedParameters(record));
}

/** Only Dubbo's consoles read these. */
export function formatConsumerUrl({ service, parameters }: ConsumerRecord, host: string, since: number): string {
  return formatUrl(`consumer://${host.includes(":") ? `[${host}]` : host}`, service.name, {
    ...Object.fromEntries(Object.entries(parameters).filter(([key]) => !isSecret(key))),
    ...identity(service),
    category: "consumers",
    check: "false",
    side: "consumer",
    timestamp: `${since}`,
  });
}

/** Throws if it is not a provider's URL. The error does not quote it, since it may hold a token. */
export function parseProviderUrl(url: string): ProviderRecord {
  const match = /^([a-z][\w+.-]*):\/\/(?:[^/?]*@)?([^/?@\s]+):(\d+)(?:\/([^?]*))?(?:\?(.*))?$/is.exec(url);
  if (!match) throw new Error("it is not a URL with a host and a port");
  const [, protocol, host, port, path = "", query = ""] = match;
  const pairs = query.split("&").filter(Boolean).map((pair) => {
    const at = pair.indexOf("=");
    return at < 0 ? [pair, ""] : [pair.slice(0, at), pair.slice(at + 1)];
  });
  const { [ESCAPED]: escaped, ...parameters } = Object.fromEntries(pairs);
  const rest = escaped === undefined ? {} : parseTextMap(javaDecode(escaped));
  return toRecord(protocol, host.replace(/^\[(.*)\]$/, "$1"), Number(port), path, { ...parameters, ...rest });
}
