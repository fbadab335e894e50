import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { Bootstrap } from "@dunnart/rpc";
import { websocket } from "@dunnart/rpc/ws";
import { Greeter } from "../../../examples/worker/contract.ts";
import wrangler from "../../../examples/worker/wrangler.json" with { type: "json" };
import { startNats } from "../../support/nats.ts";
import { ROOT, spawn } from "../../support/process.ts";
import { collect } from "../programs/expect.ts";
import * as peers from "../support/peers.ts";
import { bundle, NATS_FLAG, project } from "../support/project.ts";
import { TOOLS } from "../support/tools.ts";
import { startWorker, WORKER_CONDITIONS } from "../support/workerd.ts";

const PROTOCOLS = ["ws", "http"];
const HONO = `--alias:hono=${join(TOOLS, "node_modules/hono/dist/index.js")}`;

const BARE = { ...wrangler, compatibility_flags: ["no_nodejs_compat", "no_nodejs_compat_v2"] };
const COMPAT = { compatibility_date: "2025-10-01", compatibility_flags: ["nodejs_compat"] };

const VARIANTS = [
  { name: "without nodejs_compat", settings: BARE, flags: [], consumers: peers.RUNTIMES },
  { name: "with nodejs_compat", settings: COMPAT, flags: [], consumers: ["Deno"] },
  // As from JSR, which has no such field. This one keeps the socket code.
  {
    name: "bundled without the browser field",
    settings: BARE,
    flags: ["--platform=neutral", "--main-fields=module,main"],
    consumers: ["Deno"],
  },
] as const;

for (const { name, settings, flags, consumers } of VARIANTS) {
  Deno.test(`workerd: ${name}`, async (t) => {
    const code = await bundle("programs/worker.ts", WORKER_CONDITIONS, NATS_FLAG, HONO, ...flags);
    assert.equal(code.includes("websocket/server_runtimes.js"), flags.length > 0);
    const keepsContext = settings === COMPAT;
    await using nats = await startNats();
    await using provider = await peers.startProvider("Deno", { REGISTRY: nats.address });
    await using worker = await startWorker(code, settings);

    await t.step("the entries load where timers, randomness and generated code are forbidden", async () => {
      const expected = { timers: true, randomness: true, codeGeneration: true, entries: true };
      assert.deepEqual(await worker.post("/limits"), expected);
    });

    await t.step("the first requests may come all at once, in plain JSON", async () => {
      const replies = [1, 2, 3, 4].map((n) => worker.post("/test.Conformance/double", ["cold", n]));
      assert.deepEqual(await Promise.all(replies), [2, 4, 6, 8]);
    });

    const served = (name: string, protocol: string, path = "") => {
      const reference = { url: `${protocol}://${worker.host}${path}` };
      return peers.suiteTrial(name, { provider: "workerd", protocol, reference, keepsContext });
    };
    for (const runtime of consumers) {
      await t.step(`serves ${runtime}`, (t) => {
        const trials = PROTOCOLS.map((protocol) => served(protocol, protocol));
        if (runtime === "Deno") trials.push(...PROTOCOLS.map((one) => served(`${one}, through Hono`, one, "/rpc")));
        return peers.runTrials(t, trials, (jobs) => peers.consumeOn(runtime, jobs));
      });
    }

    await t.step("as consumer", (t) => {
      const trials = PROTOCOLS.map((protocol) => peers.discoveryTrial(provider, protocol, nats.address));
      return peers.runTrials(t, trials, (jobs) => worker.post("/jobs", jobs));
    });

    await t.step("consumers made in successive requests share no socket", async () => {
      const addresses = new Set<string>();
      for (let n = 0; n < 3; n++) addresses.add(await worker.post("/fresh", provider.url("ws")));
      assert.equal(addresses.size, 3);
    });

    await t.step("an http consumer kept between requests goes on calling, and still meets deadlines", async () => {
      for (let n = 0; n < 3; n++) assert.equal(await worker.post("/kept", provider.url("http")), "kept");
      // A provider that can answer would report the timeout itself.
      provider.child.kill("SIGSTOP");
      const code = await worker.post("/kept-timeout", "kept", 20_000).finally(() => provider.child.kill("SIGCONT"));
      assert.equal(code, "timeout");
    });

    await t.step("a tcp reference fails, and says why", async () => {
      const { job } = peers.directTrial(provider, "tcp");
      const [{ error }] = await worker.post("/jobs", [job]);
      assert.match(error.message, /use the ws or http protocol/);
    });

    await t.step("no request touched another's I/O, hung or threw", () => {
      assert.doesNotMatch(worker.printed.stderr, /different request|had hung|uncaught/i);
    });
  });
}

async function checkExample(host: string) {
  const response = await fetch(`http://${host}/example.Greeter/greet`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: '["Ada"]',
  });
  assert.equal(await response.json(), "Hello Ada");
  await using consumer = await new Bootstrap()
    .use(websocket())
    .reference({ interface: Greeter, url: `ws://${host}`, connectTimeout: 30_000 })
    .start();
  assert.deepEqual(await collect(consumer.getCache().get(Greeter).countdown(2)), [2, 1, 0]);
}

Deno.test("workerd: the example serves HTTP and WebSocket", async () => {
  cpSync(join(ROOT, "examples/worker"), join((await project()).folder, "example"), { recursive: true });
  await using worker = await startWorker(await bundle(`example/${wrangler.main}`, WORKER_CONDITIONS), wrangler);
  await checkExample(worker.host);
});

Deno.test("workerd: the example also runs under deno serve", async () => {
  await using server = spawn(Deno.execPath(), ["serve", "--host=127.0.0.1", "--port=0", "examples/worker/worker.ts"]);
  await checkExample((await server.waitFor(/http:\/\/(127\.0\.0\.1:\d+)/))[1]);
});
