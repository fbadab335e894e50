/** The stored formats, as docs/nats.md describes them. */

import * as z from "zod/mini";
import { definitionSchema } from "../../../src/metadata/definition.ts";
import { recordSchema, storedRecord, storedService } from "../../../src/metadata/record.ts";
import { formatAddress } from "../../../src/ports/address.ts";
import type { ServiceDefinition } from "../../../src/ports/centers.ts";
import type { ProviderRecord } from "../../../src/ports/registry.ts";
import { messageOf } from "../../../src/util/text.ts";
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

const storedListing = z.intersection(z.object({ lease: z.number().check(z.gte(100), z.lt(2 ** 31)) }), recordSchema);

/** A record may hold a token, so no error repeats its text. */
function parse<Stored>(schema: z.ZodMiniType<Stored>, text: string): Stored {
  let value;
  try {
    value = JSON.parse(text);
  } catch {
    throw new Error("it is not JSON");
  }
  if (typeof value?.v !== "number") throw new Error("it has no format version");
  if (value.v !== VERSION) throw new Error(`it has format version ${value.v}; upgrade Dunnart to read it`);
  const result = schema.safeParse(value);
  if (!result.success) throw new Error(`its ${String(result.error.issues[0].path[0])} field is missing or wrong`);
  return result.data;
}

export function listingKey({ service, address }: ProviderRecord): string {
  return keyOf(service.name, service.group, service.version, formatAddress({ ...address, tls: false }));
}

export function encodeListing(record: ProviderRecord, lease: number): string {
  return JSON.stringify({ v: VERSION, lease, ...storedRecord(record) });
}

export function decodeListing(key: string, text: string): Listing {
  const { lease, ...record } = parse(storedListing, text);
  if (listingKey(record) !== key) throw new Error("it belongs under another key");
  return { record, lease };
}

export function definitionKey({ service, application }: ServiceDefinition): string {
  return keyOf(service.name, service.group, service.version, application);
}

export function encodeDefinition({ service, application, methods }: ServiceDefinition): string {
  return JSON.stringify({ v: VERSION, service: storedService(service), application, methods });
}

export function decodeDefinition(key: string, text: string): ServiceDefinition {
  const definition = parse(definitionSchema, text);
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
