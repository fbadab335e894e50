// deno task demo: two provider processes and a consumer, with no outside service.
import { Bootstrap, ReferenceConfig } from "@dunnart/rpc";
import { staticRegistry } from "@dunnart/rpc/static";
import { tcp } from "@dunnart/rpc/tcp";
import { websocket } from "@dunnart/rpc/ws";
import { Demo } from "../basic/contracts.ts";

async function startProvider(name: string): Promise<{ child: Deno.ChildProcess; addresses: string[] }> {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "--quiet", "--allow-net", import.meta.resolve("./provider.ts"), name],
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  for await (const line of child.stdout.pipeThrough(new TextDecoderStream())) {
    console.log(`  ${name} (pid ${child.pid}) listens on ${line.trim()}`);
    return { child, addresses: line.trim().split(" ") };
  }
  throw new Error(`${name} did not start`);
}

console.log("Starting two providers");
const [first, second] = await Promise.all([startProvider("provider-1"), startProvider("provider-2")]);

const overTcp = new ReferenceConfig({ interface: Demo, protocol: "tcp" });
const overWebSocket = new ReferenceConfig({ interface: Demo, protocol: "ws" });
const consumer = await new Bootstrap()
  .use(tcp(), websocket(), staticRegistry())
  .application("demo-consumer")
  .registry({ protocol: "static", providers: [...first.addresses, ...second.addresses] })
  .consumer({ timeout: 5000 })
  .reference(overTcp)
  .reference(overWebSocket)
  .start();
const proxies = { TCP: await overTcp.get(), WebSocket: await overWebSocket.get() };

async function callEach(times: number): Promise<void> {
  for (const [transport, demo] of Object.entries(proxies)) {
    const replies = await Promise.all(Array.from({ length: times }, () => demo.sayHello(transport)));
    for (const reply of [...new Set(replies)].sort()) {
      console.log(`  ${`${replies.filter((other) => other === reply).length}`.padStart(3)} x ${reply}`);
    }
  }
}

console.log("\n100 calls over each transport, balanced at random");
await callEach(100);

console.log("\nA stream over WebSocket");
for await (const n of proxies.WebSocket.count(3)) console.log(`  item ${n}`);

console.log("\nKilling provider-1 with SIGKILL, and calling at once");
first.child.kill("SIGKILL");
await callEach(100);

await consumer.stop();
for (const { child } of [first, second]) {
  await child.stdin.close();
  await child.status;
}
console.log("\nDone: no call failed");
