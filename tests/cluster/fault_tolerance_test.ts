import assert from "node:assert/strict";
import { type RpcError, withOptions } from "../../mod.ts";
import { eventually } from "../support/wait.ts";
import { Estate, reached, tally } from "./estate.ts";

const NO_BREAKER = { loadbalance: "roundrobin", circuitBreaker: { enabled: false } };

Deno.test("failover resends an idempotent call that may have run, and no other", async () => {
  await using estate = new Estate();
  const [a, b] = await estate.providers("ab");
  const { demo } = await estate.consumer(NO_BREAKER);
  a.mode = "break";
  assert.deepEqual(await tally(6, () => demo.read("r")), { b: 6 });
  assert.deepEqual(await tally(6, () => demo.write("w")), { b: 3, internal: 3 });
  assert.equal([...a.received, ...b.received].filter((it) => it === "w").length, 6);
});

Deno.test("failover resends any call that a provider turned away, but never one that a handler refused", async () => {
  await using estate = new Estate();
  await estate.provider("a", { tps: 1, tpsInterval: 600_000 });
  const b = await estate.provider("b");
  const { demo } = await estate.consumer(NO_BREAKER);
  assert.deepEqual(await tally(6, () => demo.write("w")), { a: 1, b: 5 });
  b.mode = "throw";
  await assert.rejects(demo.write("once"), { code: "application", message: "b says no" });
  assert.equal(b.received.filter((it) => it === "once").length, 1);
});

Deno.test("failfast makes one attempt, and failsafe turns a fault or a timeout into null", async () => {
  await using estate = new Estate();
  const [a] = await estate.providers("ab");
  const fast = await estate.consumer({ ...NO_BREAKER, cluster: "failfast" });
  const safe = await estate.consumer({ ...NO_BREAKER, cluster: "failsafe" });
  a.mode = "break";
  assert.deepEqual(await tally(4, () => fast.demo.read("x")), { b: 2, internal: 2 });
  assert.deepEqual(await tally(4, () => safe.demo.read("x")), { b: 2, null: 2 });
  a.mode = "hold";
  assert.equal((await tally(2, () => withOptions(safe.demo, { timeout: 50 }).read("x"))).timeout, undefined);
  assert(estate.log.warnings.some((line) => /failsafe.*within its timeout/.test(line)));
});

Deno.test("failback delivers a call once a provider appears, and stop() abandons what is left", async () => {
  await using estate = new Estate();
  const { demo } = await estate.consumer({ cluster: "failback", check: false, failbacktasks: 2 });
  assert.deepEqual(await tally(3, (i) => demo.write(`w${i}`)), { null: 3 });
  const a = await estate.provider("a");
  await eventually(() => assert.deepEqual(a.received, ["w0", "w1"]));
  await a.app.stop();
  assert.equal(await demo.write("left"), null);
});

Deno.test("forking answers from the quickest provider and aborts the other's handler", async () => {
  await using estate = new Estate();
  const [a, b] = await estate.providers("ab");
  const { demo, endpoints } = await estate.consumer({ cluster: "forking" });
  a.mode = b.mode = "hold";
  const pending = demo.read("x");
  await eventually(() => a.received.length + b.received.length === 2);
  b.release();
  assert.equal(await pending, "b");
  await eventually(() => a.aborted === 1 && endpoints().every(({ active }) => active === 0));
  a.release();
  await demo.write("once");
  assert.equal([...a.received, ...b.received].filter((it) => it === "once").length, 1);
});

Deno.test("broadcast reaches every provider and reports a failure of any, while a stream goes to one", async () => {
  await using estate = new Estate();
  const all = await estate.providers("abc");
  const { demo } = await estate.consumer({ cluster: "broadcast" });
  await demo.write("1");
  all[1].mode = "throw";
  await assert.rejects(demo.write("2"), { code: "application" });
  for (const { received } of all) assert.deepEqual(received, ["1", "2"]);
  all[1].mode = "answer";
  assert.equal((await Array.fromAsync(demo.watch())).length, 2);
  assert.equal(all.flatMap(({ received }) => received).length, 7);
});

Deno.test("available and sticky stay with one provider until it goes", async () => {
  for (const settings of [{ cluster: "available" }, { sticky: true, loadbalance: "roundrobin" }]) {
    await using estate = new Estate();
    const all = await estate.providers("abc");
    const { demo, connected } = await estate.consumer(settings);
    const first = await reached(() => demo.read("x"));
    await all.find(({ name }) => name === first)!.app.stop();
    await connected(2);
    const second = await reached(() => demo.read("x"));
    assert.match(second, /^[abc]$/);
    assert.notEqual(second, first);
  }
});

Deno.test("the retry budget bounds the extra load on failing providers", async () => {
  await using estate = new Estate();
  const all = await estate.providers("abc");
  const { demo } = await estate.consumer({ ...NO_BREAKER, retryBudget: { ratio: 0.1, minPerSecond: 0 } });
  for (const provider of all) provider.mode = "break";
  assert.deepEqual(await tally(300, () => demo.read("x")), { internal: 300 });
  const retries = all.flatMap(({ received }) => received).length - 300;
  assert(retries >= 25 && retries <= 140, `${retries} retries, where 600 were asked for`);
});

