import assert from "node:assert/strict";
import { Bootstrap, defineService } from "@dunnart/rpc";
import { nats } from "@dunnart/rpc/nats";
import { tcp } from "@dunnart/rpc/tcp";
import { makeCertificates } from "../../support/certificates.ts";
import { startNats } from "../../support/nats.ts";
import { eventually, freePort } from "../../support/wait.ts";
import { launch, type Runtime, RUNTIMES } from "../support/peers.ts";

const Worker = defineService("Worker", { pid: {} });

async function startWorkers(runtime: Runtime, plan: object) {
  const primary = await launch(runtime, "cluster", [JSON.stringify(plan)]);
  try {
    const workers = JSON.parse((await primary.waitFor(/^ready (.*)\n/m))[1]);
    return { workers, [Symbol.asyncDispose]: primary[Symbol.asyncDispose] };
  } catch (error) {
    await primary[Symbol.asyncDispose]();
    throw error;
  }
}

Deno.test("node:cluster: workers are separate providers", async (t) => {
  await using server = await startNats();
  using certificates = makeCertificates();

  for (const [index, runtime] of RUNTIMES.entries()) {
    // TLS listens through node:tls on every runtime, and so through its cluster support.
    const sslEnabled = runtime !== "Node 24";
    const registry = `${server.plainAddress}?namespace=n${index}`;
    await t.step(`${runtime}: with port 0 each gets calls, and stopping one fails none`, async () => {
      const protocol = { name: "tcp", port: 0, sslEnabled };
      await using cluster = await startWorkers(runtime, { protocol, registry, ssl: certificates.serverSsl() });
      assert.equal(new Set(cluster.workers.map(({ url }) => url)).size, 3, JSON.stringify(cluster.workers));
      await using consumer = await new Bootstrap().use(tcp(), nats()).registry(registry).ssl(
        sslEnabled ? certificates.clientSsl() : {},
      )
        .reference({ interface: Worker, loadbalance: "roundrobin", timeout: 20_000 }).start();
      const served = async () => {
        const pids = await Promise.all(Array.from({ length: 12 }, () => consumer.getCache().get(Worker).pid()));
        return new Set(pids).size;
      };
      await eventually(async () => await served() === 3);
      Deno.kill(cluster.workers[0].pid, "SIGTERM");
      while (await served() !== 2);
    });
  }

  await t.step(
    "a fixed port that a registry would list is for one worker, and the others are told the fix",
    async () => {
      const plan = { protocol: { name: "tcp", port: freePort() }, registry: server.plainAddress };
      await using cluster = await startWorkers("Node 24", plan);
      const [first, ...others] = cluster.workers;
      assert.ok(first.url);
      for (const { error } of others) assert.match(error, /port is in use.*0 picks a free one.*node:cluster/);
    },
  );

  await t.step("without a registry, workers on Node share a fixed port", async () => {
    await using cluster = await startWorkers("Node 24", { protocol: { name: "http", port: freePort() } });
    const pids = new Set();
    const init = { method: "POST", headers: { "content-type": "application/json" } };
    await eventually(async () => {
      using client = Deno.createHttpClient({});
      pids.add(await (await fetch(`${cluster.workers[0].url}/Worker/pid`, { ...init, client })).json());
      return pids.size === 3;
    });
  });
});
