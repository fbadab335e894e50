import { type Attachments, RpcError } from "../../../mod.ts";
import { type Body, encodeBody, type Receiver, ValueDecoder } from "../../../src/adapter.ts";

/** A CBOR body is `[content, attachments]`: the arguments, the result or the error, and then a map of texts. */
export function encodeEnvelope(content: unknown, attachments: Attachments | undefined, receiver: Receiver): Body {
  const texts = Object.entries(attachments ?? {}).map(([key, value]) => [key, String(value)]);
  return encodeBody(content, receiver, Object.fromEntries(texts));
}

export function decodeEnvelope(
  body: Uint8Array,
  maxDepth: number,
  decoder: ValueDecoder = new ValueDecoder(),
): [unknown, Attachments | undefined] {
  const envelope = decoder.decode(body, maxDepth + 1);
  const attachments = Array.isArray(envelope) ? envelope[1] : undefined;
  const plain = typeof attachments === "object" && Object.getPrototypeOf(attachments ?? []) === Object.prototype;
  const values = plain ? Object.values(attachments) : undefined;
  if (!values?.every((value) => typeof value === "string")) {
    throw new RpcError("serialization", "Cannot decode the body: expected the CBOR array [content, attachments]");
  }
  return [(envelope as unknown[])[0], values.length > 0 ? attachments : undefined];
}
