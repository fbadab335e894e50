// One side of 5,000 idle connections that have each made a call: idle_side.ts provider|consumer PROTOCOL PORT
import process from "node:process";
import { Bootstrap, defineService, ReferenceConfig } from "../../mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { websocket } from "../../adapters/transport/websocket/mod.ts";
import { settledMemory } from "./memory.ts";

const CONNECTIONS = 5000;
const PER_REFERENCE = 50;
const [role, name, port] = process.argv.slice(2);
const Idle = defineService("bench.Idle", { touch: {} });
const app = new Bootstrap().use(tcp(), websocket());
const before = await settledMemory();

async function report() {
  const after = await settledMemory();
  const each = (key) => +((after[key] - before[key]) / CONNECTIONS / 1000).toFixed(1);
  console.log(JSON.stringify({ "heap and buffers kB": each("own"), "resident kB": each("rss") }));
}

if (role === "provider") {
  let calls = 0;
  const touch = () => void (++calls === CONNECTIONS && report());
  await app.protocol({ name, port: Number(port) }).service({ interface: Idle, ref: { touch } }).start();
  console.log(JSON.stringify({ ready: true }));
} else {
  for (let open = 0; open < CONNECTIONS; open += PER_REFERENCE) {
    const url = `${name}://127.0.0.1:${port}`;
    const proxy = await new ReferenceConfig({ interface: Idle, url, connections: PER_REFERENCE }).get(app);
    await Promise.all(Array.from({ length: PER_REFERENCE }, () => proxy.touch()));
  }
  await report();
}
