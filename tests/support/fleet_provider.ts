/** One provider process of a fleet. */

import { nats } from "../../adapters/registry/nats/mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { websocket } from "../../adapters/transport/websocket/mod.ts";
import { Bootstrap } from "../../mod.ts";
import { type ProviderPlan, Till } from "./fleet_contract.ts";
import { liveMemory } from "./memory.ts";
import { sleep } from "./wait.ts";

const plan: ProviderPlan = JSON.parse(Deno.args[0]);
const trueNow = Date.now;
Date.now = () => trueNow() + plan.clockSkew;

const ledger = Deno.openSync(plan.ledger, { create: true, append: true });
const encoder = new TextEncoder();

async function lookUp(id: number) {
  if (plan.workMs > 0) await sleep(plan.workMs);
  return { id, provider: plan.name };
}

function charge(id: number) {
  ledger.writeSync(encoder.encode(`${id}\n`));
  return lookUp(id);
}

async function* list(first: number, count: number) {
  for (let id = first; id < first + count; id++) yield await lookUp(id);
}

const provider = new Bootstrap()
  .use(tcp(), websocket(), nats())
  .application("till")
  .registry(plan.registry)
  .protocol({ name: plan.protocol, port: plan.port })
  .service({ interface: Till, ref: { lookUp, charge, list }, warmup: 0 });
provider.stopOnSignal();
await provider.start();
console.log(`serving ${provider.addresses()[0]}`);
if (plan.heapEvery) Deno.unrefTimer(setInterval(() => console.log(`heap ${liveMemory()}`), plan.heapEvery));
await provider.await();
