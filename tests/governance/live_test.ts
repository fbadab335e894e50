import assert from "node:assert/strict";
import { withOptions } from "../../mod.ts";
import { Estate, reached, tally } from "../cluster/estate.ts";
import { eventually, sleep } from "../support/wait.ts";
import { conditionRule, overrideRule } from "./support.ts";

const ROTATING = { loadbalance: "roundrobin" };

/** Stores the service's override rule. The in-memory backend has applied it everywhere by the next turn. */
async function override({ backend }: Estate, ...configs: object[]): Promise<void> {
  backend.setRule(
    "test.Demo::.configurators",
    configs.length ? overrideRule(configs, { key: "test.Demo" }) : undefined,
  );
  await sleep(0);
}

function settles(call: () => Promise<unknown>, expected: string): Promise<void> {
  return eventually(async () => assert.equal(await reached(call), expected));
}

Deno.test("a condition rule moves traffic live, outlasts a bad edit, and is lifted when deleted", async () => {
  await using estate = new Estate();
  await estate.provider("a", { parameters: { track: "stable" } });
  await estate.provider("b", { parameters: { track: "canary" } });
  const { demo } = await estate.consumer({ ...ROTATING, parameters: { team: "web" } });
  const set = (text?: string) => estate.backend.setRule("test.Demo::.condition-router", text);
  set(conditionRule(["method = read & team = web => track = canary", "arguments[0] = banned =>"]));
  set("conditions: [=> track]");
  assert.equal(await reached(() => demo.read("x")), "b");
  assert.equal(await reached(() => demo.write("x")), "a b");
  await assert.rejects(demo.write("banned"), { code: "no_provider", neverRan: true });
  assert.match(estate.log.warnings.at(-1)!, /last good one stays/);
  set();
  assert.equal(await reached(() => demo.read("banned")), "a b");
});

Deno.test("a tag rule holds from the first call, and covers a provider that joins later", async () => {
  await using estate = new Estate();
  estate.backend.setRule(
    "shop.tag-router",
    "configVersion: v3.0\ntags: [{name: gray, match: [{key: env, value: {exact: gray}}]}]",
  );
  await estate.provider("a");
  await estate.provider("g", { parameters: { env: "gray" } });
  const { demo, connected } = await estate.consumer(ROTATING);
  const gray = withOptions(demo, { attachments: { "dubbo.tag": "gray" } });
  assert.equal(await reached(() => demo.read("x")), "a");
  await estate.provider("h", { parameters: { env: "gray" } });
  await connected(3);
  assert.deepEqual([await reached(() => demo.read("x")), await reached(() => gray.read("x"))], ["a", "g h"]);
  estate.backend.setRule("shop.tag-router");
  assert.equal(await reached(() => demo.read("x")), "a g h");
});

for (const side of ["consumer", "provider"]) {
  Deno.test(`a ${side}-side override changes a provider's weight and tag, disables it, and gives it back`, async () => {
    await using estate = new Estate();
    const [a] = await estate.providers("ab");
    const { demo, connected } = await estate.consumer(ROTATING);
    const forA = (parameters: object) =>
      override(estate, { side, [side === "consumer" ? "providerAddresses" : "addresses"]: [a.address], parameters });
    await forA({ weight: 300 });
    await eventually(async () => assert.deepEqual(await tally(20, () => demo.read("x")), { a: 15, b: 5 }));
    for (const parameters of [{ disabled: true }, { "dubbo.tag": "gray" }, { weight: 0 }]) {
      await forA(parameters);
      await settles(() => demo.read("x"), "b");
      await override(estate);
      await connected(2);
      await settles(() => demo.read("x"), "a b");
    }
  });
}

Deno.test("a consumer-side override beats the reference's own settings, methods included", async () => {
  await using estate = new Estate();
  const [a] = await estate.providers("ab");
  const { demo } = await estate.consumer({ ...ROTATING, circuitBreaker: { enabled: false } });
  const set = (parameters: object) => override(estate, { side: "consumer", parameters });
  await set({ "read.mock": "force:return degraded" });
  await settles(() => demo.read("x"), "degraded");
  assert.equal(await reached(() => demo.write("x")), "a b");
  await set({ loadbalance: "consistenthash" });
  await eventually(async () => assert.match(await reached(() => demo.read("x")), /^[ab]$/));
  a.mode = "break";
  await set({ retries: 0 });
  await settles(() => demo.read("x"), "b internal");
  await set({ cluster: "failsafe" });
  await settles(() => demo.read("x"), "b null");
});

