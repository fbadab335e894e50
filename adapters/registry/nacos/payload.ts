/** The one message of Nacos's gRPC API: the name of a Java class, headers, and that class as JSON. */
import { parseText } from "../../java/discovery/json.ts";
import { encodeFields, type Field, Fields } from "../../platform/grpc/protobuf.ts";

/** Field numbers: of the payload, of its metadata, of a map's entry, and of the `Any` that holds the JSON. */
const METADATA = 2, BODY = 3;
const TYPE = 3, HEADER = 7;
const KEY = 1, VALUE = 2;
const JSON_TEXT = 2;

export type Body = Readonly<Record<string, unknown>>;

export interface Payload {
  readonly type: string;
  readonly body: Body;
}

export function encodePayload({ type, body }: Payload, headers: Readonly<Record<string, string>> = {}): Uint8Array {
  const entry = ([key, value]: [string, string]): Field => [HEADER, encodeFields([[KEY, key], [VALUE, value]])];
  return encodeFields([
    [METADATA, encodeFields([[TYPE, type], ...Object.entries(headers).map(entry)])],
    [BODY, encodeFields([[JSON_TEXT, JSON.stringify(body)]])],
  ]);
}

/** Throws if the bytes are not a payload. */
export function decodePayload(bytes: Uint8Array): Payload {
  const payload = new Fields(bytes);
  const part = (number: number) => new Fields(payload.bytes(number) ?? new Uint8Array());
  return { type: part(METADATA).text(TYPE), body: Object(parseText(part(BODY).text(JSON_TEXT) || "{}")) };
}
