import assert from "node:assert/strict";
import { listingKey } from "../../adapters/registry/nats/records.ts";
import { watchKey } from "../contracts/config_center.ts";
import { definitionOf } from "../contracts/metadata_center.ts";
import { follow, providerOf } from "../contracts/registry.ts";
import type { Registry } from "../../src/ports/registry.ts";
import { serviceId } from "../../src/service/method.ts";
import { startNats, startNatsCluster } from "../support/nats.ts";
import { natsApplication, outsider } from "../support/nats_clients.ts";
import { relay } from "../support/nats_relay.ts";
import { eventually, sleep } from "../support/wait.ts";

const LEASE = 1500;
const PROVIDERS = "dunnart-v1-providers";

/** Follows "S" from the list that holds these ports. After a stall, a first list lacks those who are late to renew. */
async function followFrom(registry: Registry, ports: number[]) {
  const view = await follow(registry, "S");
  await view.reaches(ports);
  view.lists.splice(0, view.lists.length - 1);
  return view;
}

Deno.test("renewals cause no notification, and each provider is held to its own lease", async () => {
  await using server = await startNats();
  await using network = relay(server.wsPort);
  const address = `nats+ws://127.0.0.1:${network.port}`;
  await using brief = natsApplication({ address, session: LEASE });
  await using patient = natsApplication({ address, session: 600_000 });
  await using consumer = natsApplication({ address: server.address, session: 100 });
  await (await brief.registry()).register(providerOf("S", 1));
  await (await patient.registry()).register(providerOf("S", 2));
  const view = await followFrom(await consumer.registry(), [1, 2]);
  await sleep(2 * LEASE);
  assert.equal(view.lists.length, 1);
  assert.deepEqual(view.ports(), [1, 2]);

  network.cut();
  await view.reaches([2]);
  assert.deepEqual(consumer.warnings, []);
});

for (const skew of [-3_600_000, 3_600_000]) {
  Deno.test(`a lapsed record is hidden from newcomers whose clock is ${skew} ms off`, async () => {
    await using server = await startNats();
    await using network = relay(server.wsPort);
    await using restore = new AsyncDisposableStack();
    const trueNow = restore.adopt(Date.now, (now) => void (Date.now = now));
    Date.now = () => trueNow() + skew;

    await using crashed = natsApplication({ address: `nats+ws://127.0.0.1:${network.port}`, session: LEASE });
    await using live = natsApplication({ address: server.address, session: 60_000 });
    await (await crashed.registry()).register(providerOf("S", 1));
    const registry = await live.registry();
    await registry.register(providerOf("S", 2));
    const view = await follow(registry, "S");
    await view.reaches([1, 2]);
    network.cut();
    await view.reaches([2]);
    await sleep(LEASE / 4);

    await using newcomer = natsApplication({ address: server.address });
    const late = await newcomer.registry();
    assert.deepEqual((await follow(late, "S")).ports(), [2]);
    assert.deepEqual((await late.list()).map(({ address }) => address.port), [2]);
  });
}

for (const wipe of [false, true]) {
  Deno.test(`a long outage${wipe ? " that loses the storage" : ""} drops only the provider that died in it`, async () => {
    await using server = await startNats();
    await using network = relay(server.wsPort);
    await using live = natsApplication({ address: server.address, session: LEASE });
    await using dying = natsApplication({ address: `nats+ws://127.0.0.1:${network.port}`, session: LEASE });
    await using consumer = natsApplication({ address: server.address });
    const registry = await live.registry();
    await registry.register(providerOf("S", 1));
    await (await live.metadataCenter()).publish(definitionOf(serviceId("S")));
    await (await dying.registry()).register(providerOf("S", 2));
    const view = await followFrom(await consumer.registry(), [1, 2]);
    const [survivor] = view.latest();

    await server.kill();
    network.cut();
    await eventually(() => live.connected.at(-1) === false);
    await registry.register(providerOf("S", 3));
    await sleep(2 * LEASE);
    assert.deepEqual(view.ports(), [1, 2]);
    await server.start({ wipe });
    await view.reaches([1, 3], 60_000);
    for (const list of view.lists) assert.equal(list[0], survivor);
    const metadata = await consumer.metadataCenter();
    await eventually(async () => assert.equal((await metadata.find("S")).length, 1));
    assert.deepEqual(consumer.connected, [true, false, true]);
  });
}

