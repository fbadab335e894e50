import type { Parameters } from "../config/options.ts";
import { hostPort } from "../util/host_port.ts";
import { maskAddress, quote } from "../util/text.ts";
import type { ProtocolTraits } from "./protocol.ts";

/** Where a provider listens. */
export interface Address {
  /** The protocol's name: `ws` also for `wss://`, and `http` also for `https://`. */
  readonly protocol: string;
  /** A name or an IP address, IPv6 without brackets. */
  readonly host: string;
  /** The port. */
  readonly port: number;
  /** For a protocol that has one, such as `ws` or `http`, the URL path with a leading slash and no trailing one. Otherwise empty. */
  readonly path: string;
  /** Whether it speaks TLS. */
  readonly tls: boolean;
  /** The name that `host` was looked up under. TLS expects it in the certificate, unless `ssl` names another. */
  readonly serverName?: string;
}

/** Protocols by name, as far as the spelling of their addresses goes. */
export type Spellings = ReadonlyMap<string, Pick<ProtocolTraits, "hasPath" | "tlsScheme">>;

/** The URL standard fixes how these are written and their default ports, so they read alike with any adapters or none. */
const STANDARD_SCHEMES: Spellings = new Map([
  ["ws", { hasPath: true, tlsScheme: "wss" }],
  ["http", { hasPath: true, tlsScheme: "https" }],
]);

const ADDRESS = /^([a-z][\w+.-]*):\/\/(?:\[([\da-f:.]+)\]|([^\s/?:@[\]]+))(?::(\d+))?(\/[^?\s]*)?(?:\?(.*))?$/i;

/** Writes an address in the form that `parseAddress` reads back. */
export function formatAddress({ protocol, host, port, path, tls }: Address): string {
  const tlsScheme = tls ? STANDARD_SCHEMES.get(protocol)?.tlsScheme : undefined;
  const query = tls && !tlsScheme ? "?ssl-enabled=true" : "";
  return `${tlsScheme ?? protocol}://${hostPort(host, port)}${path}${query}`;
}

/** Reads an address such as `tcp://host:20880?weight=200`. `protocols` are those of the application. */
export function parseAddress(text: string, protocols?: Spellings): Address & { readonly parameters: Parameters } {
  const [matched, givenScheme = "", ipv6, hostName, givenPort, path, query] = ADDRESS.exec(text.trim()) ?? [];
  const scheme = givenScheme.toLowerCase();
  const known = [...STANDARD_SCHEMES, ...protocols ?? []];
  const [protocol = scheme, traits] = known.find(([name, { tlsScheme }]) => scheme === name || scheme === tlsScheme) ??
    [];
  const isTlsScheme = scheme !== protocol;
  const standardPort = isTlsScheme ? 443 : 80;
  const port = Number(givenPort ?? (STANDARD_SCHEMES.has(protocol) ? standardPort : NaN));
  if (!matched || !(port >= 1 && port <= 65535)) {
    throw new TypeError(
      `Cannot read the address ${quote(maskAddress(text))}: write protocol://host:port, such as tcp://127.0.0.1:20880`,
    );
  }
  const parameters = Object.fromEntries(new URLSearchParams(query));
  return {
    protocol,
    host: ipv6 ?? hostName,
    port,
    path: traits?.hasPath ? normalizePath(path) : "",
    tls: isTlsScheme || parameters["ssl-enabled"] === "true",
    parameters,
  };
}

export function normalizePath(path = ""): string {
  return path.split("/").filter(Boolean).map((part) => `/${part}`).join("");
}

export function isLoopback(host: string): boolean {
  return host.toLowerCase() === "localhost" || host === "::1" || /^127\.[\d.]+$/.test(host);
}

export function isWildcard(host: string): boolean {
  return host === "0.0.0.0" || host === "::";
}
