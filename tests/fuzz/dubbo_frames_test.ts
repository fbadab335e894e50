import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { FrameReader } from "../../adapters/transport/dubbo/frame.ts";
import { RpcError } from "../../mod.ts";
import { CALL, frame } from "../dubbo/raw.ts";
import { damaged } from "../support/arbitraries.ts";
import { holds } from "../support/property.ts";

/** The frames in `stream`, read in pieces of these sizes, and the error that ended them. */
function read(stream: Uint8Array, sizes: number[]): unknown[] {
  const seen: unknown[] = [];
  const reader = new FrameReader(20, {
    frame: ({ bytes, start, ...header }) => seen.push([header, bytes.slice(start, start + header.length)]),
    oversized: ({ low, length }) => seen.push([low, length]),
  });
  try {
    for (let at = 0, i = 0; at < stream.length; i++) reader.push(stream.slice(at, at += sizes[i % sizes.length]));
  } catch (error) {
    assert.ok(error instanceof RpcError, `${error}`);
    seen.push(error.message);
  }
  return seen;
}

Deno.test("splitting damaged dubbo frames changes neither the frames nor the error", async () => {
  const stream = fc.array(fc.uint8Array({ maxLength: 30, size: "max" }), { minLength: 1, maxLength: 4 })
    .map((bodies) => Buffer.concat(bodies.map((body, i) => frame(CALL, BigInt(i), body))));
  await holds(
    fc.property(damaged(stream), fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 }), (bytes, sizes) => {
      assert.deepEqual(read(bytes, sizes), read(bytes, [bytes.length]));
    }),
    1000,
  );
});
