import assert from "node:assert/strict";
import * as fc from "fast-check";
import { decodePart, keyOf } from "../../adapters/registry/nats/keys.ts";
import { serviceId } from "../../src/service/method.ts";
import { watchKey } from "../contracts/config_center.ts";
import { definitionOf } from "../contracts/metadata_center.ts";
import { follow, providerOf } from "../contracts/registry.ts";
import { startNats } from "../support/nats.ts";
import { natsApplication, outsider } from "../support/nats_clients.ts";
import { relay } from "../support/nats_relay.ts";
import { holds } from "../support/property.ts";
import { eventually, sleep } from "../support/wait.ts";

const keyFor = (port: number) => `com/example/Demo.=.1/0.tcp=3A=2F=2F127/0/0/1=3A${port}`;
const DEMO = serviceId("com.example.Demo", "", "1.0");

function stored(port: number) {
  return {
    v: 1,
    lease: 10_000,
    service: { name: "com.example.Demo", group: "", version: "1.0" },
    address: { protocol: "tcp", host: "127.0.0.1", port, path: "", tls: false },
    parameters: { application: "test-app", methods: "greet" },
  };
}

Deno.test("any text makes one legal part of a key, and comes back from it", async () => {
  await holds(
    fc.property(fc.oneof(fc.string(), fc.string({ unit: "binary" })), (text) => {
      assert.match(keyOf(text), /^[\w/=-]+$/);
      assert.equal(decodePart(keyOf(text)), text);
    }),
    500,
  );
});

Deno.test("the buckets hold what the manual says, and ordinary KV clients can use them", async () => {
  await using server = await startNats();
  await using tool = await outsider(server);
  await using application = natsApplication({ address: server.address });
  const registry = await application.registry();
  await registry.register(providerOf(DEMO, 1));
  const providers = await tool.bucket("dunnart-v1-providers");
  assert.deepEqual((await providers.get(keyFor(1)))!.json(), stored(1));

  const view = await follow(registry, DEMO);
  await providers.put(keyFor(2), JSON.stringify({ ...stored(2), lease: 60_000, addedLater: true }));
  await view.reaches([1, 2]);
  await providers.purge(keyFor(2));
  await view.reaches([1]);

  const center = await application.configCenter();
  const rule = await watchKey(center, "dubbo", "shop.tag-router");
  const config = await tool.bucket("dunnart-v1-config");
  await config.put("dubbo.shop/tag-router", "tags: []");
  await rule.reaches("tags: []");
  await config.delete("dubbo.shop/tag-router");
  await rule.reaches(undefined);
  assert.equal(await center.get("dubbo", "shop.tag-router"), undefined);
});

Deno.test("corrupt and future records are skipped, each with one warning that does not repeat them", async () => {
  await using server = await startNats();
  await using tool = await outsider(server);
  await using application = natsApplication({ address: server.address });
  const registry = await application.registry();
  await registry.register(providerOf(DEMO, 1));
  const view = await follow(registry, DEMO);
  const providers = await tool.bucket("dunnart-v1-providers");
  const bad: [string | Uint8Array, RegExp][] = [
    ['{"token": "hunter2', /not JSON/],
    [Uint8Array.of(0xff, 0), /not JSON/],
    ["null", /no format version/],
    [JSON.stringify({ ...stored(13), v: 2 }), /version 2; upgrade/],
    [JSON.stringify({ ...stored(14), lease: 1e99 }), /lease field/],
    [JSON.stringify({ ...stored(15), parameters: { token: ["hunter2"] } }), /parameters field/],
    [JSON.stringify(stored(99)), /another key/],
    ["[".repeat(200_000), /not JSON/],
  ];
  for (let round = 0; round < 2; round++) {
    for (const [i, [value]] of bad.entries()) await providers.put(keyFor(10 + i), value);
  }
  await registry.register(providerOf(DEMO, 2));
  await view.reaches([1, 2]);
  assert.equal((await registry.list()).length, 2);
  assert.equal(application.warnings.length, bad.length);
  for (const [i, [, reason]] of bad.entries()) assert.match(String(application.warnings[i].fields?.reason), reason);
  assert.doesNotMatch(JSON.stringify(application.warnings), /hunter2/);

  const metadata = await application.metadataCenter();
  await metadata.publish(definitionOf(DEMO));
  await (await tool.bucket("dunnart-v1-metadata")).put("com/example/Demo.=.=.other", '{"v":1,"methods":7}');
  assert.deepEqual(await metadata.find(DEMO.name), [definitionOf(DEMO)]);
  assert.equal(application.warnings.length, bad.length + 1);
});

