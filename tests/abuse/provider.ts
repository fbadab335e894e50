/** The provider under test, on the protocol that is its argument. It exits if it outgrows its cap. */

import { dubbo } from "../../adapters/transport/dubbo/mod.ts";
import { http } from "../../adapters/transport/http/mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { websocket } from "../../adapters/transport/websocket/mod.ts";
import { Bootstrap } from "../../mod.ts";
import { liveMemory } from "../support/memory.ts";
import { Checked, LIMITS, MiB, Streams, Target } from "./contract.ts";

/** The engine's cap covers only the heap, so this one is for buffers too. */
const MOST_RESIDENT = 640 * MiB;

const [name] = Deno.args;
const held = new Map<() => void, unknown>();
let begun = 0;

function checkResident() {
  const { rss } = Deno.memoryUsage();
  if (rss < MOST_RESIDENT) return;
  console.error(`The provider grew to ${Math.round(rss / MiB)} MiB`);
  Deno.exit(1);
}

function hold(value?: unknown) {
  begun++;
  return new Promise<void>((resolve) => held.set(resolve, value));
}

function bytes(size: number) {
  // Here too, since no timer fires during a burst.
  if (++begun % 32 === 0) checkResident();
  return new Uint8Array(size).fill(1);
}

const target: Target = {
  hold,
  bytes,
  async bytesLater(size) {
    await hold();
    // Each in a turn of its own, as after real I/O.
    await new Promise((resolve) => setTimeout(resolve));
    return bytes(size);
  },
  release() {
    for (const resolve of held.keys()) resolve();
    held.clear();
  },
  ignore: () => "accepted",
  live: liveMemory,
  vitals: () => ({ begun, holding: held.size, polluted: "polluted" in {} }),
};

const streams: Streams = {
  async *source(size) {
    while (true) yield bytes(size);
  },
  async sink(items) {
    await items[Symbol.asyncIterator]().next();
    await hold();
  },
};

setInterval(checkResident, 50);
const provider = new Bootstrap()
  .use(tcp(), websocket(), dubbo(), http())
  .protocol({ name, port: 0, ...LIMITS, handshakeTimeout: 60_000 })
  // Over http, calls are capped for the whole server, so the tests watch through a port of their own.
  .protocol({ id: "watch", name: "tcp", port: 0 })
  .service({ interface: Target, ref: target })
  .service({ interface: Checked, ref: { check() {} } });
if (name === "tcp" || name === "ws") provider.service({ interface: Streams, ref: streams });
await provider.start();
console.log(`serving ${provider.addresses().join(" ")}`);