Deno.test("a breaker opens, lets one probe through at a time, and closes when one succeeds", async () => {
  await using estate = new Estate();
  const [a] = await estate.providers("ab");
  const circuitBreaker = { failures: 3, cooldown: 100 };
  const { app, demo } = await estate.consumer({ loadbalance: "roundrobin", circuitBreaker });
  const states: string[] = [];
  app.on("breaker", ({ address, state }) => address.endsWith(a.address) && states.push(state));
  const callUntil = (done: () => boolean) => eventually(() => done() || demo.read("x").then(done));

  a.mode = "break";
  await callUntil(() => states.length > 0);
  assert.equal(a.received.length, 3);
  await callUntil(() => states.length > 2);
  assert.deepEqual([states.slice(0, 3), a.received.length], [["open", "half-open", "open"], 4]);

  a.mode = "hold";
  const pending: Promise<string>[] = [];
  await eventually(() => (pending.push(demo.read("probe")), a.received.length === 5));
  assert.equal(await reached(() => demo.read("x")), "b");
  a.release();
  await Promise.all(pending);
  assert.deepEqual(states.slice(3), ["half-open", "closed"]);
  assert.equal(await reached(() => demo.read("x")), "a b");
});

Deno.test("a handler's errors open no breaker, and lastResort decides what happens when all are open", async () => {
  await using estate = new Estate();
  const a = await estate.provider("a");
  const circuitBreaker = { failures: 2, cooldown: 600_000 };
  const lenient = await estate.consumer({ circuitBreaker });
  const strict = await estate.consumer({ circuitBreaker: { ...circuitBreaker, lastResort: false } });
  a.mode = "throw";
  assert.deepEqual(await tally(5, () => strict.demo.write("x")), { application: 5 });
  a.mode = "break";
  assert.deepEqual(await tally(5, () => lenient.demo.write("x")), { internal: 5 });
  assert.equal((await tally(5, () => strict.demo.write("x"))).internal, 2);
  a.mode = "answer";
  assert.equal(await lenient.demo.write("x"), "a");
  await assert.rejects(strict.demo.write("x"), { neverRan: true, message: /breaker/ });
});

Deno.test("a mock answers after a timeout, but not for a cancelled call or a handler's error", async () => {
  await using estate = new Estate();
  const a = await estate.provider("a");
  const mock = async (_: unknown, error: RpcError) => `${await Promise.resolve(error.code)} mocked`;
  const { demo } = await estate.consumer({ mock, methods: { list: { mock: "force:return empty" } } });
  assert.equal(await demo.read("x"), "a");
  assert.deepEqual([await demo.list(), a.received.length], [[], 1]);
  a.mode = "hold";
  assert.equal(await withOptions(demo, { timeout: 30 }).read("x"), "timeout mocked");
  const controller = new AbortController();
  const pending = withOptions(demo, { signal: controller.signal }).read("x");
  controller.abort();
  await assert.rejects(pending, { code: "cancelled" });
  a.mode = "throw";
  await assert.rejects(demo.read("x"), { code: "application" });
});

Deno.test("a mock stands in for a missing provider, streams included, and a bad one fails start()", async () => {
  await using estate = new Estate();
  const { demo } = await estate.consumer({
    check: false,
    mock: { read: (id: string) => `cached ${id}`, watch: () => ["x"] },
  });
  assert.equal(await demo.read("7"), "cached 7");
  assert.deepEqual(await Array.fromAsync(demo.watch()), ["x"]);
  await assert.rejects(demo.write("7"), { code: "no_provider" });
  await assert.rejects(estate.consumer({ check: false, mock: "com.example.DemoMock" }), /Cannot use the mock/);
});

Deno.test("a provider that stops finishes its running call while new ones go elsewhere", async () => {
  await using estate = new Estate();
  const a = await estate.provider("a");
  const { demo, connected } = await estate.consumer({ loadbalance: "roundrobin" });
  a.mode = "hold";
  const running = demo.write("x");
  await estate.provider("b");
  await connected(2);
  const stopped = a.app.stop();
  await connected(1);
  assert.equal(await reached(() => demo.write("x")), "b");
  a.release();
  assert.equal(await running, "a");
  await stopped;
});

Deno.test("a retry does not go to a provider whose breaker is open while another's is closed", async () => {
  await using estate = new Estate();
  const [a, b] = await estate.providers("ab");
  const { demo } = await estate.consumer({ loadbalance: "roundrobin", circuitBreaker: { cooldown: 600_000 } });
  a.mode = "break";
  await tally(20, () => demo.read("x"));
  assert.equal(a.received.length, 5);
  b.mode = "break";
  await assert.rejects(demo.read("x"), { code: "internal" });
  assert.equal(a.received.length, 5);
});

Deno.test("a provider whose handler throws is ejected with an event and a warning, and serves again", async () => {
  await using estate = new Estate();
  const [a] = await estate.providers("abc");
  const { app, demo } = await estate.consumer({ loadbalance: "roundrobin", circuitBreaker: { cooldown: 200 } });
  const events = [];
  app.on("outlier", (event) => events.push(event));
  a.mode = "throw";
  while (events.length === 0 && a.received.length < 20) await tally(1, () => demo.write("x"));
  const ejection = { service: "test.Demo", address: `tcp://${a.address}`, ejected: true, reason: "errors" };
  assert.deepEqual(events, [ejection]);
  assert.match(estate.log.warnings.join(), /Ejected a provider/);
  a.mode = "answer";
  await eventually(async () => await demo.write("x") === "a");
  assert.deepEqual(events, [ejection, { ...ejection, ejected: false }]);
});

Deno.test("an idempotent call leaves a provider that holds it, whose handler is then aborted", async () => {
  await using estate = new Estate();
  const [a] = await estate.providers("ab");
  const { demo } = await estate.consumer({ loadbalance: "roundrobin" });
  await tally(4, () => demo.read("x"));
  a.mode = "hold";
  assert.deepEqual(await tally(2, () => withOptions(demo, { timeout: 4500 }).read("x")), { b: 2 });
  await eventually(() => a.aborted > 0);
});
