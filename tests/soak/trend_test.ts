import assert from "node:assert/strict";
import { trendOf } from "./trend.ts";

const isFlat = (heapAt: (sample: number) => number) => trendOf(Array.from({ length: 120 }, (_, i) => heapAt(i))).flat;

Deno.test("the soak's rule forgives warm-up and spikes, but not a byte kept for each of five million calls", () => {
  assert.ok(isFlat((i) => Math.min(i, 20) * 1e6));
  assert.ok(isFlat((i) => i % 7 === 0 ? 50e6 : 15e6));
  assert.ok(!isFlat((i) => 15e6 + i / 120 * 5e6));
  assert.equal(trendOf([]).flat, false);
});
