import type { Address } from "../../../mod.ts";
import { type BackendHost, parseAddress, type RegistrySettings } from "../../../src/adapter.ts";
import { LONGEST_DELAY, quote, splitNames } from "../../util.ts";
import { unusedSettings } from "../../platform/backend/settings.ts";
import type { ResolverOptions } from "./resolver.ts";

const DEFAULT_TIMEOUT = 5000;
const DEFAULT_INTERVAL = 5000;
const SHORTEST_INTERVAL = 10;
const PARAMETERS = ["protocol", "ssl-enabled", "interval", "nameserver", "family"];
const OTHER_ADAPTERS_SETTINGS = [
  ...["username", "password", "token", "creds", "namespace", "group"],
  ...["replicas", "session", "registerMode", "providers"],
];

export interface DnsSettings extends ResolverOptions {
  /** The pause between two look-ups, in ms. */
  readonly interval: number;
  /** Where the providers listen, with names for hosts. `protocol` is used if the address names none. */
  targets(protocol: string): Address[];
}

export function readSettings(settings: RegistrySettings, host: BackendHost): DnsSettings {
  const { servers, parameters, label, timeout = DEFAULT_TIMEOUT } = settings;
  if (servers.length === 0 || !servers.every((server) => /^[^/]+:\d+(\/|$)/.test(server))) {
    throw new TypeError(`The address ${quote(label)} needs a name and the providers' port: write dns://name:port`);
  }
  const { family, nameserver, "ssl-enabled": tls = "false" } = parameters;
  if (family !== undefined && family !== "4" && family !== "6") {
    throw new TypeError(`family must be 4 or 6, got ${quote(family)}`);
  }
  if (tls !== "true" && tls !== "false") throw new TypeError(`ssl-enabled must be true or false, got ${quote(tls)}`);
  const interval = Number(parameters.interval ?? DEFAULT_INTERVAL);
  if (!(interval >= SHORTEST_INTERVAL && interval <= LONGEST_DELAY)) {
    throw new TypeError(`interval must be a time in ms from ${SHORTEST_INTERVAL}, got ${quote(parameters.interval)}`);
  }
  const unused = unusedSettings(settings, OTHER_ADAPTERS_SETTINGS, PARAMETERS);
  if (unused.length > 0) host.log.warn("The dns registry has no use for these settings", { settings: unused });

  const targets = (protocol: string): Address[] =>
    servers.map((server) => {
      const text = `${parameters.protocol ?? protocol}://${server}?ssl-enabled=${tls}`;
      const { parameters: _, ...address } = parseAddress(text, host.protocols);
      return address;
    });
  const [{ protocol }] = targets("tcp");
  if (parameters.protocol !== undefined) host.protocolName(protocol);
  const families = family === undefined ? [4, 6] as const : [family === "4" ? 4 : 6] as const;
  return { timeout, interval, families, nameservers: splitNames(nameserver), targets };
}
