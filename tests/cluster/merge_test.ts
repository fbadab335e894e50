import assert from "node:assert/strict";
import { defaultMerger, mergers } from "../../src/cluster/merge.ts";

Deno.test("the default merger joins results of one kind and skips null ones", () => {
  assert.deepEqual(defaultMerger([[1, [2]], null, [3]]), [1, [2], 3]);
  assert.deepEqual(defaultMerger([new Set([1]), new Set([1, 2])]), new Set([1, 2]));
  assert.deepEqual(defaultMerger([new Map([[1, "a"]]), new Map([[1, "b"], [2, "c"]])]), new Map([[1, "b"], [2, "c"]]));
  assert.deepEqual(defaultMerger([{ a: 1 }, undefined, { a: 2, b: 3 }]), { a: 2, b: 3 });
  assert.deepEqual(mergers.byte([Uint8Array.of(1), Uint8Array.of(2)]), Uint8Array.of(1, 2));
  assert.equal(defaultMerger([null, null]), null);
});

Deno.test("merging keeps a __proto__ key as data", () => {
  const merged = defaultMerger([JSON.parse('{"__proto__": {"admin": true}}'), {}]) as { admin?: boolean };
  assert.equal(merged.admin, undefined);
});

Deno.test("results that cannot be merged get an error with the fix", () => {
  for (const results of [["a", "b"], [[1], new Set([2])], [new Date(), new Date()]]) {
    assert.throws(() => defaultMerger(results), /Cannot merge.*mergers/);
  }
});
