import assert from "node:assert/strict";
import { dubbo } from "../../adapters/transport/dubbo/mod.ts";
import { metricsText, ops } from "../../adapters/ops/mod.ts";
import { nats } from "../../adapters/registry/nats/mod.ts";
import { http } from "../../adapters/transport/http/mod.ts";
import { ReferenceConfig, ServiceConfig, withOptions } from "../../mod.ts";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import { app, failure, pair, serve } from "../support/apps.ts";
import { startNats } from "../support/nats.ts";
import { eventually } from "../support/wait.ts";
import { measured, scrape, Work, worker } from "./support.ts";

const read = (bootstrap) => scrape(metricsText(bootstrap));
const measuredPair = (options = {}) =>
  pair(Work, worker, {
    provider: measured().use(http(), dubbo()),
    consumer: measured().use(http(), dubbo()),
    ...options,
  });

/** The counts of one method that are not zero, by their names after `requests_`. */
function outcomes(bootstrap, side, method) {
  const prefix = `dubbo_${side}_requests_`;
  const samples = read(bootstrap).samples
    .filter(({ name, labels, value }) => name.startsWith(prefix) && labels.method === method && value > 0);
  return Object.fromEntries(
    samples.map(({ name, value }) => [name.slice(prefix.length).replace(/_total$/, ""), value]),
  );
}

function onBothSides({ provider, consumer }, method, expected) {
  return eventually(() => {
    assert.deepEqual(outcomes(consumer, "consumer", method), expected);
    assert.deepEqual(outcomes(provider, "provider", method), expected);
  });
}

for (const name of ["tcp", "ws", "http", "dubbo"]) {
  Deno.test(`metrics over ${name}: the counts equal the calls made`, async () => {
    await using both = await measuredPair({ protocol: { name } });
    const { proxy } = both;
    await Promise.all(Array.from({ length: 25 }, (_, i) => proxy.add(i, 1)));
    for (let i = 0; i < 3; i++) await failure(proxy.fail(), "application");
    await proxy.note();
    await onBothSides(both, "add", { total: 25, succeed: 25 });
    await onBothSides(both, "fail", { total: 3, failed: 3, business_failed: 3 });
    await onBothSides(both, "note", { total: 1, succeed: 1 });
    assert.equal(read(both.provider).value("provider_rt_seconds_count", { method: "add" }), 25);
  });
}

Deno.test("each kind of failure has its counter, rejections included", async () => {
  await using both = await measuredPair({ protocol: { threads: 1, payload: 4096 }, reference: { retries: 0 } });
  const { proxy, provider, consumer } = both;
  await failure(proxy.add("one", 1), "invalid_argument");
  await onBothSides(both, "add", { total: 1, failed: 1, unknown_failed: 1 });
  assert.equal(read(provider).value("provider_errors_total", { method: "add", code: "invalid_argument" }), 1);
  await failure(proxy.big(10_000), "too_large");
  await onBothSides(both, "big", { total: 1, failed: 1, failed_codec: 1 });

  const cancel = new AbortController();
  const hanging = failure(withOptions(proxy, { signal: cancel.signal }).hang(), "cancelled");
  await onBothSides(both, "hang", { total: 1, processing: 1 });
  await failure(proxy.fail(), "limit_exceeded");
  await onBothSides(both, "fail", { total: 1, failed: 1, limit: 1 });
  const pool = (name) => read(provider).value(`thread_pool_${name}`, { thread_pool_name: "tcp" });
  assert.deepEqual(["max_size", "active_size", "queue_size", "reject_thread_total"].map(pool), [1, 1, 0, 1]);
  cancel.abort();
  await hanging;
  await onBothSides(both, "hang", { total: 1, failed: 1, unknown_failed: 1 });

  // The handler ignores its deadline and succeeds, too late.
  await failure(withOptions(proxy, { timeout: 200 }).pause(600), "timeout");
  await onBothSides(both, "pause", { total: 1, failed: 1, timeout: 1 });

  await provider.stop();
  await failure(proxy.count(1).next(), "unavailable");
  assert.deepEqual(outcomes(consumer, "consumer", "count"), { total: 1, failed: 1, failed_network: 1 });
  const nowhere = await new ReferenceConfig({ interface: Work, group: "none", check: false }).get(consumer);
  await failure(nowhere.add(1, 1), "no_provider");
  for (const name of ["requests_failed_service_unavailable_total", "invoker_no_available_total"]) {
    assert.equal(read(consumer).value(`consumer_${name}`, { group: "none", method: "add" }), 1);
  }
});

Deno.test("a stream is in flight until it ends, and leaving it early is no failure", async () => {
  await using both = await measuredPair();
  const endless = both.proxy.count(1e9);
  await endless.next();
  await onBothSides(both, "count", { total: 1, processing: 1 });
  await endless.return();
  assert.deepEqual(await Array.fromAsync(both.proxy.count(2)), [0, 1]);
  await failure(Array.fromAsync(both.proxy.count(2, true)), "application");
  await onBothSides(both, "count", { total: 3, succeed: 2, failed: 1, business_failed: 1 });
});

