import assert from "node:assert/strict";
import * as fc from "fast-check";
import { RpcError } from "../../mod.ts";
import { decodeValue } from "../../src/wire/cbor/codec.ts";
import { holds } from "../support/property.ts";

/** First bytes with a length or an argument to follow, tags, and breaks: where a reader can lose its place. */
const AWKWARD = [0, 1, 2, 3, 4, 5, 6, 7].flatMap((major) => [0, 1, 2, 24, 25, 26, 27, 31].map((n) => major << 5 | n));

function accepts(bytes: Uint8Array): boolean {
  try {
    decodeValue(bytes, 8);
    return true;
  } catch (error) {
    assert.ok(error instanceof RpcError && error.code === "serialization");
    return false;
  }
}

Deno.test("CBOR made of awkward heads is refused wherever it is cut short of a whole value", async () => {
  await holds(
    fc.property(fc.array(fc.constantFrom(...AWKWARD), { maxLength: 12 }), (heads) => {
      const accepted = heads.filter((_, end) => accepts(Uint8Array.from(heads.slice(0, end + 1))));
      // No value is the beginning of another.
      assert.ok(accepted.length <= 1);
    }),
    1000,
  );
});
