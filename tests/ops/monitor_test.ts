import assert from "node:assert/strict";
import { metricsText, monitorCollector, ops } from "../../adapters/ops/mod.ts";
import { nats } from "../../adapters/registry/nats/mod.ts";
import { ReferenceConfig } from "../../mod.ts";
import { collector } from "../../src/observe/collector.ts";
import { app, failure, pair } from "../support/apps.ts";
import { startNats } from "../support/nats.ts";
import { eventually, freePort, sleep } from "../support/wait.ts";
import { scrape, Work, worker } from "./support.ts";

function collecting(reports, { port = 0, on = app() } = {}) {
  return on.protocol({ name: "tcp", port }).service(monitorCollector({ onReport: (it) => reports.push(it) })).start();
}

const monitored = (name, options, logged = []) => app(logged).use(ops()).application(name).monitor(options);

function counts(report) {
  return report?.methods.map(({ side, service, method, calls, failures }) =>
    `${side} ${service}.${method} ${calls} ${failures}`
  );
}

Deno.test("both sides report each method at each interval, with or without metrics", async () => {
  const reports = [];
  await using monitor = await collecting(reports);
  const [address] = monitor.addresses();
  await using both = await pair(Work, worker, {
    provider: monitored("back", { address, interval: 50 }).metrics(),
    consumer: monitored("front", { address: address.replace("tcp://", ""), protocol: "tcp", interval: 50 }),
  });
  for (let i = 0; i < 5; i++) await both.proxy.add(i, i);
  await failure(both.proxy.fail(), "application");
  await both.proxy.pause(30);
  for (const [name, side] of [["back", "provider"], ["front", "consumer"]]) {
    const own = () => reports.filter(({ application }) => application === name);
    const pauses = () => own().flatMap(({ methods }) => methods.filter(({ method }) => method === "pause"));
    const expected = ["add 5 0", "fail 1 1", "pause 1 0"].map((rest) => `${side} test.Work.${rest}`);
    await eventually(() => assert.deepEqual(counts(own().at(-1)), expected));
    await eventually(() => pauses().at(-1).slowest === 0);
    assert.equal(pauses().filter(({ slowest }) => slowest > 20).length, 1);
    assert.ok(pauses().at(-1).elapsed > 20);
    assert.equal(own()[0].address, side === "provider" ? both.provider.addresses()[0] : "");
  }
  const metrics = scrape(metricsText(both.provider));
  assert.equal(metrics.value("provider_requests_total", { method: "add" }), 5);
  assert.deepEqual(metrics.find("consumer_requests_total"), []);
});

Deno.test("the last report is sent at stop, to a collector found through the registry", async () => {
  await using server = await startNats();
  const reports = [];
  const on = app().use(nats()).registry(server.address).provider({ group: "g", version: "2", token: true });
  await using _monitor = await collecting(reports, { on });
  for (const options of [{}, { protocol: "registry" }]) {
    await using both = await pair(Work, worker, {
      provider: monitored("back", options).use(nats()).registry(server.address),
    });
    const [address] = both.provider.addresses();
    await both.proxy.add(1, 1);
    assert.deepEqual(reports, []);
    await both.provider.stop();
    await eventually(() => reports.length > 0);
    assert.deepEqual(reports.splice(0).map((it) => [it.v, it.interval, it.address, counts(it)]), [
      [1, 0, address, ["provider test.Work.add 1 0"]],
    ]);
  }
});

Deno.test("while the collector is away nothing piles up, one warning is logged, and no call is lost", async () => {
  const [port, logged, reports] = [freePort(), [], []];
  await using both = await pair(Work, worker, {
    provider: monitored("back", { address: `tcp://127.0.0.1:${port}`, interval: 20 }, logged),
  });
  for (let i = 0; i < 10; i++) await both.proxy.add(1, 1).then(() => sleep(20));
  await eventually(() => logged.some(({ message }) => /Cannot report to the monitor/.test(message)));
  await using _monitor = await collecting(reports, { port });
  await eventually(() => reports.length > 1);
  // The first may have been on its way when the collector came.
  assert.deepEqual(counts(reports[1]), ["provider test.Work.add 10 0"]);
  assert.ok(reports.some(({ methods }) => methods[0]?.slowest > 0));
  assert.equal(logged.filter(({ message }) => /Cannot report/.test(message)).length, 1);
});

Deno.test("a collector that never answers does not keep an application from stopping", async () => {
  const held = Promise.withResolvers();
  await using monitor = await app().protocol({ name: "tcp", port: 0 })
    .service(monitorCollector({ onReport: () => held.promise })).start();
  const logged = [];
  await (await monitored("back", monitor.addresses()[0], logged).start()).stop();
  held.resolve();
  assert.deepEqual(logged.filter(({ level }) => level === "warn").map(({ error }) => error.code), ["cancelled"]);
});

Deno.test("monitor settings that cannot work fail the start", async () => {
  await assert.rejects(monitored("a", {}).start(), /set monitor.address, or add a registry/);
  await assert.rejects(monitored("a", { address: "nowhere" }).start(), /write protocol:\/\/host:port/);
  await assert.rejects(monitored("a", { address: "tcp://127.0.0.1:1", protocol: "registry" }).start(), /not both/);
});

const report = (fields) => ({
  v: 1,
  application: "a",
  instance: "i",
  address: "",
  uptime: 1,
  interval: 1,
  methods: [],
  ...fields,
});

Deno.test("the collector takes a report once, in order, and only in its own format", async () => {
  const reports = [];
  await using monitor = await collecting(reports);
  await using caller = app();
  const generic = await new ReferenceConfig({
    interface: "dunnart.Monitor",
    generic: true,
    url: monitor.addresses()[0],
  }).get(caller);
  for (const uptime of [1, 3, 3, 2]) await generic.$invoke("collect", [report({ uptime })]);
  for (const bad of [{ v: 2 }, { uptime: -1 }, { application: "x".repeat(513) }]) {
    await failure(generic.$invoke("collect", [report(bad)]), "invalid_argument");
  }
  assert.deepEqual(reports.map(({ uptime }) => uptime), [1, 3]);
  const [{ latest, previous }] = await generic.$invoke("instances");
  assert.deepEqual([previous.uptime, latest.uptime], [1, 3]);
});

Deno.test("a full collector drops the instance that has been silent longest", async () => {
  const full = collector();
  const methods = Array(3999).fill({});
  for (const [uptime, instance] of [..."abcdeafg"].entries()) await full.collect(report({ instance, uptime, methods }));
  assert.equal((await full.instances()).map(({ latest }) => latest.instance).join(""), "deafg");
});
