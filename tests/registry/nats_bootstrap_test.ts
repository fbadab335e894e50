import assert from "node:assert/strict";
import { z } from "zod";
import { nats } from "../../adapters/registry/nats/mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { Bootstrap, defineService, type ProtocolOptions, type RegistryOptions, withOptions } from "../../mod.ts";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import { ignore } from "../../src/util/deferred.ts";
import { startNats } from "../support/nats.ts";
import { natsApplication, outsider } from "../support/nats_clients.ts";
import { relay } from "../support/nats_relay.ts";
import { eventually, freePort, sleep } from "../support/wait.ts";

const Who = defineService("test.Who", { who: { args: [], returns: z.string(), idempotent: true } });
const LEASE = 1500;

function application(name: string, registry: RegistryOptions, warnings: string[] = []) {
  const keep = (message: string) => void warnings.push(message);
  return new Bootstrap().use(tcp(), nats()).application(name).registry(registry)
    .logger({ debug: ignore, info: ignore, warn: keep, error: keep });
}

function provide(name: string, registry: RegistryOptions, protocol: ProtocolOptions = {}) {
  return application("provider", registry)
    .protocol({ name: "tcp", port: 0, ...protocol })
    .service({ interface: Who, ref: { who: () => name }, parameters: { name }, warmup: 0 })
    .start();
}

async function consume(registry: RegistryOptions, check = true) {
  const warnings: string[] = [];
  const app = application("consumer", registry, warnings)
    .reference({ interface: Who, timeout: 20_000, loadbalance: "roundrobin", check });
  const seen = { addresses: [] as readonly string[], connected: true };
  app.on("providers", ({ addresses }) => seen.addresses = addresses);
  app.on("registry", ({ connected }) => seen.connected = connected);
  const proxy = (await app.start()).getCache().get(Who);

  async function answers(via = proxy): Promise<string[]> {
    const names = new Set<string>();
    for (let i = 0; i < 12; i++) names.add(await via.who());
    return [...names].sort();
  }

  return {
    app,
    proxy,
    seen,
    warnings,
    answers,
    reaches: (names: string[]) => eventually(async () => assert.deepEqual(await answers(), names), 60_000),
    [Symbol.asyncDispose]: () => app.stop(),
  };
}

Deno.test("a provider cut from NATS keeps its calls, until it is offline or gone", async () => {
  await using server = await startNats();
  await using network = relay(server.wsPort);
  const cutOff = { address: `nats+ws://127.0.0.1:${network.port}`, session: LEASE };
  await using offline = await provide("a", cutOff);
  await using stopped = await provide("b", cutOff);
  await using renewing = await provide("c", { address: server.address, session: LEASE });
  await using consumer = await consume({ address: server.address });
  await consumer.reaches(["a", "b", "c"]);
  network.cut();
  await eventually(() => consumer.warnings.filter((message) => message.includes("registry has lost")).length === 2);
  assert.deepEqual(await consumer.answers(), ["a", "b", "c"]);
  await using newcomer = await consume({ address: server.address });
  await newcomer.reaches(["a", "b", "c"]);

  await stopped.stop();
  await eventually(() => consumer.seen.addresses.length === 2);
  for (const service of hostOf(offline).services) await service.setOnline(false);
  network.mend();
  await consumer.reaches(["c"]);
  assert.deepEqual(consumer.seen.addresses, renewing.addresses());
});

Deno.test("a full JetStream quota costs no call", async () => {
  const account = "A { jetstream { max_file: 1M, max_mem: 1M }, users: [{ user: a, password: a }] }";
  await using server = await startNats({ config: `accounts { ${account} }\nno_auth_user: a` });
  await using _provider = await provide("a", { address: server.address, session: LEASE });
  await using consumer = await consume({ address: server.address });
  await using tool = natsApplication({ address: server.address, namespace: "other" });
  const center = await tool.configCenter();
  let keys = 0;
  for (const size of [100_000, 5000, 100, 1]) {
    await assert.rejects(async () => {
      while (keys < 500) await center.set("filler", `${keys++}`, "x".repeat(size));
    }, /resource/);
  }
  await using client = await outsider(server);
  if (client.serverVersion.startsWith("2.9.")) {
    // This version still lets a record be replaced, so the lease must go on being renewed.
    await using reader = natsApplication({ address: server.address });
    const registry = await reader.registry();
    await sleep(3 * LEASE);
    await eventually(async () => (await registry.list()).length === 1);
  } else await eventually(() => consumer.warnings.some((message) => message.includes("registry has lost")));
  assert.deepEqual(await consumer.answers(), ["a"]);
});

Deno.test("calls go on while NATS is down, and changes made in the gap are picked up", async () => {
  await using server = await startNats();
  await using network = relay(server.wsPort);
  const registry = { address: server.address, session: LEASE };
  await using leaving = await provide("a", registry);
  await using _staying = await provide("b", registry);
  await using consumer = await consume({ address: `nats+ws://127.0.0.1:${network.port}` });
  await consumer.reaches(["a", "b"]);

  await server.kill();
  await eventually(() => !consumer.seen.connected);
  assert.deepEqual(await consumer.answers(), ["a", "b"]);
  await leaving.stop();
  await using _joining = await provide("c", { ...registry, check: false });
  // Past the ten attempts after which a NATS client gives up by default.
  await eventually(() => network.traffic.connections > 12, 60_000);
  assert.deepEqual(await consumer.answers(), ["b"]);

  await server.start();
  await consumer.reaches(["b", "c"]);
  await eventually(() => consumer.seen.addresses.length === 2);
});

