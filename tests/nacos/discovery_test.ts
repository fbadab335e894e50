import assert from "node:assert/strict";
import { nacos } from "../../adapters/registry/nacos/mod.ts";
import { resolveBackend, serviceId } from "../../src/adapter.ts";
import { observedHost } from "../../src/testing/backend.ts";
import { follow, providerOf } from "../../src/testing/providers.ts";
import { eventually } from "../support/wait.ts";
import { consumer, provider } from "./support/apps.ts";
import { accessTo } from "./support/contracts.ts";
import { startFake } from "./support/fake.ts";

/** A registry in an application of its own, to which `dubbo` and `tri` are Java's protocols. */
async function openRegistry(address: string, name?: string, application = {}) {
  const { host, warnings } = observedHost(name);
  const protocols = new Map(["dubbo", "tri"].map((name) => [name, { visibleToJava: true }]));
  const ownHost = {
    ...host,
    protocols,
    application: { ...host.application, registerMode: "interface", ...application },
  };
  const registry = await nacos().ports.registries.nacos(resolveBackend({ address }), ownHost);
  return Object.assign(registry, { warnings, [Symbol.asyncDispose]: () => registry.close() });
}

function recordOn(protocol: string, port: number, service = serviceId("a.B"), parameters = {}) {
  const record = providerOf(service, port, parameters);
  return { ...record, address: { ...record.address, protocol } };
}

const reaches = (asker, expected) => eventually(async () => assert.deepEqual(await asker.shares(), expected));

Deno.test("Nacos: a service's protocols are instances of Java's service, and others are kept apart", async () => {
  await using server = await startFake();
  await using registry = await openRegistry(`${server.address}&namespace=dev&group=G`);
  const service = serviceId("a.Outer$Inner", "blue", "1.0");
  const records = [["dubbo", 1], ["tri", 2], ["ws", 3], ["http", 3]].map(([name, port]) =>
    recordOn(name, port, service)
  );
  for (const record of records) await registry.register(record);
  const forJava = () =>
    server.naming.instances("providers:a.Outer___Inner:1.0:blue", { namespace: "dev", groupName: "G" });
  assert.deepEqual(forJava().map(({ port, metadata }) => [port, metadata.protocol, metadata.path]), [
    [1, "dubbo", "a.Outer$Inner"],
    [2, "tri", "a.Outer$Inner"],
  ]);
  const view = await follow(registry, service);
  assert.deepEqual(view.latest().map(({ address }) => address), records.map(({ address }) => address));
  await registry.unregister(records[0]);
  assert.deepEqual(forJava().map(({ port }) => port), [2]);
});

Deno.test("Nacos: hundreds of methods fit, and Dunnart consumers get every parameter", async () => {
  await using server = await startFake();
  await using registry = await openRegistry(server.address);
  const methods = Array.from({ length: 400 }, (_, i) => `method${i}`);
  const timeouts = Object.fromEntries(methods.map((name) => [`${name}.timeout`, "50"]));
  const parameters = { methods: methods.join(), token: "sesame", timeout: "9", ...timeouts };
  await registry.register(recordOn("dubbo", 1, serviceId("a.B"), parameters));
  const [{ metadata }] = server.naming.instances("providers:a.B::");
  assert.deepEqual([metadata.token, metadata.timeout, metadata.methods], ["sesame", "9", undefined]);
  assert.match(registry.warnings[0].message, /do not fit/);
  await using reader = await openRegistry(server.address);
  assert.partialDeepStrictEqual((await follow(reader, "a.B")).latest()[0].parameters, parameters);

  const tooLong = recordOn("dubbo", 2, serviceId("a.B"), { token: "s".repeat(1024) });
  await assert.rejects(registry.register(tooLong), /1024 characters of metadata: shorten/);
});

