import { quote } from "../util/text.ts";
import type { Field } from "./field.ts";

/** An address as rules write it. */
export interface AddressPattern {
  /** True for `0.0.0.0` and `*`, with or without a port. */
  readonly anyHost: boolean;
  readonly port: number | undefined;
  matches(host: string, port?: number): boolean;
}

const ANY_HOST: ReadonlySet<string> = new Set(["0.0.0.0", "*", "*.*.*.*", "::"]);
/** A host in brackets, one without colons or a bare IPv6 one; then a port or the length of a prefix. */
const PATTERN = /^(?:\[([^\]]+)\]|([^:/]+)|([^:/]*:[^:/]*:[^/]*))(?::(\d{1,5}|\*)|\/(\d{1,3}))?$/;

/** The four bytes of an IPv4 address, or the eight groups of an IPv6 one, as written. */
function partsOf(host: string): string[] {
  if (!host.includes(":")) return host.split(".");
  const [head, tail, ...more] = host.split("::").map((half) => half ? half.split(":") : []);
  if (more.length > 0) return [];
  if (!tail) return head;
  return [...head, ...Array(Math.max(0, 8 - head.length - tail.length)).fill("0"), ...tail];
}

function partValue(part: string, v6: boolean): number {
  if (v6) return /^[\da-f]{1,4}$/i.test(part) ? parseInt(part, 16) : NaN;
  return /^\d{1,3}$/.test(part) && Number(part) < 256 ? Number(part) : NaN;
}

/** The lowest and highest value of each part, or undefined if this is no IP address, range or subnet. */
function rangesOf(host: string, prefix: number | undefined): number[][] | undefined {
  const v6 = host.includes(":");
  const bits = v6 ? 16 : 8;
  const ranges = partsOf(host).map((part, i) => {
    if (prefix !== undefined) {
      const size = 2 ** Math.min(bits, Math.max(0, (i + 1) * bits - prefix));
      const low = Math.floor(partValue(part, v6) / size) * size;
      return [low, low + size - 1];
    }
    if (part === "*") return [0, 2 ** bits - 1];
    const ends = part.split("-").map((end) => partValue(end, v6));
    return ends.length > 2 ? [] : [ends[0], ends.at(-1)!];
  });
  const valid = ranges.length === (v6 ? 8 : 4) && (prefix ?? 0) <= ranges.length * bits;
  return valid && ranges.every(([low, high]) => low <= high) ? ranges : undefined;
}

/** Reads `host`, `host:port`, `[v6]:port`, `0.0.0.0:port`, `10.0.*.1-9` or `10.0.0.0/8`. Names are never resolved. */
export function addressPattern(field: Field): AddressPattern {
  const text = field.text().trim().toLowerCase();
  const [, bracketed, plain, bare, portText, prefix] = PATTERN.exec(text) ?? [];
  const name = bracketed ?? plain ?? bare ?? "";
  const port = portText && portText !== "*" ? Number(portText) : undefined;
  const anyHost = !prefix && ANY_HOST.has(name);
  const ranges = rangesOf(name, prefix ? Number(prefix) : undefined);
  const isName = !prefix && /^[\w.-]+$/.test(name) && /[a-z]/.test(name);
  if (!(anyHost || ranges || isName) || (port ?? 0) > 65535) {
    field.fail(`must be an address such as 10.0.0.7, 10.0.0.7:20880, 10.0.*.* or 10.0.0.0/16, got ${quote(text)}`);
  }
  return {
    anyHost,
    port,
    matches(host, actualPort) {
      if (port !== undefined && port !== actualPort) return false;
      if (anyHost) return true;
      if (!ranges) return host.toLowerCase() === name;
      const parts = partsOf(host);
      return parts.length === ranges.length && parts.every((part, i) => {
        const value = partValue(part, parts.length === 8);
        return value >= ranges[i][0] && value <= ranges[i][1];
      });
    },
  };
}
