/** The soak's consumer. It keeps only counters, so that its heap is the product's, and prints them until SIGTERM. */

import { nats } from "../../adapters/registry/nats/mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { websocket } from "../../adapters/transport/websocket/mod.ts";
import { Bootstrap, type RegistryOptions, RpcError } from "../../mod.ts";
import { ignore } from "../../src/util/deferred.ts";
import { Till } from "../support/fleet_contract.ts";
import { liveMemory } from "../support/memory.ts";
import { sleep } from "../support/wait.ts";

export interface ConsumerPlan {
  registry: RegistryOptions;
  /** Calls in flight. */
  callers: number;
  sampleEvery: number;
  /** A fault to commit once, to prove that the soak sees it. */
  plant?: string;
}

export type Sample = typeof counts & { heap: number };

const TIMEOUT = 2000;
/** A call that has not ended this long after it began is hung. */
const HUNG = TIMEOUT + 8000;
const STREAM_EVERY = 101;
const STREAM_ITEMS = 20;
const CHARGE_EVERY = 4;
/** How many calls a planted outage fails, from the first on. */
const OUTAGE = 100_000;

const plan: ConsumerPlan = JSON.parse(Deno.args[0]);
const counts = {
  calls: 0,
  hung: 0,
  misdelivered: 0,
  longest: 0,
  succeeded: { lookUp: 0, charge: 0, list: 0 },
  /** Unary replies, by the protocol that begins the provider's name. */
  served: { tcp: 0, ws: 0 },
  /** By method and code. */
  failures: {} as Record<string, number>,
};

await using app = await new Bootstrap()
  .use(tcp(), websocket(), nats())
  .application("shopper")
  .logger({ debug: ignore, info: ignore, warn: ignore, error: console.error })
  .registry(plan.registry)
  .reference({ interface: Till, timeout: TIMEOUT, methods: { list: { timeout: TIMEOUT } } })
  .start();
const till = app.getCache().get(Till);

/** The fault that the next `charge` commits. */
let plant = plan.plant === "outage" ? undefined : plan.plant;

async function unary(method: "lookUp" | "charge", id: number) {
  if (plan.plant === "outage" && id <= OUTAGE) throw new RpcError("unavailable", "A planted outage");
  let receipt = await till[method](id);
  if (plant && method === "charge") {
    const fault = plant;
    plant = undefined;
    if (fault === "hang") await new Promise(ignore);
    receipt = await (fault === "duplicate" ? till.charge(id) : till.lookUp(id + 1)).catch((error) => {
      plant = fault;
      throw error;
    });
  }
  if (receipt.id !== id) counts.misdelivered++;
  counts.served[receipt.provider.startsWith("ws") ? "ws" : "tcp"]++;
}

async function stream(id: number) {
  let expected = id;
  for await (const receipt of till.list(id, STREAM_ITEMS)) {
    if (receipt.id !== expected++) counts.misdelivered++;
    // Every other stream is left half way.
    if (id % 2 && expected === id + STREAM_ITEMS / 2) return;
  }
  if (expected !== id + STREAM_ITEMS) counts.misdelivered++;
}

/** When each caller's call began; Infinity if it has none, or has been counted as hung. */
const begunAt = new Float64Array(plan.callers).fill(Infinity);
let stopping = false;

async function keepCalling(caller: number) {
  while (!stopping) {
    const id = ++counts.calls;
    const method = id % STREAM_EVERY === 0 ? "list" : id % CHARGE_EVERY === 0 ? "charge" : "lookUp";
    const start = begunAt[caller] = performance.now();
    let failure: string | undefined;
    try {
      await (method === "list" ? stream(id) : unary(method, id));
      counts.succeeded[method]++;
    } catch (error) {
      failure = `${method} ${error instanceof RpcError ? error.code : "not an RpcError"}`;
      counts.failures[failure] = (counts.failures[failure] ?? 0) + 1;
    }
    counts.longest = Math.max(counts.longest, performance.now() - start);
    begunAt[caller] = Infinity;
    // Calls that fail with no I/O would otherwise starve the timers that mend things.
    if (failure) await sleep(1);
  }
}

function countHung() {
  for (const [caller, start] of begunAt.entries()) {
    if (performance.now() - start < HUNG) continue;
    begunAt[caller] = Infinity;
    counts.hung++;
  }
}

const print = (label: string) => console.log(`${label} ${JSON.stringify({ ...counts, heap: liveMemory() })}`);
const sampler = setInterval(() => print("sample"), plan.sampleEvery);
Deno.addSignalListener("SIGTERM", () => stopping = true);
for (let caller = 0; caller < plan.callers; caller++) keepCalling(caller);
while (!stopping || begunAt.some(Number.isFinite)) {
  await sleep(100);
  countHung();
}
clearInterval(sampler);
print("final");
