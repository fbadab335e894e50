/** Prints what one pick costs under each balancer, with 100 and with 1,000 providers of unequal weight and load. */
import { Extensions } from "../../src/bootstrap/extensions.ts";
import { call, weighted } from "../cluster/support.ts";

const PICKS = 5000;
const calls = Array.from({ length: PICKS }, (_, i) => call([`user-${i}`]));

for (const [name, make] of new Extensions().table("loadBalancers")) {
  const runs = [100, 1000].map((size) => {
    const endpoints = weighted(Array.from({ length: size }, (_, i) => 50 + i % 100));
    endpoints.forEach((endpoint, i) => Object.assign(endpoint, { latency: 1 + i % 7, active: i % 3 }));
    return { size, endpoints, balancer: make({}), best: Infinity };
  });
  // Sizes take turns, and the best round counts, so that warm-up and other processes favour neither.
  for (let round = 0; round < 60; round++) {
    for (const run of runs) {
      const began = performance.now();
      for (const one of calls) run.balancer(run.endpoints, one);
      run.best = Math.min(run.best, (performance.now() - began) / PICKS * 1000);
    }
  }
  console.log(name.padEnd(18), runs.map(({ size, best }) => `${size}: ${best.toFixed(3)} µs`).join("   "));
}
