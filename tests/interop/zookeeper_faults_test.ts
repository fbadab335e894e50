/** The ZooKeeper adapter against real servers that fail, and nodes that are not what they should be. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { connect, createServer, type Socket } from "node:net";
import { zookeeper } from "../../adapters/registry/zookeeper/mod.ts";
import { resolveBackend } from "../../src/config/backend.ts";
import type { RegistryOptions } from "../../src/config/options.ts";
import { testHost } from "../contracts/backend.ts";
import { follow, providerOf } from "../contracts/registry.ts";
import { relay } from "../support/nats_relay.ts";
import { eventually, freePort } from "../support/wait.ts";
import { inspect } from "./support/inspector.ts";
import { startEnsemble, startZooKeeper } from "./support/zookeeper.ts";

const ports = zookeeper().ports!;

async function open(address: string, options: RegistryOptions = {}) {
  const application = testHost();
  // With its metadata in ZooKeeper an instance needs no listener.
  Object.assign(application.host.application, { metadataType: "remote" });
  Object.assign(application.host, { protocols: new Map([["dubbo", { visibleToJava: true }]]) });
  const registry = await ports.registries!.zookeeper(resolveBackend({ address, ...options }), application.host);
  return { registry, ...application, [Symbol.asyncDispose]: () => registry.close() };
}

function dubboProvider(name: string, port: number) {
  const record = providerOf(name, port);
  return { ...record, address: { ...record.address, protocol: "dubbo" } };
}

/** Waits for the node, since `register` stops waiting for a slow server. */
function ownerOf(tree: Awaited<ReturnType<typeof inspect>>, path: string): Promise<string> {
  return eventually(async () => (await tree.state(path))!.owner);
}