Deno.test("one series serves every protocol, in-process calls, and a service exported again", async () => {
  const service = new ServiceConfig({ interface: Work, ref: worker });
  await using provider = await measured().protocol({ name: "tcp", port: 0 }).protocol({ name: "ws", port: 0 })
    .service(service).reference({ interface: Work }).start();
  await using consumer = app();
  const remote = await Promise.all(
    provider.addresses().map((url) => new ReferenceConfig({ interface: Work, url }).get(consumer)),
  );
  for (const work of [...remote, provider.getCache().get(Work)]) await work.add(1, 1);
  await service.unexport();
  await service.export(provider);
  await remote[0].add(1, 1);
  assert.deepEqual(outcomes(provider, "provider", "add"), { total: 4, succeed: 4 });
  assert.deepEqual(outcomes(provider, "consumer", "add"), { total: 1, succeed: 1 });
});

Deno.test("a caller cannot grow the label set", async () => {
  await using provider = await serve(Work, worker, { on: measured() });
  await using gateway = measured();
  const refer = (name) => new ReferenceConfig({ interface: name, generic: true, url: provider.addresses()[0] });
  const generic = await refer("test.Work").get(gateway);
  await generic.$invoke("add", [1, 2]);
  const series = () =>
    [provider, gateway].map((side) => read(side).samples.filter(({ labels }) => !labels.code).length);
  const before = series();
  for (let i = 0; i < 50; i++) await failure(generic.$invoke(`method${i}`), "not_found");
  assert.deepEqual(series(), before);
  assert.equal(read(gateway).value("consumer_requests_total", { method: "$invoke" }), 51);

  for (let i = 0; i < 300; i++) {
    const reference = refer(`test.Other${i}`);
    await failure((await reference.get(gateway)).$invoke("x"), "not_found");
    await reference.destroy();
  }
  assert.equal(series()[0], before[0]);
  assert.equal(read(gateway).find("consumer_requests_total").length, 257);
  assert.equal(read(gateway).value("consumer_requests_total", { interface: "(other)" }), 45);
});

Deno.test("names stay text in labels", async () => {
  const name = 'a"b\\c\nd} 1';
  await using provider = await serve(Work, worker, { on: measured().application(name), service: { group: name } });
  const { labels } = read(provider).find("provider_requests_total", { method: "add" })[0];
  assert.deepEqual([labels.application_name, labels.group, labels.interface], [name, name, `${name}/test.Work`]);
});

Deno.test("histograms have the bounds asked for, or are left out", async () => {
  await using both = await measuredPair({
    provider: measured({ histogram: { bucketsMs: [600_000, 20, 0.1, 20] } }),
    consumer: measured({ histogram: { enabled: false } }),
  });
  await both.proxy.pause(30);
  const served = read(both.provider);
  assert.deepEqual(
    served.find("provider_rt_seconds_bucket", { method: "pause" }).map(({ labels, value }) => [labels.le, value]),
    [["0.0001", 0], ["0.02", 0], ["600", 1], ["+Inf", 1]],
  );
  assert.ok(served.value("provider_rt_seconds_sum", { method: "pause" }) > 0.02);
  const made = read(both.consumer);
  assert.deepEqual(made.find("consumer_rt_seconds_bucket"), []);
  assert.equal(made.value("consumer_rt_seconds_count", { method: "pause" }), 1);
  await assert.rejects(measured({ histogram: { bucketsMs: [] } }).start(), /bucketsMs must have 1 to 64 bounds/);
});

Deno.test("metricsText is empty outside a run, and says when metrics are off", async () => {
  await using idle = measured();
  assert.equal(metricsText(idle), "");
  assert.equal(read(await idle.start()).value("application_info"), 1);
  await using off = await measured({ enabled: false }).start();
  for (const bootstrap of [off, app().use(ops())]) assert.throws(() => metricsText(bootstrap), /Metrics are off/);
});

Deno.test("metrics follow the registry, the provider list and the breakers, and survive a rule", async () => {
  await using server = await startNats();
  await using _provider = await serve(Work, worker, { on: app().use(nats()).registry(server.address) });
  const reference = new ReferenceConfig({ interface: Work, circuitBreaker: { failures: 2, cooldown: 600_000 } });
  await using consumer = measured().use(nats()).registry(server.address);
  const work = await reference.get(consumer);
  const value = (name, labels) => read(consumer).value(name, labels);
  const gauges = ["connected", "directory_num_all", "directory_num_valid", "notify_requests_total"];
  assert.deepEqual(gauges.map((name) => value(`registry_${name}`)), [1, 1, 1, 1]);

  await work.add(1, 1);
  const rule =
    "configVersion: v3.0\nscope: service\nkey: test.Work\nconfigs: [{side: consumer, parameters: {retries: 0}}]";
  await hostOf(consumer).configCenter.set("dubbo", "test.Work::.configurators", rule);
  await eventually(() => reference.explain("retries").source === "rule");
  await work.add(1, 1);
  assert.equal(value("consumer_requests_total", { method: "add" }), 2);

  for (let i = 0; i < 2; i++) await failure(withOptions(work, { timeout: 50 }).hang(), "timeout");
  await eventually(() => value("consumer_breakers", { state: "open" }) === 1);
  assert.deepEqual([value("consumer_breaker_opened_total"), value("registry_directory_num_valid")], [1, 0]);
  await server.kill();
  await eventually(() => value("registry_connected", { registry: server.address }) === 0);
});