Deno.test("an override's timeout toward one provider never shortens the deadline toward others", async () => {
  await using estate = new Estate();
  const [a, b] = await estate.providers("ab");
  const { demo, reference } = await estate.consumer({ timeout: 10_000 });
  const timeoutAfter = async (timeout: number, providerAddresses?: string[]) => {
    await override(estate, { side: "consumer", providerAddresses, parameters: { timeout } });
    return reference.explain("timeout", "read").value;
  };
  assert.equal(await timeoutAfter(20, [a.address]), 10_000);
  assert.equal(await timeoutAfter(30_000, [a.address]), 30_000);
  assert.equal(await timeoutAfter(0), 0);
  assert.equal(await timeoutAfter(20, [a.address, b.address]), 20);
  a.mode = b.mode = "hold";
  await assert.rejects(demo.read("x"), { code: "timeout" });
});

Deno.test("a provider-side timeout reaches consumers that set none", async () => {
  await using estate = new Estate();
  await estate.provider("a");
  const unset = await estate.consumer({ timeout: undefined });
  const own = await estate.consumer({ timeout: 10_000 });
  await override(estate, { side: "provider", parameters: { timeout: 4000 } });
  assert.deepEqual([unset, own].map(({ reference }) => reference.explain("timeout").value), [4000, 10_000]);
});

Deno.test("a provider-side override sets limits live, counting the calls already running", async () => {
  await using estate = new Estate();
  const a = await estate.provider("a");
  const { demo } = await estate.consumer();
  await override(estate, { side: "provider", parameters: { "read.tps": 2, "read.tps.interval": 600_000 } });
  assert.deepEqual(await tally(5, () => demo.read("x")), { a: 2, limit_exceeded: 3 });
  await override(estate, { side: "provider", parameters: { executes: 2 } });
  a.mode = "hold";
  const running = demo.write("held");
  await eventually(() => a.received.includes("held"));
  await override(estate, { side: "provider", parameters: { executes: 1 } });
  await assert.rejects(withOptions(demo, { timeout: 5000 }).write("x"), { code: "limit_exceeded" });
  a.release();
  await running;
  await override(estate);
  assert.deepEqual(await tally(5, () => demo.read("x")), { a: 5 });
});

Deno.test("an override that names a balancer that this application lacks breaks no call", async () => {
  await using estate = new Estate();
  await estate.providers("ab");
  const early = await estate.consumer(ROTATING);
  await override(estate, { side: "consumer", parameters: { loadbalance: "only-in-java" } });
  const late = await estate.consumer(ROTATING);
  for (const { demo } of [early, late]) assert.equal(await reached(() => demo.read("x"), 50), "a b");
  assert.match(estate.log.warnings.join(), /only-in-java/);
});

Deno.test("start-up configuration beats code, definitions are published, and stop() closes every watch", async () => {
  await using estate = new Estate();
  estate.backend.setText("dubbo", "dubbo.properties", "dubbo.reference.test.Demo.mock=force:return global");
  const a = await estate.provider("a");
  const first = await estate.consumer({ mock: false });
  assert.equal(await first.demo.read("x"), "global");
  estate.backend.setText("front", "dubbo.properties", "dubbo.reference.test.Demo.mock=force:return own");
  const second = await estate.consumer();
  assert.equal(await second.demo.read("x"), "own");
  const [{ application, methods }] = estate.backend.definitions;
  assert.deepEqual([application, methods[0].name, methods[0].args![0].type], ["shop", "read", "string"]);
  for (const { app } of [first, second, a]) await app.stop();
  assert.deepEqual(estate.backend.watched, []);
});

Deno.test("reportDefinition: false publishes nothing", async () => {
  await using estate = new Estate();
  estate.backend.setText("shop", "dubbo.properties", "dubbo.metadata-report.report-definition=false");
  await estate.provider("a");
  assert.deepEqual(estate.backend.definitions, []);
});