/** A relay that can tell its client that its session has expired, while the server still holds that session's nodes. */
function expiringRelay(serverPort: number) {
  const sockets = new Set<Socket>();
  const keep = (socket: Socket) =>
    void sockets.add(socket.on("error", () => {}).on("close", () => sockets.delete(socket)));
  let expiring = false;
  const server = createServer((client) => {
    keep(client);
    if (expiring) {
      expiring = false;
      // A ConnectResponse with a timeout of 0, no session, and a blank password.
      const reply = Buffer.alloc(41);
      reply.writeInt32BE(37, 0);
      reply.writeInt32BE(16, 20);
      return void client.once("data", () => client.end(reply));
    }
    const upstream = connect(serverPort, "127.0.0.1");
    keep(upstream);
    client.pipe(upstream).pipe(client);
  });
  const port = freePort();
  server.listen(port, "127.0.0.1");
  const cut = () => sockets.forEach((socket) => socket.destroy());
  return {
    address: `zookeeper://127.0.0.1:${port}`,
    expire() {
      expiring = true;
      cut();
    },
    async [Symbol.asyncDispose]() {
      cut();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

Deno.test("ZooKeeper: one server", async (t) => {
  await using server = await startZooKeeper();
  // The dump's list of sessions can leave out one that is renewed while it is printed. Its count cannot.
  const sessionCount = async () => Number(/Session Sets \(\d+\)\/\((\d+)\)/.exec(await server.command("dump"))![1]);

  await t.step("a provider whose expired session's nodes linger is still listed after they go", async () => {
    await using tree = await inspect(server.port);
    await using network = expiringRelay(server.port);
    await using both = await open(network.address, { session: 8000 });
    await using bystander = await open(server.address);
    await both.registry.register(dubboProvider("test.Linger", 1));
    const folder = "/dubbo/test.Linger/providers";
    const child = await eventually(async () => (await tree.children(folder))[0] ?? false);
    const nodes = [`${folder}/${child}`, "/services/test-app/127.0.0.1:1"];
    const old = await ownerOf(tree, nodes[1]);
    const [own, other] = [await follow(both.registry, "test.Linger"), await follow(bystander.registry, "test.Linger")];
    await other.reaches([1]);
    const sessions = await sessionCount();
    const assertReplaced = async () => {
      for (const path of nodes) assert.notEqual((await tree.state(path))?.owner ?? old, old);
    };

    network.expire();
    await eventually(assertReplaced);
    // There is one session more until the server expires the old one.
    await eventually(async () => await sessionCount() === sessions, 60_000);
    await assertReplaced();
    assert.ok(both.warnings.some(({ message }) => message.includes("expired")));
    for (const list of other.lists) assert.equal(list.length, 1);
    await bystander.registry.register(providerOf("test.Linger", 2));
    await own.reaches([1, 2]);
  });

  await t.step("a restarted provider takes over from its crashed self, and the two do not fight", async () => {
    await using tree = await inspect(server.port);
    const path = "/services/test-app/127.0.0.1:3";
    await using before = await open(server.address);
    await before.registry.register(dubboProvider("test.Restart", 3));
    const first = await ownerOf(tree, path);
    await using after = await open(server.address);
    await after.registry.register(dubboProvider("test.Restart", 3));
    await eventually(async () => assert.notEqual(await ownerOf(tree, path), first));
    const second = await ownerOf(tree, path);
    await before.registry.close();
    assert.equal((await tree.state(path))?.owner, second);
    await tree.remove(path);
    await eventually(async () => assert.equal((await tree.state(path))?.owner, second));
  });

  await t.step("a consumer that returns from an outage before its providers keeps them", async () => {
    await using providerNetwork = relay(server.port);
    await using consumerNetwork = relay(server.port);
    await using provider = await open(`zookeeper://127.0.0.1:${providerNetwork.port}`, { session: 2000 });
    await using consumer = await open(`zookeeper://127.0.0.1:${consumerNetwork.port}`, { session: 8000 });
    await provider.registry.register(providerOf("test.Return", 1));
    const view = await follow(consumer.registry, "test.Return");
    await view.reaches([1]);
    consumerNetwork.cut();
    providerNetwork.cut();
    await eventually(async () => await sessionCount() === 0, 60_000);
    consumerNetwork.mend();
    await eventually(() => consumer.connected.at(-1) === true);
    await consumer.registry.register(providerOf("test.Return", 2));
    await view.reaches([1, 2]);
    // One that stays away is dropped in the end.
    await view.reaches([2], 60_000);
  });

  await t.step("a silent server is noticed, and closing does not wait for it", async () => {
    await using network = relay(server.port);
    await using client = await open(`zookeeper://127.0.0.1:${network.port}`, { session: 3000 });
    await client.registry.register(providerOf("test.Silent", 1));
    network.silence();
    await eventually(() => client.connected.at(-1) === false);
    network.mend();
    await eventually(() => client.connected.at(-1) === true);
    network.silence();
    await client.registry.close();
  });

  await t.step("corrupt nodes are skipped, each with one warning that holds no token", async () => {
    await using tree = await inspect(server.port);
    const folder = "/dubbo/test.Corrupt/providers";
    for (const name of ["%ZZ", "rubbish", encodeURIComponent("dubbo://host:99999/test.Corrupt?token=s3cret")]) {
      await tree.create(`${folder}/${name}`, "");
    }
    await tree.put("/dubbo/mapping/test.Corrupt", "broken-app");
    await tree.put("/services/broken-app/a:1", "{ not json s3cret");
    await tree.put("/services/broken-app/a:2", '{"address":"a","port":2}');
    await using client = await open(server.address);
    const view = await follow(client.registry, "test.Corrupt");
    await client.registry.register(dubboProvider("test.Corrupt", 1));
    await client.registry.register(dubboProvider("test.Corrupt", 2));
    await view.reaches([1, 2]);
    assert.equal(client.warnings.length, 5);
    assert.doesNotMatch(Deno.inspect(client.warnings, { depth: 9 }), /s3cret/);
  });

  await t.step("applications that register at once all reach the mapping", async () => {
    await using tree = await inspect(server.port);
    await using opened = new AsyncDisposableStack();
    const names = ["a", "b", "c", "d", "e"];
    const clients = await Promise.all(names.map(async (name) => {
      const client = opened.use(await open(server.address));
      Object.assign(client.host.application, { name });
      return client;
    }));
    await Promise.all(clients.map(({ registry }, i) => registry.register(dubboProvider("test.Shared", i + 1))));
    await eventually(async () =>
      assert.deepEqual((await tree.read("/dubbo/mapping/test.Shared"))?.text.split(",").sort(), names)
    );
  });

  await t.step("digest auth closes nodes to others, and is sent again after a reconnection", async () => {
    await using network = relay(server.port);
    await using owner = await open(`zookeeper://team:pa55@127.0.0.1:${network.port}?group=private`);
    await owner.registry.register(providerOf("test.Private", 1));
    const view = await follow(owner.registry, "test.Private");
    await view.reaches([1]);
    for (const account of ["", "team:wr0ng@"]) {
      await using stranger = await open(`zookeeper://${account}127.0.0.1:${server.port}?group=private`);
      const refused = (error: Error) =>
        /NO_AUTH.*username and password/.test(error.message) && !/wr0ng|s3cret/.test(error.message);
      await assert.rejects(follow(stranger.registry, "test.Private"), refused);
      await assert.rejects(stranger.registry.register(providerOf("test.Private", 9, { token: "s3cret" })), refused);
    }
    network.cut();
    await owner.registry.register(providerOf("test.Private", 2));
    network.mend();
    await view.reaches([1, 2]);
    assert.doesNotMatch(Deno.inspect(owner.warnings, { depth: 9 }), /NO_AUTH|pa55/);
  });

  await t.step("text too large for a node is refused before it is sent", async () => {
    const center = await ports.configCenters!.zookeeper(resolveBackend({ address: server.address }), testHost().host);
    await assert.rejects(center.set("dubbo", "large", "x".repeat(1 << 20)), /the limit is 1000000/);
    await center.close();
  });

  await t.step("a restart, and a server that has lost its data, are both survived", async () => {
    await using provider = await open(server.address);
    await using consumer = await open(server.address);
    await provider.registry.register(dubboProvider("test.Restarted", 1));
    const view = await follow(consumer.registry, "test.Restarted");
    await view.reaches([1]);
    const seen = view.lists.length;
    await server.stop();
    await server.start();
    await provider.registry.register(dubboProvider("test.Restarted", 2));
    await view.reaches([1, 2], 60_000);
    await server.stop();
    await using _empty = await startZooKeeper(server.port);
    await provider.registry.register(dubboProvider("test.Restarted", 3));
    await view.reaches([1, 2, 3], 60_000);
    await using newcomer = await open(server.address);
    await (await follow(newcomer.registry, "test.Restarted")).reaches([1, 2, 3]);
    for (const list of view.lists.slice(seen)) assert.ok(list.some(({ address }) => address.port === 1));
  });
});

Deno.test("ZooKeeper: sessions move on as each server of an ensemble is killed in turn", async () => {
  await using ensemble = await startEnsemble();
  await using provider = await open(ensemble.address);
  await using consumer = await open(ensemble.address);
  const listed = [1];
  await provider.registry.register(providerOf("test.Ensemble", 1));
  const view = await follow(consumer.registry, "test.Ensemble");
  await view.reaches(listed);
  const seen = view.lists.length;
  for (const server of ensemble.servers) {
    await server.stop();
    listed.push(listed.length + 1);
    await provider.registry.register(providerOf("test.Ensemble", listed.length));
    await view.reaches(listed, 90_000);
    if (listed.length < 4) await server.start();
  }
  assert.ok(provider.connected.includes(false) && consumer.connected.includes(false));
  assert.ok(![...provider.warnings, ...consumer.warnings].some(({ message }) => message.includes("expired")));
  for (const list of view.lists.slice(seen)) assert.equal(list[0].address.port, 1);
});
