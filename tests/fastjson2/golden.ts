import { Buffer } from "node:buffer";
import { fastjson2Builder } from "../../adapters/java/fastjson2/build.ts";
import { Fastjson2Parser } from "../../adapters/java/fastjson2/parser.ts";
import { ANY } from "../../adapters/java/types/shape.ts";

export const LIMITS = { payload: 8 * 2 ** 20, maxDepth: 64 };

/** What Fastjson2Golden.java prints on that release of Dubbo. */
export function goldenFile(version: string): URL {
  return new URL(`golden/dubbo-${version}.tsv`, import.meta.url);
}

/** Each sample in both serializations. One that Java cannot write is undefined. */
export function parseGolden(text: string): Map<string, { fastjson2: Uint8Array; hessian: Uint8Array }> {
  const bytes = (cell: string) => cell === "-" ? undefined! : new Uint8Array(Buffer.from(cell, "base64"));
  const rows = text.trim().split("\n").map((line) => line.split("\t"));
  return new Map(rows.map(([name, one, other]) => [name, { fastjson2: bytes(one), hessian: bytes(other) }]));
}

export function readGolden(version: string) {
  return parseGolden(Deno.readTextFileSync(goldenFile(version)));
}

/** Puts Dubbo's length before a JSONB value. */
export function framed(body: ArrayLike<number>): Uint8Array {
  const bytes = new Uint8Array(4 + body.length);
  new DataView(bytes.buffer).setInt32(0, body.length);
  bytes.set(body, 4);
  return bytes;
}

export function decode(bytes: Uint8Array, type = ANY, limits = LIMITS): unknown {
  return fastjson2Builder.build(type, new Fastjson2Parser(bytes, limits).value());
}
