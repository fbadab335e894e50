/** A provider with default settings, whose handler behaves as the scene tells it to. */

import { Bootstrap } from "@dunnart/rpc";
import { allAdapters } from "@dunnart/rpc/all";
import { sleep } from "../../support/wait.ts";
import { Till } from "./contract.ts";
import { now, obey, type RunRecord, TIMEOUT } from "./shared.ts";

/** Holds the event loop as a computation would, but leaves the processor to other scenes. */
const block = (ms: number) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

/** Like a database's connection pool: first come, first served, and deaf to cancellation. */
function pooled(connections: number, ms: number): () => Promise<void> {
  const freeAt: number[] = Array(connections).fill(0);
  return () => {
    const doneAt = Math.max(freeAt.shift()!, performance.now()) + ms;
    freeAt.push(doneAt);
    return sleep(doneAt - performance.now());
  };
}

/** `blocking` and `pooled` each serve 20 calls a second. */
const BEHAVIOURS = {
  healthy() {},
  slow: () => sleep(3 * TIMEOUT),
  failing() {
    throw new Error("The database is gone");
  },
  blocking: () => block(50),
  pooled: pooled(2, 100),
};

export type Behaviour = keyof typeof BEHAVIOURS;

let name: string;
let behaviour: Behaviour = "healthy";
const runs: RunRecord[] = [];

async function handle(id: number) {
  runs.push({ id, at: now() });
  await BEHAVIOURS[behaviour]();
  return { id, provider: name };
}

await obey({
  async start({ host, protocol, registry }) {
    name = host.name;
    await new Bootstrap()
      .use(...allAdapters())
      .application("till")
      .registry(registry)
      .protocol({ name: protocol, host: host.ip, port: 20880 })
      .service({ interface: Till, ref: { lookUp: handle, charge: handle } })
      .start();
  },
  behave: (next) => void (behaviour = next),
  block,
  runs: () => runs,
});
