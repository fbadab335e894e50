import assert from "node:assert/strict";
import * as fc from "fast-check";
import { loadBalancers } from "../../src/cluster/balancers.ts";
import { pickWeighted } from "../../src/cluster/weighted.ts";
import type { Endpoint, LoadBalancer } from "../../src/ports/cluster.ts";
import { call, seededRandom, weighted } from "./support.ts";

/** Each endpoint's share of many calls with distinct arguments. */
function shares(balancer: LoadBalancer, endpoints: readonly Endpoint[], calls = 6000): number[] {
  using _ = seededRandom();
  const counts = endpoints.map(() => 0);
  for (let i = 0; i < calls; i++) counts[endpoints.indexOf(balancer(endpoints, call([`key-${i}`])))]++;
  return counts.map((count) => count / calls);
}

function assertNear(actual: number[], expected: number[], tolerance = 0.03): void {
  assert(actual.every((share, i) => Math.abs(share - expected[i]) <= tolerance), `${actual} is far from ${expected}`);
}

// The contract of every balancer.
for (const [name, make] of Object.entries(loadBalancers)) {
  Deno.test(`${name} picks a member of the list that it is given, whatever came before`, async () => {
    const weights = fc.array(fc.oneof(fc.constant(0), fc.nat()), { minLength: 12, maxLength: 12 });
    const subsets = fc.array(fc.uniqueArray(fc.nat(11), { minLength: 2 }), { minLength: 1 });
    await fc.assert(
      fc.property(weights, subsets, (weights, subsets) => {
        const all = weighted(weights);
        const balancer = make({ hashNodes: 8 });
        for (const subset of subsets) {
          const endpoints = Object.freeze(subset.map((i) => all[i]));
          assert(endpoints.includes(balancer(endpoints, call(subset))));
        }
      }),
      { seed: 1 },
    );
  });

  Deno.test(`${name} spreads calls evenly over equals, even when every weight is 0`, () => {
    for (const size of [4, 20]) {
      for (const weight of [100, 0]) {
        assertNear(
          shares(make({}), weighted(Array(size).fill(weight))),
          Array(size).fill(1 / size),
          0.25 / size + 0.01,
        );
      }
    }
  });

  Deno.test(`${name} spreads calls when each one brings a new array`, () => {
    const balancer = make({});
    assertNear(shares((all, call) => balancer([...all], call), weighted([1, 1, 1]), 900), [1 / 3, 1 / 3, 1 / 3], 0.08);
  });

  // The ring ignores weights, as Java's does, or the two would disagree.
  if (name === "consistenthash") continue;

  Deno.test(`${name} shares idle providers by weight, and sends nothing to a weight of 0`, () => {
    for (const weights of [[100, 0, 300], [0, 5, 10, 0, 15, 20, 1, 9, 0, 40, 100]]) {
      const total = weights.reduce((a, b) => a + b);
      const actual = shares(make({}), weighted(weights));
      assertNear(actual, weights.map((weight) => weight / total));
      assert(actual.every((share, i) => (share === 0) === (weights[i] === 0)));
    }
  });

  Deno.test(`${name} follows a change of weights`, () => {
    const balancer = make({});
    const endpoints = weighted(Array(10).fill(10));
    shares(balancer, endpoints, 100);
    endpoints[0].weight = 90;
    assertNear(shares(balancer, [...endpoints]), [0.5, ...Array(9).fill(0.5 / 9)]);
  });
}

Deno.test("random reads no weight again once it has seen a long list", () => {
  let reads = 0;
  const items = Array.from({ length: 1000 }, (_, i) => ({
    get weight() {
      return reads++, i % 7;
    },
  }));
  pickWeighted(items);
  reads = 0;
  for (let i = 0; i < 100; i++) pickWeighted(items);
  assert.equal(reads, 0);
});

Deno.test("roundrobin interleaves by weight, in the order that Dubbo does", () => {
  const endpoints = weighted([5, 1, 1]);
  const balancer = loadBalancers.roundrobin({});
  const order = Array.from({ length: 14 }, () => "abc"[endpoints.indexOf(balancer(endpoints, call()))]);
  assert.equal(order.join(""), "aabacaa".repeat(2));
});

Deno.test("leastactive picks among the least busy only", () => {
  const endpoints = weighted([100, 100, 300, 0]);
  [3, 1, 1, 0].forEach((active, i) => endpoints[i].active = active);
  assertNear(shares(loadBalancers.leastactive({}), endpoints), [0, 0.25, 0.75, 0]);
});

for (const name of ["shortestresponse", "adaptive"]) {
  Deno.test(`${name} avoids a provider that is slow, busy or failing, but still samples it`, () => {
    for (const trouble of [{ latency: 50 }, { active: 20 }, { latency: 1, failureRate: 0.95 }]) {
      const endpoints = weighted([100, 100, 100]).map((endpoint) => ({ ...endpoint, latency: 5 }));
      Object.assign(endpoints[0], trouble);
      const [share] = shares(loadBalancers[name]({}), endpoints);
      assert(share > 0 && share < 0.03, `${share} for ${JSON.stringify(trouble)}`);
    }
  });
}

Deno.test("shortestresponse does not pile calls on a provider that has never answered", () => {
  const endpoints = weighted([100, 100]);
  endpoints[1].latency = 20;
  assert(shares(loadBalancers.shortestresponse({}), endpoints)[0] > 0.95);
  endpoints[0].active = 1;
  assert(shares(loadBalancers.shortestresponse({}), endpoints)[0] < 0.05);
});
