/**
 * An `RpcError` in full, for a Dunnart peer. It rides as binary where Java skips it unread: after the text of an error
 * status, and in an extra field of an exception. The bytes are a version, then a Hessian map.
 */
import type { Attachments, RpcError } from "../../../mod.ts";
import { fromErrorRecord, toErrorRecord } from "../../../src/adapter.ts";
import { build } from "../hessian/build.ts";
import { type Limits, Parser } from "../hessian/parser.ts";
import { Writer } from "../hessian/writer.ts";
import { ANY, isPlainObject } from "../types/shape.ts";

const RECORD_VERSION = 1;

export function encodeRecord(error: RpcError, limits: Limits, attachments?: Attachments): Uint8Array {
  const writer = new Writer(limits);
  writer.int(RECORD_VERSION);
  writer.value(ANY, { ...toErrorRecord(error), attachments }, -1);
  return writer.finish().slice();
}

/** Undefined if it is not a record that this release can read. */
export function decodeRecord(
  bytes: unknown,
  limits: Limits,
): { error: RpcError; attachments: Attachments } | undefined {
  if (!(bytes instanceof Uint8Array)) return undefined;
  try {
    const parser = new Parser(bytes, 0, bytes.length, limits);
    const record = parser.int() === RECORD_VERSION && build(ANY, parser.value(-1));
    if (!isPlainObject(record)) return undefined;
    const texts = Object.entries(isPlainObject(record.attachments) ? record.attachments : {})
      .filter(([, value]) => typeof value === "string");
    return { error: fromErrorRecord(record), attachments: Object.fromEntries(texts) as Attachments };
  } catch {
    return undefined;
  }
}
