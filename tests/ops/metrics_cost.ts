/** `deno run -A tests/ops/metrics_cost.ts` prints what counting adds to one call on one side. */
import { Call } from "../../src/invoker/call.ts";
import { Statistics } from "../../src/observe/statistics.ts";
import { serviceId, untypedMethod } from "../../src/service/method.ts";

const [CALLS, ROUNDS] = [200_000, 31];
const site = { side: "provider", service: serviceId("S"), method: untypedMethod("m"), generic: false } as const;
const done = Promise.resolve();
const bare = { invoke: () => done };
const counted = new Statistics([0.1, 0.25, 0.5, 1, 2.5, 5, 10]).intercept(site, bare);

/** Keeps 64 calls in flight, so that they escape as real ones do. */
function nanosecondsPerCall(invoker) {
  const running = new Array(64);
  const began = performance.now();
  for (let i = 0; i < CALLS; i++) {
    running[i & 63]?.finish();
    invoker.invoke(running[i & 63] = new Call(site.service, site.method, []));
  }
  return (performance.now() - began) * 1e6 / CALLS;
}

const rounds = Array.from({ length: ROUNDS }, () => [bare, counted].map(nanosecondsPerCall));
const [without, added] = [0, 1].map((i) => Math.min(...rounds.map((round) => round[i])));
console.log(`Counting adds ${Math.round(added - without)} ns to a call (best of ${ROUNDS} rounds)`);
