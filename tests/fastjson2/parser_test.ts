import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { java } from "../../adapters/java/types/mod.ts";
import { ANY, declaredShape } from "../../adapters/java/types/shape.ts";
import { RpcError } from "../../mod.ts";
import { ROWS } from "../interop/matrix/rows.ts";
import { damaged } from "../support/arbitraries.ts";
import { holds } from "../support/property.ts";
import { decode, framed, LIMITS, readGolden } from "./golden.ts";

const int = (value: number) => [0x48, value >> 24 & 255, value >> 16 & 255, value >> 8 & 255, value & 255];
const sized = (tag: number, bytes: Iterable<number>) => [tag, ...int([...bytes].length), ...bytes];
const text = (value: string) => sized(0x7c, Buffer.from(value, "utf16le"));
const list = (items: number[][]) => [0xa4, ...int(items.length), ...items.flat()];
const reference = (path: string) => [0x93, ...text(path)];
const read = (body: number[], limits = LIMITS) => decode(framed(body), ANY, limits);

/** Writes JSONB in its longest forms. A list or map that was written before becomes a reference. */
function encode(value, path = "$", written = new Map()): number[] {
  if (value === null) return [0xaf];
  if (typeof value === "number") return int(value);
  if (typeof value === "string") return text(value);
  if (written.has(value)) return reference(written.get(value));
  written.set(value, path);
  if (Array.isArray(value)) return list(value.map((item, i) => encode(item, `${path}[${i}]`, written)));
  const entries = Object.entries(value).flatMap(([key, item]) => [
    ...text(key),
    ...encode(item, `${path}.${key.replace(/[.[\]\\]/g, "\\$&")}`, written),
  ]);
  return [0xa6, ...entries, 0xa5];
}

Deno.test("fastjson2 strings are read in every encoding", () => {
  const big = Buffer.from("参\ud83d", "utf16le").swap16();
  assert.equal(read(sized(0x79, Array(10_000).fill(0x80))), "\x80".repeat(10_000));
  assert.equal(read(sized(0x7a, Buffer.from("\ufeff参😀"))), "\ufeff参😀");
  assert.equal(read(sized(0x7b, big)), "参\ud83d");
  assert.equal(read(sized(0x7b, [0xfe, 0xff, ...big])), "参\ud83d");
  assert.equal(read(sized(0x7b, [0xff, 0xfe, 0xc2, 0x53])), "参");
  assert.equal(read(text("参\ud83d")), "参\ud83d");
  assert.equal(read(sized(0x7d, big)), "参\ud83d");
  assert.equal(read(sized(0x7e, [0xb2, 0xce, 0x61])), "参a");
});

Deno.test("fastjson2 is held to the limits of a Hessian message", () => {
  const nested = (depth: number) => [...Array(depth).fill(0x95), 0];
  assert(read(nested(64)));
  assert.throws(() => read(nested(65)), /nested over 64 levels/);
  const chain = Array.from({ length: 70 }, (_, i) => i ? [0x95, ...reference(`$[${i - 1}]`)] : [0x94]);
  assert.throws(() => read(list(chain)), /nested over 64 levels/);
  const doubling = Array.from(
    { length: 40 },
    (_, i) => i ? list([reference(`$[${i - 1}]`), reference("#-1")]) : [0x94],
  );
  assert.throws(() => read(list(doubling)), { code: "too_large", message: /expands to over/ });
  assert.throws(() => read(list(Array(5000).fill([0x94])), { ...LIMITS, payload: 8000 }), /over 4096 objects/);
  assert.throws(() => read([0xa4, ...int(2 ** 31 - 1)]), /a length in it is false/);
  assert.throws(() => read([0x92, ...text("a".repeat(513)), 0, 0x94]), /over 512 characters/);
  assert.throws(() => read(sized(0xbb, Array(4097).fill(1))), /over 4096 bytes/);
  for (const path of ["$", "..", "#-1", "$[1]", "$.a", "$[", "a"]) {
    assert.throws(
      () => read(path.length > 1 && path[0] === "$" ? list([reference(path)]) : reference(path)),
      /never held/,
    );
  }
  assert.throws(() => read([0xa6, 0x7f, 3, 0, 0xa5]), /a name that it never gave/);
  assert.throws(() => read([0, 0]), /bytes follow its end/);
});

Deno.test("fastjson2 gives back any tree, with its shared parts shared", async () => {
  const key = fc.oneof(fc.string({ unit: fc.constantFrom(..."a.[]\\$参") }), fc.constant("__proto__"));
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(fc.constant(null), fc.integer(), fc.string({ unit: "binary" })),
      fc.array(tie("tree"), { maxLength: 4 }),
      fc.array(fc.tuple(key, tie("tree")), { maxLength: 4 }).map(Object.fromEntries),
    ),
  }));
  const parts = (value) => Object(value) === value ? [value, ...Object.values(value).flatMap(parts)] : [];
  await holds(
    fc.property(tree, (value) => {
      const [first, again] = read(encode([value, parts(value)])) as unknown[][];
      assert.deepEqual(first, value);
      assert(parts(first).every((part, i) => part === again[i]));
    }),
    300,
  );
});

Deno.test("damaged fastjson2 gives a value or an RpcError, whatever its declared type", async () => {
  const samples = ["3.3", "3.2"].flatMap((version) => [...readGolden(version).values()])
    .flatMap(({ fastjson2 }) => fastjson2 ? [fastjson2.subarray(4)] : []);
  const Holder = java.object("a.Holder", Object.fromEntries(ROWS.map(({ name, type }) => [name, java.nullable(type)])));
  const types = fc.oneof(fc.constantFrom(java.any(), Holder), fc.constantFrom(...ROWS.map(({ type }) => type)));
  const bodies = fc.oneof(damaged(fc.constantFrom(...samples)), fc.uint8Array({ maxLength: 24 }));
  await holds(
    fc.property(bodies, types, (body, type) => {
      try {
        decode(framed(body), declaredShape(type));
      } catch (error) {
        assert(error instanceof RpcError, error);
      }
    }),
    3000,
  );
});
