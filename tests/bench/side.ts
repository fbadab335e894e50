// One side of one subject, on any runtime: side.ts provider|consumer SUBJECT[:VARIANT] FIRST_PORT [PROVIDERS [CLIENTS]]
// A consumer answers each line of its input: { load } checks the replies, and { load, ms } measures.
import process from "node:process";
import { createInterface } from "node:readline";
import { check, measure } from "./loads.ts";

const [role, name, firstPort, providerCount = 1, clientCount = 1] = process.argv.slice(2);
const [file, variant] = name.split(":");
const subject = await import(`./subjects/${file}.ts`);
const ports = Array.from({ length: Number(providerCount) }, (_, i) => Number(firstPort) + i);
const say = (message) => console.log(JSON.stringify(message));

let clients;
if (role === "provider") await Promise.all(ports.map((port) => subject.serve(port, variant)));
else clients = await Promise.all(Array.from({ length: Number(clientCount) }, () => subject.connect(ports, variant)));
say({ ready: true });

// The input ends with the harness, so no side outlives it.
for await (const line of createInterface({ input: process.stdin })) {
  const { load, ms } = JSON.parse(line);
  say(ms ? await measure(clients, load, ms) : { checked: await check(clients[0], load) });
}
process.exit(0);