Deno.test("Nacos: applications that map one interface at once are all kept", async () => {
  await using server = await startFake();
  await using stack = new AsyncDisposableStack();
  const names = ["a", "b", "c", "d", "e"];
  const settings = { registerMode: "instance", metadataType: "remote" };
  const registries = await Promise.all(
    names.map(async (name) => stack.use(await openRegistry(server.address, name, settings))),
  );
  await Promise.all(registries.map((registry, i) => registry.register(recordOn("dubbo", i + 1))));
  await eventually(() => assert.deepEqual(server.config.get("mapping", "a.B").split(",").sort(), names));
  assert.ok(server.config.counts.casFailures > 0);
  await (await follow(registries[0], "a.B")).reaches([1, 2, 3, 4, 5]);
  const [{ metadata }] = server.naming.instances("a");
  assert.equal(JSON.parse(server.config.get(metadata["dubbo.metadata.revision"], "a")).app, "a");
  assert.equal((await registries[0].list()).length, 5);
});

Deno.test("Nacos: an instance that cannot be read is skipped, with one warning", async () => {
  await using server = await startFake();
  await using registry = await openRegistry(server.address);
  const view = await follow(registry, "a.B");
  const [peer] = server.peers;
  const good = (port) => ({ ip: "127.0.0.1", port, metadata: { protocol: "dubbo", path: "a.B" } });
  const bad = [null, { ...good(8), metadata: { token: "sesame" } }, { ...good(9), ip: "a/b" }];
  for (const port of [1, 2]) {
    const hosts = [...bad, good(port), { ...good(7), healthy: false }];
    peer.push("NotifySubscriberRequest", {
      serviceInfo: { name: "providers:a.B::", groupName: "DEFAULT_GROUP", hosts },
    });
    await view.reaches([port]);
  }
  assert.equal(registry.warnings.length, bad.length);
  assert.doesNotMatch(Deno.inspect(registry.warnings, { depth: 9 }), /sesame/);
});

for (
  const [level, serviceName, settings] of [
    ["interface", "dunnart-providers-v1:test.Who::", {}],
    ["application", "who", { protocol: "dubbo", registerMode: "instance" }],
  ]
) {
  Deno.test(`Nacos: a weight and offline set by an operator take effect at ${level} level`, async () => {
    await using server = await startFake();
    await using a = await provider("a", server.address, settings);
    await using _b = await provider("b", server.address, settings);
    await using asker = await consumer(server.address);
    await reaches(asker, { a: 4, b: 4 });
    server.naming.edit(serviceName, a.port, { weight: 3 });
    await reaches(asker, { a: 6, b: 2 });
    server.naming.edit(serviceName, a.port, { enabled: false });
    await reaches(asker, { b: 8 });
    server.naming.edit(serviceName, a.port, { enabled: true });
    await reaches(asker, { a: 4, b: 4 });
  });
}

Deno.test("Nacos: a provider that is cut off keeps its share while it answers", async () => {
  await using server = await startFake();
  await using stack = new AsyncDisposableStack();
  const access = stack.adopt(accessTo(server), ({ close }) => close());
  const lines: string[] = [];
  await using _a = await provider("a", access.options);
  await using _b = await provider("b", server.address);
  await using asker = await consumer(server.address, { lines });
  await reaches(asker, { a: 4, b: 4 });
  access.cut();
  await eventually(() => lines.some((line) => line.includes("Keeping a provider that answers")));
  await reaches(asker, { a: 4, b: 4 });
});

Deno.test("Nacos: after a restart, the empty list drops nobody and everything is registered again", async () => {
  await using server = await startFake();
  await using stack = new AsyncDisposableStack();
  const access = stack.adopt(accessTo(server), ({ close }) => close());
  await using slow = await openRegistry(access.options.address);
  await using registry = await openRegistry(server.address);
  await slow.register(recordOn("dubbo", 1));
  const view = await follow(registry, "a.B");
  server.state.isStarting = true;
  access.cut();
  for (const peer of server.peers) peer.drop();
  await eventually(() => server.peers.size === 0);
  server.state.isStarting = false;
  await registry.register(recordOn("dubbo", 2));
  await view.reaches([1, 2]);
  access.mend();
  await eventually(() => server.naming.instances("providers:a.B::").length === 2);
  assert.ok(view.lists.every(([first]) => first.address.port === 1));
});
