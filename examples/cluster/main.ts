// Starts NATS, providers and a consumer, then shows a provider joining, a canary rule and a crash.

import { Bootstrap, withOptions } from "@dunnart/rpc";
import { nats } from "@dunnart/rpc/nats";
import { tcp } from "@dunnart/rpc/tcp";
import { connect } from "nats.ws";
import { startNats } from "../../tests/support/nats.ts";
import { spawnDeno } from "../../tests/support/process.ts";
import { eventually } from "../../tests/support/wait.ts";
import { Greeter } from "./contract.ts";

await using server = await startNats();
console.log(`NATS ${server.version} is at ${server.address}`);

await using processes = new AsyncDisposableStack();

async function startProvider(name: string, track = "stable") {
  const child = processes.use(spawnDeno(["--allow-net", "examples/cluster/provider.ts", server.address, name, track]));
  console.log(`  ${(await child.waitFor(/\S+ serves \S+/))[0]}`);
  return child;
}

console.log("\n1. Three providers register, and a consumer finds them");
const [ash] = await Promise.all(["ash", "birch", "cedar"].map((name) => startProvider(name)));

let listed = 0;
await using consumer = new Bootstrap()
  .use(tcp(), nats())
  .application("demo-consumer")
  .registry(server.address)
  .reference({ interface: Greeter, loadbalance: "roundrobin", timeout: 10_000 });
consumer.on("providers", ({ addresses }) => listed = addresses.length);
const greeter = (await consumer.start()).getCache().get(Greeter);

/** Makes 60 calls and counts who answered. A failed call throws, and ends the demo. */
async function spread(proxy = greeter): Promise<Map<string, number>> {
  const replies = await Promise.all(Array.from({ length: 60 }, () => proxy.greet("Dunnart")));
  const counts = new Map<string, number>();
  for (const from of replies.map(({ from }) => from).sort()) counts.set(from, (counts.get(from) ?? 0) + 1);
  return counts;
}

/** Keeps calling until the calls reach this many providers, and prints the last round. */
async function show(label: string, providers: number, proxy = greeter): Promise<void> {
  const giveUpAt = Date.now() + 30_000;
  let counts = await spread(proxy);
  while (counts.size !== providers) {
    if (Date.now() > giveUpAt) throw new Error(`Calls reach ${counts.size} providers, not ${providers}`);
    counts = await spread(proxy);
  }
  console.log(`  ${label}: ${[...counts].map(([name, count]) => `${name} ${count}`).join(", ")}`);
}

await show("60 calls", 3);

console.log("\n2. A provider with a new release joins");
await startProvider("dogwood", "canary");
await show("60 calls", 4);

console.log("\n3. A canary rule reserves it for tagged calls, and nothing restarts");
// Any NATS client can store a rule. `dunnart rule set` also checks it first.
const operator = await connect({ servers: `ws://127.0.0.1:${server.wsPort}` });
try {
  const rules = await operator.jetstream().views.kv("dunnart-v1-config", { bindOnly: true });
  await rules.put("dubbo.greeter/tag-router", await Deno.readTextFile(new URL("canary.yaml", import.meta.url)));
} finally {
  await operator.close();
}
await show("60 plain calls", 3);
await show("60 tagged calls", 1, withOptions(greeter, { attachments: { "dubbo.tag": "canary" } }));

console.log("\n4. ash is killed in the middle of calls");
const killedAt = Date.now();
const interrupted = spread();
ash.kill("SIGKILL");
await interrupted;
await show("60 calls", 2);
await eventually(() => listed === 3);
console.log(`  its lease ran out, and it left the list, after ${((Date.now() - killedAt) / 1000).toFixed(1)} s`);

console.log("\nNo call failed.");
