/** The bytes of requests, on each protocol. */

import { Buffer } from "node:buffer";
import { encodeValue } from "../../src/wire/cbor/codec.ts";
import * as dubbo from "../dubbo/raw.ts";
import { frame, MAGIC, T } from "../support/raw_peer.ts";
import { Checked, type ProtocolName, Streams, Target } from "./contract.ts";

const ROUTES = [...Target.methods.keys(), ...Streams.methods.keys()];
export const KIND = { oneway: 1, serverStream: 2, clientStream: 3 };

export const OPENING = {
  hello: frame({ type: T.HELLO, id: MAGIC, value: { version: 1 } }),
  routes: Buffer.concat(ROUTES.map((method, route) => {
    const { name } = Target.methods.has(method) ? Target : Streams;
    return frame({ type: T.ROUTE, route, value: [name, "", "", method] });
  })),
};

/** Joins bytes, and text that spells bytes in hex. */
export function join(...parts: (string | Uint8Array)[]): Buffer {
  return Buffer.concat(parts.map((part) => typeof part === "string" ? hex(part) : part));
}

const hex = (text: string) => Buffer.from(text.replaceAll(" ", ""), "hex");
export const repeat = (text: string, count: number) => hex(text.repeat(count));
export const uint32 = (n: number) => n.toString(16).padStart(8, "0");
export const times = (count: number, make: (i: number) => Uint8Array) =>
  Buffer.concat(Array.from({ length: count }, (_, i) => make(i)));

let lastId = 0;
export const nextId = () => ++lastId;

export function nativeCall(method: string, args: Uint8Array, flags = 0, id = nextId()): Uint8Array {
  return frame({ type: T.CALL, flags, route: ROUTES.indexOf(method), id, body: args });
}

export function httpHead(method: string, length: number, type = "application/json", more = ""): Buffer {
  const headers = `host: 127.0.0.1\r\ncontent-type: ${type}\r\ncontent-length: ${length}\r\n${more}`;
  return Buffer.from(`POST /${Target.name}/${method} HTTP/1.1\r\n${headers}\r\n`);
}

export interface Dialect {
  /** A value in the protocol's serialization. */
  encode(value: unknown): Uint8Array;
  /** A call with one argument, which is already encoded. */
  call(method: string, argument: Uint8Array, oneway?: boolean): Uint8Array;
  /** The start of a request that claims a body of this length. */
  claim(length: number): Uint8Array;
  /** A list of this many empty objects, or of zeroes. */
  objects(count: number): Uint8Array;
  zeroes(count: number): Uint8Array;
}

const native: Dialect = {
  encode: (value) => encodeValue(value),
  call: (method, argument, oneway) => nativeCall(method, join("81", argument), oneway ? KIND.oneway : 0),
  claim: (length) => frame({ type: T.CALL, id: nextId(), length }),
  objects: (count) => join("9a", uint32(count), repeat("a0", count)),
  zeroes: (count) => join("9a", uint32(count), repeat("00", count)),
};

const dubboHeads = new Map(
  [Target, Checked].flatMap(({ name, methods }) =>
    [...methods.keys()].map((method) => [method, dubbo.values("2.0.2", name, "0.0.0", method, "Ljava/lang/Object;")])
  ),
);

export const DIALECTS: Record<ProtocolName, Dialect> = {
  tcp: native,
  ws: native,
  dubbo: {
    encode: (value) => dubbo.values(value),
    call: (method, argument, oneway) =>
      dubbo.frame(oneway ? 0x82 : dubbo.CALL, BigInt(nextId()), join(dubboHeads.get(method)!, argument, "485a")),
    claim: (length) => dubbo.frame(dubbo.CALL, 1n, new Uint8Array(), 0, length),
    objects: (count) => join("57", repeat("485a", count), "5a"),
    zeroes: (count) => join("57", repeat("90", count), "5a"),
  },
  http: {
    encode: (value) => Buffer.from(JSON.stringify(value)),
    call: (method, argument, oneway) =>
      join(
        httpHead(
          method,
          argument.length + 2,
          undefined,
          `dunnart-version: 1\r\n${oneway ? "dunnart-oneway: 1\r\n" : ""}`,
        ),
        "5b",
        argument,
        "5d",
      ),
    claim: (length) => httpHead("ignore", length),
    objects: (count) => Buffer.from(`[${"{},".repeat(count - 1)}{}]`),
    zeroes: (count) => Buffer.from(`[${"0,".repeat(count - 1)}0]`),
  },
};