Deno.test("a server that freezes for several leases costs no provider its place", async () => {
  await using server = await startNats();
  await using provider = natsApplication({ address: server.address, session: LEASE });
  await using consumer = natsApplication({ address: server.address });
  const registry = await provider.registry();
  await registry.register(providerOf("S", 1));
  const view = await followFrom(await consumer.registry(), [1]);
  // The first freeze ends before pings give the server up, and the second after.
  for (const frozen of [() => sleep(1.5 * LEASE), () => eventually(() => consumer.connected.at(-1) === false)]) {
    server.freeze();
    await frozen();
    server.thaw();
    await sleep(LEASE);
  }
  await registry.register(providerOf("S", 2));
  await view.reaches([1, 2]);
  assert.equal(view.lists.length, 2);
});

Deno.test("a pause of the consumer's own process drops nobody", async () => {
  await using server = await startNats();
  await using application = natsApplication({ address: server.address, session: LEASE });
  const registry = await application.registry();
  await registry.register(providerOf("S", 1));
  const view = await followFrom(registry, [1]);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2 * LEASE);
  await sleep(LEASE);
  assert.deepEqual([view.lists.length, view.ports()], [1, [1]]);
});

Deno.test("deleted buckets are made again, and watches resume on them", async () => {
  await using server = await startNats();
  await using tool = await outsider(server);
  await using provider = natsApplication({ address: server.address, session: LEASE });
  await using consumer = natsApplication({ address: server.address });
  const [registry, center] = [await provider.registry(), await provider.configCenter()];
  await registry.register(providerOf("S", 1));
  await center.set("dubbo", "rule", "old");
  const view = await followFrom(await consumer.registry(), [1]);
  const rule = await watchKey(await consumer.configCenter(), "dubbo", "rule");

  await tool.deleteBucket(PROVIDERS);
  await tool.deleteBucket("dunnart-v1-config");
  await registry.register(providerOf("S", 2));
  await center.set("dubbo", "rule", "new");
  await view.reaches([1, 2]);
  await rule.reaches("new");
  assert.equal(view.lists.length, 2);
});

Deno.test("a deletion that is lost from the bucket is made again, but never over another process's record", async () => {
  await using server = await startNats();
  await using tool = await outsider(server);
  await using provider = natsApplication({ address: server.address, session: 300 });
  await using successor = natsApplication({ address: server.address, session: 600_000 });
  const registry = await provider.registry();
  for (const port of [1, 2]) {
    await registry.register(providerOf("S", port));
    await registry.unregister(providerOf("S", port));
  }
  await tool.deleteBucket(PROVIDERS);
  await (await successor.registry()).register(providerOf("S", 2));
  const bucket = await tool.bucket(PROVIDERS);
  const operation = async (port: number) => (await bucket.get(listingKey(providerOf("S", port))))?.operation;
  await eventually(async () => await operation(1) === "DEL");
  assert.equal(await operation(2), "PUT");
});

Deno.test("a request on its way when a seed is lost goes on through another", async () => {
  await using server = await startNats();
  await using first = relay(server.wsPort);
  await using second = relay(server.wsPort);
  await using application = natsApplication({ address: `nats+ws://127.0.0.1:${first.port},127.0.0.1:${second.port}` });
  const center = await application.configCenter();
  const used = first.traffic.connections > 0 ? first : second;
  used.silence();
  const writing = center.set("dubbo", "rule", "kept");
  used.cut();
  await writing;
  assert.equal(await center.get("dubbo", "rule"), "kept");
});

Deno.test("a replicated bucket outlives its leader, and nobody is dropped during the election", async () => {
  await using cluster = await startNatsCluster();
  const options = { address: cluster.address, replicas: 3, session: LEASE };
  await using provider = natsApplication(options);
  const registry = await provider.registry();
  await registry.register(providerOf("S", 1));
  // One consumer on each node: one loses its connection, and the others only the leader.
  await using consumers = new AsyncDisposableStack();
  const views = [];
  for (const { address } of cluster.nodes) {
    const consumer = consumers.use(natsApplication({ ...options, address }));
    views.push(await follow(await consumer.registry(), "S"));
  }
  for (const view of views) await view.reaches([1]);
  const seen = views.map((view) => view.lists.length);

  const leader = await cluster.leaderOf(PROVIDERS);
  await leader.kill();
  await registry.register(providerOf("S", 2));
  for (const [i, view] of views.entries()) if (cluster.nodes[i] !== leader) await view.reaches([1, 2], 90_000);
  await leader.start();
  for (const view of views) await view.reaches([1, 2], 90_000);
  assert.deepEqual(views.map((view) => view.lists.length - 1), seen);
});