Deno.test("an oversized key or value is refused, and costs no connection", async () => {
  await using server = await startNats();
  await using application = natsApplication({ address: server.address });
  const [registry, center] = [await application.registry(), await application.configCenter()];
  const huge = "x".repeat(2_000_000);
  await assert.rejects(registry.register(providerOf("é".repeat(400), 1)), /longer than 2048 characters/);
  await assert.rejects(registry.register(providerOf("S", 1, { huge })), /max_payload of 1048576 bytes/);
  await assert.rejects(center.set("dubbo", "key", huge), /max_payload/);
  await registry.register(providerOf("x".repeat(1990), 1));
  assert.deepEqual((await follow(registry, "x".repeat(1990))).ports(), [1]);
  assert.deepEqual(application.connected, [true]);
});

Deno.test("an instance receives nothing of services and rules that it does not use", async () => {
  await using server = await startNats();
  await using network = relay(server.wsPort);
  await using others = natsApplication({ address: server.address, session: 600 });
  const [registry, center] = [await others.registry(), await others.configCenter()];
  const padding = "x".repeat(20_000);
  for (let i = 1; i <= 25; i++) {
    await registry.register(providerOf(`Other${i}`, i, { padding }));
    await registry.register(providerOf(serviceId("Used", `other-group-${i}`), i, { padding }));
    await center.set("dubbo", `Other${i}.configurators`, padding);
  }

  await using instance = natsApplication({ address: `nats+ws://127.0.0.1:${network.port}` });
  const own = await instance.registry();
  await own.register(providerOf("Used", 1));
  await (await follow(own, "Used")).reaches([1]);
  await watchKey(await instance.configCenter(), "dubbo", "Used.configurators");
  await center.set("dubbo", "Other1.configurators", `${padding}!`);
  await sleep(1000);
  assert.ok(network.traffic.received < padding.length, `received ${network.traffic.received} bytes`);
});

Deno.test("1,000 providers arrive and lapse in few notifications, and unchanged records stay the same", async () => {
  await using server = await startNats();
  await using network = relay(server.wsPort);
  await using fleet = natsApplication({ address: `nats+ws://127.0.0.1:${network.port}`, session: 6000 });
  await using consumer = natsApplication({ address: server.address });
  const [registry, own] = [await fleet.registry(), await consumer.registry()];
  const view = await follow(own, "S");
  const ports = Array.from({ length: 1000 }, (_, i) => i + 1);
  await Promise.all(ports.map((port) => registry.register(providerOf("S", port))));
  await view.reaches(ports);
  const before = view.latest();

  await using newcomer = natsApplication({ address: server.address });
  assert.deepEqual((await follow(await newcomer.registry(), "S")).ports(), ports);
  await own.register(providerOf("S", 1001));
  await eventually(() => view.latest().length === 1001);
  assert.ok(before.every((record, i) => view.latest()[i] === record));

  network.cut();
  await view.reaches([1001]);
  assert.ok(view.lists.length < 200, `${view.lists.length} notifications`);
});

Deno.test("a bucket takes more than NATS's default of 1,000 watches, or as many as its account allows", async () => {
  await using server = await startNats();
  await using application = natsApplication({ address: server.address, timeout: 30_000 });
  const center = await application.configCenter();
  const watches = [];
  for (let i = 0; i < 1010; i++) watches.push(await watchKey(center, "dubbo", `rule-${i}`));
  await center.set("dubbo", "rule-1009", "text");
  await watches.at(-1).reaches("text");

  const config = "accounts { A: { jetstream: { max_consumers: 2 }, users: [{ user: a, password: b }] } }";
  await using limited = await startNats({ config });
  await using tenant = natsApplication({ address: limited.address, username: "a", password: "b" });
  const own = await tenant.configCenter();
  for (const key of ["one", "two"]) await watchKey(own, "dubbo", key);
  await assert.rejects(watchKey(own, "dubbo", "three"), /maximum consumers/);
});

Deno.test("a list of several megabytes arrives whole", async () => {
  await using server = await startNats();
  await using application = natsApplication({ address: server.address, session: 600_000 });
  const registry = await application.registry();
  const padding = "x".repeat(100_000);
  for (let port = 1; port <= 100; port++) await registry.register(providerOf("S", port, { padding }));
  assert.equal((await registry.list()).length, 100);
  assert.deepEqual(application.connected, [true]);
});
