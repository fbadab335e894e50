import type { Parameters } from "../config/options.ts";
import { hostPort } from "../util/host_port.ts";
import { asciiHost, camelCase, maskAddress, quote } from "../util/text.ts";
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
  /**
   * For a protocol with a path, the part of the URL's query that is meant for the server, with its `?`. It may hold
   * secrets, so `formatAddress` leaves it out.
   */
  readonly query?: string;
  /** Whether it speaks TLS. */
  readonly tls: boolean;
  /** The name that `host` was looked up under. TLS expects it in the certificate, unless `ssl` names another. */
  readonly serverName?: string;
}

/** Protocols by name, as far as the spelling of their addresses goes. */
type Spellings = ReadonlyMap<string, Pick<ProtocolTraits, "hasPath" | "tlsScheme">>;

/** The URL standard fixes how these are written and their default ports, so they read alike with any adapters or none. */
const STANDARD_SCHEMES: Spellings = new Map([
  ["ws", { hasPath: true, tlsScheme: "wss" }],
  ["http", { hasPath: true, tlsScheme: "https" }],
]);

const ADDRESS = /^([a-z][\w+.-]*):\/\/([^/?]*)([^?]*)\??([^]*)$/i;
const HOST_AND_PORT = /^(?:\[([\da-f:.]+)\]|([^\s:[\]%,;\\]+))(?::(\d+))?$/i;
const FULL_FORM = "write protocol://host:port, such as tcp://127.0.0.1:20880";
const RELATIVE = /^\.{0,2}\//;
/** A `;` ends an address, but in a query only if another address follows. So does a comma or a space. */
const SEPARATOR = /[\s,;]+(?=[a-z][\w+.-]*:\/\/)/i;

/** The settings that a query can give for all methods, or as `find.timeout` for one. */
const CALL_SETTINGS = new Set(
  `timeout retries cluster loadbalance sticky actives forks failbacktasks broadcastFailPercent hashArguments hashNodes
  mock merger`.split(/\s+/),
);
const PROVIDER_SETTINGS = new Set(
  `group version token sslEnabled application methods weight warmup dubboTag disabled enabled payload
  heartbeat`.split(/\s+/),
);

/** Writes an address in the form that `parseAddress` reads back. */
export function formatAddress({ protocol, host, port, path, tls }: Address): string {
  const tlsScheme = tls ? STANDARD_SCHEMES.get(protocol)?.tlsScheme : undefined;
  const query = tls && !tlsScheme ? "?ssl-enabled=true" : "";
  return `${tlsScheme ?? protocol}://${hostPort(host, port)}${path}${query}`;
}

/** The addresses in a list such as `tcp://a:1;tcp://b:1`. */
export function splitAddresses(list: string): string[] {
  const parts = list.split(SEPARATOR).flatMap((part) =>
    part.includes("?") ? part.replace(/;\s*$/, "") : part.split(";")
  );
  return parts.filter((part) => part.trim());
}

/**
 * Reads an address such as `tcp://host:20880?weight=200`. `protocols` are those of the application. In a page, a path
 * such as `/rpc` is resolved against the page, for the protocol `wanted`, or else for `http` unless there is only `ws`.
 */
export function parseAddress(
  text: string,
  protocols?: ReadonlyMap<string, ProtocolTraits>,
  wanted?: string,
): Address & { readonly parameters: Parameters } {
  const refuse = (fix: string): never => {
    throw new TypeError(`Cannot read the address ${quote(maskAddress(text))}: ${fix}`);
  };
  let absolute = text.trim();
  if (RELATIVE.test(absolute)) {
    const onlyWs = protocols?.has("ws") && !protocols.has("http");
    absolute = inPage(absolute, wanted ? wanted === "ws" : onlyWs) ??
      refuse(`only a page can resolve a path; ${FULL_FORM}`);
  }
  const [, givenScheme, authority, path, query] = ADDRESS.exec(absolute) ?? refuse(`it has no scheme; ${FULL_FORM}`);
  const scheme = givenScheme.toLowerCase();
  const known = [...STANDARD_SCHEMES, ...protocols ?? []];
  const [protocol = scheme, traits] = known.find(([name, { tlsScheme }]) => scheme === name || scheme === tlsScheme) ??
    [];
  const isTlsScheme = scheme !== protocol;

  const pairs = query.split("&").filter(Boolean);
  if (authority.includes("@")) refuse("a user and password are not sent from here; set credentials or token");
  // A token may hold a bare #.
  const hasFragment = [authority, path, ...pairs].some((part) => part.includes("#") && !part.startsWith("token="));
  if (hasFragment) refuse("a fragment never reaches a server; remove it, or write # as %23");
  if (/\s/.test(authority + path)) refuse("it has a space; remove it, or in a path write %20");
  if (/^\[.*%/.test(authority)) refuse("an IPv6 zone is not supported; use an address that is not link-local");
  const [, ipv6, hostName, givenPort] = HOST_AND_PORT.exec(authority) ??
    refuse(`its host or port is malformed; ${FULL_FORM}, with IPv6 in brackets`);
  if (!givenPort && !STANDARD_SCHEMES.has(protocol)) refuse(`it has no port; ${FULL_FORM}`);
  const port = Number(givenPort ?? (isTlsScheme ? 443 : 80));
  if (port < 1 || port > 65535) refuse(`its port is not from 1 to 65535; ${FULL_FORM}`);

  const parameters = Object.fromEntries(new URLSearchParams(query));
  const forServer = traits?.hasPath ? pairs.filter((pair) => !isOwnParameter(pair.split("=", 1)[0])) : [];
  return {
    protocol,
    host: ipv6 ?? asciiHost(hostName) ?? refuse("its host is not a valid name"),
    port,
    path: traits?.hasPath ? normalizePath(path) : "",
    ...forServer.length > 0 && { query: `?${forServer.join("&").toWellFormed().replace(/[^!-~]+/g, encodeURI)}` },
    tls: isTlsScheme || parameters["ssl-enabled"] === "true",
    parameters,
  };
}

function inPage(relative: string, isWebSocket = false): string | undefined {
  const { document, location } = globalThis as { document?: { baseURI: string }; location?: { href: string } };
  const base = document?.baseURI ?? location?.href ?? "";
  if (!/^https?:/.test(base)) return undefined;
  const { href } = new URL(relative, base);
  return isWebSocket ? href.replace("http", "ws") : href;
}

function isOwnParameter(key: string): boolean {
  const isForMethod = CALL_SETTINGS.has(camelCase(key.slice(key.indexOf(".") + 1)));
  return isForMethod || CALL_SETTINGS.has(camelCase(key)) || PROVIDER_SETTINGS.has(camelCase(key));
}

export function normalizePath(path = ""): string {
  return path.split("/").filter(Boolean).map((part) => `/${part}`).join("");
}

export function isLoopback(host: string): boolean {
  return /^localhost\.?$/i.test(host) || host === "::1" || /^127\.[\d.]+$/.test(host);
}

export function isWildcard(host: string): boolean {
  return host === "0.0.0.0" || host === "::";
}
