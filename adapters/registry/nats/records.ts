/** The stored formats, as docs/internals/formats.md describes them. */

import type { ProviderRecord } from "../../../mod.ts";
import { definitionJson, formatAddress, providerJson, type ServiceDefinition } from "../../../src/adapter.ts";
import { LONGEST_DELAY, messageOf } from "../../util.ts";
import type { Bucket } from "./bucket.ts";
import { keyOf } from "./keys.ts";

/** Raised only for a change that an older reader would misread. New fields need no new version. */
const VERSION = 1;

/** How many bad keys are remembered as already reported. */
const REPORTED_LIMIT = 1000;

export interface Listing {
  readonly record: ProviderRecord;
  /** In ms. */
  readonly lease: number;
}

const SHORTEST_LEASE = 100;

/** A record may hold a token, so no error repeats its text. */
function parse(text: string): Record<string, unknown> {
  let value;
  try {
    value = JSON.parse(text);
  } catch {
    throw new Error("it is not JSON");
  }
  if (typeof value?.v !== "number") throw new Error("it has no format version");
  if (value.v !== VERSION) throw new Error(`it has format version ${value.v}; upgrade Dunnart to read it`);
  return value;
}

export function listingKey({ service, address }: ProviderRecord): string {
  return keyOf(service.name, service.group, service.version, formatAddress({ ...address, tls: false }));
}

export function encodeListing(record: ProviderRecord, lease: number): string {
  return JSON.stringify({ v: VERSION, lease, ...providerJson.write(record) });
}

export function decodeListing(key: string, text: string): Listing {
  const stored = parse(text);
  const { lease } = stored;
  const isLease = typeof lease === "number" && lease >= SHORTEST_LEASE && lease <= LONGEST_DELAY;
  if (!isLease) throw new Error("its lease field is missing or wrong");
  const record = providerJson.read(stored);
  if (listingKey(record) !== key) throw new Error("it belongs under another key");
  return { record, lease };
}

export function definitionKey({ service, application }: ServiceDefinition): string {
  return keyOf(service.name, service.group, service.version, application);
}

export function encodeDefinition(definition: ServiceDefinition): string {
  return JSON.stringify({ v: VERSION, ...definitionJson.write(definition) });
}

export function decodeDefinition(key: string, text: string): ServiceDefinition {
  const definition = definitionJson.read(parse(text));
  if (definitionKey(definition) !== key) throw new Error("it belongs under another key");
  return definition;
}

export type Reader<Value> = (key: string, text: string) => Value | undefined;

/** Skips what cannot be decoded, with one warning for each key however often it is written. */
export function skippingCorrupt<Value>(bucket: Bucket, decode: (key: string, text: string) => Value): Reader<Value> {
  const reported = new Set<string>();
  return (key, text) => {
    try {
      const value = decode(key, text);
      reported.delete(key);
      return value;
    } catch (error) {
      if (reported.has(key)) return undefined;
      if (reported.size >= REPORTED_LIMIT) reported.clear();
      reported.add(key);
      bucket.log.warn("Skipped a record in NATS", { bucket: bucket.name, key, reason: messageOf(error) });
      return undefined;
    }
  };
}
