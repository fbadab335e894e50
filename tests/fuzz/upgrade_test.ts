import assert from "node:assert/strict";
import * as fc from "fast-check";
import { readHead } from "../../adapters/platform/websocket/handshake.ts";
import { damaged } from "../support/arbitraries.ts";
import { holds } from "../support/property.ts";
import { upgradeRequest } from "../transport/raw_websocket.ts";

/** What comes of `bytes` in pieces of these sizes: the verdict on the head, and then each byte behind it. */
function read(bytes: Uint8Array, sizes: number[]): unknown[] {
  const seen: unknown[] = [];
  let feed: (chunk: Uint8Array) => void;
  readHead({ start: ({ data }) => feed = data }, {
    head({ line, headers }) {
      seen.push([line, ...headers]);
      return { below: { data: (chunk) => seen.push(...chunk) } };
    },
    malformed: () => seen.push("malformed"),
  }, "server");
  for (let at = 0, i = 0; at < bytes.length; i++) feed(bytes.slice(at, at += sizes[i % sizes.length]));
  return seen;
}

Deno.test("the HTTP head of a WebSocket upgrade gets one verdict, however it is damaged and cut", async () => {
  const whole = Uint8Array.of(...upgradeRequest(80), 1, 2, 3);
  assert.deepEqual(read(whole, [7]).slice(1), [1, 2, 3]);
  await holds(
    fc.property(
      damaged(fc.constant(whole)),
      fc.array(fc.integer({ min: 1, max: 60 }), { minLength: 1 }),
      (bytes, sizes) => {
        assert.deepEqual(read(bytes, sizes), read(bytes, [bytes.length]));
      },
    ),
    1000,
  );
});
