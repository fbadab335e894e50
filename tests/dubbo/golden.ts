/** Bytes made by Java's own libraries. tests/interop/types_test.ts checks that they still are what those write. */
import { Buffer } from "node:buffer";

export const GOLDEN_VERSIONS = ["3.3", "3.2"] as const;

export function goldenFile(version: string): URL {
  return new URL(`./golden/dubbo-${version}.tsv`, import.meta.url);
}

/** Writes a long run of one byte as `[byte*count]`. */
export function abbreviate(lines: string): string {
  return lines.replace(/\t\w+/g, (hex) => {
    const bytes = hex.slice(1).match(/../g)!;
    let text = "\t";
    for (let start = 0, end = 0; start < bytes.length; start = end) {
      while (bytes[end] === bytes[start]) end++;
      text += end - start < 12 ? bytes[start].repeat(end - start) : `[${bytes[start]}*${end - start}]`;
    }
    return text;
  });
}

export function fromHex(hex: string): Uint8Array {
  const full = hex.replaceAll(" ", "").replace(/\[(..)\*(\d+)\]/g, (_, byte, count) => byte.repeat(Number(count)));
  return new Uint8Array(Buffer.from(full, "hex"));
}

export function readGolden(version: string): Map<string, Uint8Array> {
  const lines = Deno.readTextFileSync(goldenFile(version)).trim().split("\n");
  return new Map(lines.map((line) => line.split("\t")).map(([name, hex]) => [name, fromHex(hex)]));
}
