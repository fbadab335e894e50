import type { Parameters } from "../config/options.ts";
import { maskAddress, quote } from "../util/text.ts";

/** Where a provider listens. */
export interface Address {
  /** The protocol's name: `ws` also for `wss://`, and `http` also for `https://`. */
  readonly protocol: string;
  /** A name or an IP address, IPv6 without brackets. */
  readonly host: string;
  /** The port. */
  readonly port: number;
  /** For `ws` and `http`, the URL path with a leading slash and no trailing one. Otherwise empty. */
  readonly path: string;
  /** Whether it speaks TLS. */
  readonly tls: boolean;
}

const WEB = /^(ws|http)s?$/;

export function hostPort(host: string, port: number): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}

export function formatAddress({ protocol, host, port, path, tls }: Address): string {
  const web = WEB.test(protocol);
  return `${protocol}${tls && web ? "s" : ""}://${hostPort(host, port)}${path}${
    tls && !web ? "?ssl-enabled=true" : ""
  }`;
}

/** Reads an address such as `tcp://host:20880?weight=200`. */
export function parseAddress(text: string): Address & { readonly parameters: Parameters } {
  const match = /^([a-z][\w+.-]*):\/\/(?:\[([\da-f:.]+)\]|([^\s/?:@[\]]+))(?::(\d+))?(\/[^?\s]*)?(?:\?(.*))?$/i
    .exec(text.trim());
  const scheme = match?.[1].toLowerCase() ?? "";
  const web = WEB.exec(scheme);
  const secure = web !== null && scheme !== web[1];
  const port = Number(match?.[4] ?? (web ? secure ? 443 : 80 : NaN));
  if (!match || !(port >= 1 && port <= 65535)) {
    throw new TypeError(
      `Cannot read the address ${quote(maskAddress(text))}: write protocol://host:port, such as tcp://127.0.0.1:20880`,
    );
  }
  const parameters = Object.fromEntries(new URLSearchParams(match[6]));
  return {
    protocol: web?.[1] ?? scheme,
    host: match[2] ?? match[3],
    port,
    path: web ? normalizePath(match[5]) : "",
    tls: secure || parameters["ssl-enabled"] === "true",
    parameters,
  };
}

export function normalizePath(path = ""): string {
  return path.split("/").filter(Boolean).map((part) => `/${part}`).join("");
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127\.[\d.]+|::1)$/i.test(host);
}

export function isWildcard(host: string): boolean {
  return host === "0.0.0.0" || host === "::";
}