Deno.test("when the last provider has really left, calls fail as no_provider and nothing dials it", async () => {
  await using server = await startNats();
  const port = freePort();
  await using provider = await provide("a", { address: server.address }, { port });
  await using consumer = await consume({ address: server.address });
  await provider.stop();
  await eventually(() => consumer.seen.addresses.length === 0);

  await using oldAddress = relay(server.port, port);
  await assert.rejects(consumer.proxy.who(), { code: "no_provider" });
  await sleep(LEASE);
  assert.equal(oldAddress.traffic.connections, 0);
});

Deno.test("consumers see the advertised address, not the bound one", async () => {
  await using server = await startNats();
  const port = freePort();
  await using mapping = relay(port);
  const advertised = { advertisedHost: "localhost", advertisedPort: mapping.port };
  await using _provider = await provide("a", { address: server.address }, { port, ...advertised });
  await using consumer = await consume({ address: server.address });
  assert.deepEqual(consumer.seen.addresses, [`tcp://localhost:${mapping.port}`]);
  assert.equal(await consumer.proxy.who(), "a");
  assert.ok(mapping.traffic.sent > 0);
});

Deno.test("a start without NATS fails and leaves nothing open, unless check is false", async () => {
  await using server = await startNats();
  await server.stop();
  await assert.rejects(
    provide("a", { address: server.address, timeout: 300 }),
    /Cannot use NATS at nats\+ws:.*refused/,
  );
  await using consumer = await consume({ address: server.address, check: false }, false);
  await server.start();
  await using _provider = await provide("a", { address: server.address });
  await consumer.reaches(["a"]);
});

Deno.test("a start waits for a NATS that comes late, and a stop ends that wait", async () => {
  await using server = await startNats();
  await server.stop();
  const registry = { address: server.address, timeout: 120_000 };
  const impatient = application("impatient", registry);
  const failed = assert.rejects(impatient.start(), /Cannot use NATS|was stopped/);
  const starting = provide("a", registry);
  await using network = relay(server.wsPort);
  const watcher = application("watcher", { ...registry, address: `nats+ws://127.0.0.1:${network.port}` }).start();
  await eventually(() => network.traffic.connections > 2);
  await impatient.stop();
  await failed;
  await server.start();
  await using _provider = await starting;
  await using _watcher = await watcher;
  await using consumer = await consume(registry);
  await consumer.reaches(["a"]);
});

Deno.test("start-up configuration comes from NATS: the application's file over the global one over code", async () => {
  await using server = await startNats();
  await using tool = natsApplication({ address: server.address });
  const center = await tool.configCenter();
  await center.set("dubbo", "dubbo.properties", "dubbo.provider.weight=11\ndubbo.provider.tag=global\n");
  await center.set("provider", "dubbo.properties", "dubbo.provider.weight=22\n");
  await using _provider = await application("provider", { address: server.address })
    .protocol({ name: "tcp", port: 0 })
    .provider({ weight: 33, tag: "code", warmup: 44 })
    .service({ interface: Who, ref: { who: () => "a" } })
    .start();
  const [{ parameters }] = await (await tool.registry()).list();
  assert.deepEqual([parameters.weight, parameters["dubbo.tag"], parameters.warmup], ["22", "global", "44"]);
  assert.equal((await server.monitor("varz")).connections, 2);
});

Deno.test("rules in NATS move traffic live, and a bad one leaves the last good one in force", async () => {
  await using server = await startNats();
  const registry = { address: server.address };
  await using _a = await provide("a", registry);
  await using _b = await provide("b", registry);
  await using consumer = await consume(registry);
  await using tool = natsApplication(registry);
  const center = await tool.configCenter();
  await consumer.reaches(["a", "b"]);

  const key = "test.Who::.condition-router";
  await center.set("dubbo", key, 'key: test.Who\nscope: service\nconditions: ["=> name = b"]');
  await consumer.reaches(["b"]);
  await center.set("dubbo", key, "conditions: [");
  await eventually(() => consumer.warnings.some((message) => message.includes("bad rule")));
  assert.deepEqual(await consumer.answers(), ["b"]);
  await center.remove("dubbo", key);
  await consumer.reaches(["a", "b"]);

  const canary = "configVersion: v3.0\nkey: provider\ntags: [{name: canary, match: [{key: name, value: {exact: b}}]}]";
  await center.set("dubbo", "provider.tag-router", canary);
  await consumer.reaches(["a"]);
  const tagged = withOptions(consumer.proxy, { attachments: { "dubbo.tag": "canary" } });
  assert.deepEqual(await consumer.answers(tagged), ["b"]);
});

Deno.test("a provider publishes its methods and their JSON Schemas", async () => {
  await using server = await startNats();
  await (await provide("a", { address: server.address })).stop();
  await using tool = await application("tool", { address: server.address }).start();
  const [{ application: owner, methods: [method] }] = await hostOf(tool).metadataCenter!.find(Who.name);
  assert.deepEqual([owner, method.name, method.idempotent, method.returns?.type], ["provider", "who", true, "string"]);
});
