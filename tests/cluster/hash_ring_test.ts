import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import * as fc from "fast-check";
import { consistentHash } from "../../src/cluster/hash_ring.ts";
import { md5 } from "../../src/cluster/md5.ts";
import type { Endpoint, LoadBalancer } from "../../src/ports/cluster.ts";
import { call, endpoint, weighted } from "./support.ts";

const five = [1, 2, 3, 4, 5].map((i) => endpoint(`dubbo://10.0.0.${i}:20880`));

function picks(balancer: LoadBalancer, among: Endpoint[], count: number, args = (i: number): unknown[] => [i]): string {
  return Array.from({ length: count }, (_, i) => five.indexOf(balancer(among, call(args(i))))).join("");
}

Deno.test("md5 agrees with node:crypto", async () => {
  const check = (text: string) => {
    const digest = createHash("md5").update(text).digest();
    assert.deepEqual(md5(text), [0, 4, 8, 12].map((offset) => digest.readUInt32LE(offset)));
  };
  for (let length = 0; length < 200; length++) check("x".repeat(length));
  await fc.assert(fc.property(fc.string({ unit: "binary", maxLength: 100 }), check), { seed: 1 });
});

// The digits are what ConsistentHashLoadBalance of Dubbo 3.3.7 chose for the same addresses and arguments.
Deno.test("the ring picks what Java picks", () => {
  const ring = consistentHash({});
  assert.equal(
    picks(ring, five, 60, (i) => [`user-${i}`]),
    "424322403342343212033143031133121130023310402314140231232332",
  );
  assert.equal(picks(ring, five, 20, (i) => ["é中😀".repeat(i)]), "33313114012320340042");
  const list = (i: number) => [[i, null, true, { k: 9007199254740993n + BigInt(i) }]];
  assert.equal(picks(ring, five, 20, list), "32231231244444302221");
  const tuned = consistentHash({ hashNodes: 30, hashArguments: "0,2,5" });
  assert.equal(picks(tuned, five, 40, (i) => [i, "x", `t${i}`]), "1221223120433110001312433044313022431244");
});

Deno.test("when a provider leaves only its keys move, and to where a new consumer would send them", () => {
  const ring = consistentHash({});
  const before = picks(ring, five, 300);
  const after = picks(ring, five.slice(1), 300);
  assert([...before].every((owner, i) => owner === "0" || owner === after[i]));
  assert.equal(after, picks(consistentHash({}), five.slice(1).reverse(), 300));
  assert.equal(picks(ring, [...five], 300), before);
});

Deno.test("new weights and a retry's shorter list hash no address again", () => {
  const ring = consistentHash({});
  ring(weighted([1, 1, 1, 1]), call([1]));
  const { encode } = TextEncoder.prototype;
  let digests = 0;
  TextEncoder.prototype.encode = function (text) {
    digests++;
    return encode.call(this, text);
  };
  try {
    const reweighted = weighted([9, 8, 7, 6]);
    assert(reweighted.includes(ring(reweighted, call([1]))));
    ring(reweighted.slice(1), call([1]));
  } finally {
    TextEncoder.prototype.encode = encode;
  }
  assert.equal(digests, 2);
});

Deno.test("objects, dates and cycles are keys too", () => {
  const ring = consistentHash({});
  const cyclic = (id: number) => {
    const node = Object.assign(Object.create(null), { id });
    return [node.self = node];
  };
  for (const args of [(id: number) => [{ id }], (i: number) => [new Date(i)], cyclic]) {
    assert.equal(new Set(picks(ring, five, 100, args)).size, 5);
  }
});

Deno.test("bad hashArguments are refused with an example", () => {
  assert.throws(() => consistentHash({ hashArguments: "userId" }), /positions such as "0,1"/);
});
