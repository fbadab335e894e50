import type { Attachments } from "../../../mod.ts";
import { refusal } from "../../../src/adapter.ts";
import { quote } from "../../util.ts";
import { type HeaderList, type HeaderMap, tokensOf } from "../../platform/http/message.ts";
import { fromBase64, toBase64 } from "./bytes.ts";

export { type HeaderList, type HeaderMap, VERSION_HEADER } from "../../platform/http/message.ts";

export const JSON_TYPE = "application/json";
export const CBOR_TYPE = "application/cbor";

/** On each of our replies: `cbor` or `json`, the best that the provider takes. */
export const SERIALIZATION_HEADER = "dunnart-serialization";
/** On our requests and replies: the sender's features. `values` means that it takes Blobs and lone surrogates. */
const FEATURES_HEADER = "dunnart-features";
export const OWN_FEATURES: [string, string] = [FEATURES_HEADER, "values"];
/** On a reply: the provider is stopping, so further calls should go elsewhere. */
export const CLOSING_HEADER = "dunnart-closing";
/** On a request: the caller wants no result. */
export const ONEWAY_HEADER = "dunnart-oneway";
/** On a reply: a reading of the provider's clock. On a request: what that clock read when the request was sent. */
export const CLOCK_HEADER = "dunnart-clock";
export const GROUP_HEADER = "tri-service-group";
export const SERVICE_VERSION_HEADER = "tri-service-version";
export const TIMEOUT_HEADER = "tri-service-timeout";
export const APPLICATION_HEADER = "tri-consumer-appname";
const CASE_HEADER = "tri-header-convert";

/** The service and method that a consumer calls to learn who is there. */
export const HELLO = ["$dunnart", "hello"] as const;

/** Headers that mean something to HTTP, a browser or the protocol, and so are never attachments. */
const RESERVED_NAMES = new Set(
  `accept alt-svc authorization cache-control clear-site-data connection cookie date expect host http2-settings
  keep-alive location origin pragma priority referer refresh server set-cookie strict-transport-security te trailer
  transfer-encoding upgrade user-agent vary via x-content-type-options`.split(/\s+/),
);
const RESERVED_PREFIX = /^(accept|access-control|content|cross-origin|dunnart|grpc|proxy|rest-service|sec|tri)-/;
const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const PLAIN = /^(?! )[ -~]*(?<! )$/;

function isReserved(name: string): boolean {
  return RESERVED_NAMES.has(name) || RESERVED_PREFIX.test(name);
}

/** Text made fit for a header. Printable ASCII stays as it is, but for `%` to a peer that will undo the escapes. */
export function escapeText(text: string, ours: boolean): string {
  if (!ours && PLAIN.test(text)) return text;
  return text.replace(/^ | $|[^ -$&-~]+/g, encodeURIComponent);
}

export function unescapeText(text: string): string {
  if (!text.includes("%")) return text;
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Attachments as Triple writes them. `unfit` hears of each that no header can carry. */
export function attachmentsToHeaders(attachments: Attachments | undefined, unfit: (key: string) => void): HeaderList {
  const headers = new Map<string, string>();
  const cased = new Map<string, string>();
  for (const [key, given] of Object.entries(attachments ?? {})) {
    const name = key.toLowerCase();
    const value = String(given);
    const taken = headers.has(name) || headers.has(`${name}-bin`);
    if (!TOKEN.test(key) || isReserved(name) || taken) unfit(key);
    else {
      if (PLAIN.test(value) && !name.endsWith("-bin")) headers.set(name, value);
      else headers.set(`${name}-bin`, toBase64(new TextEncoder().encode(value)));
      if (name !== key) cased.set(name, key);
    }
  }
  if (cased.size > 0) headers.set(CASE_HEADER, encodeURIComponent(JSON.stringify(Object.fromEntries(cased))));
  return [...headers];
}

export function refuseAttachment(key: string): never {
  throw refusal("invalid_argument", `The attachment ${quote(key)} cannot be an HTTP header: give it another name`);
}

export function attachmentsFromHeaders(headers: HeaderMap): Attachments | undefined {
  let found: Attachments | undefined;
  let hopByHop: ReadonlySet<string> | undefined;
  for (const name of headers.keys()) {
    const mayBeBinary = name.length > 4 && name.endsWith("-bin");
    if (!mayBeBinary && isReserved(name)) continue;
    // The headers that `Connection` names are for the next hop alone.
    if ((hopByHop ??= new Set(tokensOf(headers.get("connection")))).has(name)) continue;
    const value = headers.get(name)!;
    const binary = mayBeBinary ? fromBase64(value) : undefined;
    const key = binary ? name.slice(0, -4) : name;
    if (key === "__proto__" || (mayBeBinary && isReserved(key))) continue;
    (found ??= {})[key] = binary ? textOf(binary) ?? value : textOfLatin1(value);
  }
  const cases = found && !hopByHop!.has(CASE_HEADER) && headers.get(CASE_HEADER);
  return cases ? withCases(found!, parseCases(cases)) : found;
}

function withCases(attachments: Attachments, cased: Record<string, unknown>): Attachments {
  return Object.fromEntries(
    Object.entries(attachments).map(([name, value]) => {
      const key = cased[name];
      return [typeof key === "string" && key.toLowerCase() === name ? key : name, value];
    }),
  );
}

function parseCases(header: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(unescapeText(header)));
  } catch {
    return {};
  }
}

function textOf(bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** curl sends UTF-8 as it is, which `Headers` shows one byte to a character. */
function textOfLatin1(value: string): string {
  if (PLAIN.test(value) || /[\u0100-\uffff]/.test(value)) return value;
  return textOf(Uint8Array.from(value, (character) => character.charCodeAt(0))) ?? value;
}

export function takesValues(headers: HeaderMap): boolean {
  return tokensOf(headers.get(FEATURES_HEADER)).includes("values");
}

/** The media type alone, without its parameters. */
export function mediaType(header: string | null | undefined): string {
  if (header === JSON_TYPE) return JSON_TYPE;
  const end = header?.indexOf(";") ?? -1;
  return (end < 0 ? header ?? "" : header!.slice(0, end)).trim().toLowerCase();
}
