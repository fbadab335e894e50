/** Opening against things that are not a ZooKeeper server. The real one is in tests/interop. */
import assert from "node:assert/strict";
import { createServer, type Socket } from "node:net";
import { zookeeper } from "../../adapters/registry/zookeeper/mod.ts";
import { Bootstrap } from "../../mod.ts";
import { resolveBackend } from "../../src/config/backend.ts";
import type { RegistryOptions } from "../../src/config/options.ts";
import { testHost } from "../contracts/backend.ts";
import { follow, providerOf } from "../contracts/registry.ts";
import { app } from "../support/apps.ts";
import { eventually, freePort } from "../support/wait.ts";

function open(options: RegistryOptions, { host } = testHost()) {
  return zookeeper().ports!.registries!.zookeeper(resolveBackend({ timeout: 6000, ...options }), host);
}

function impostor(answer: string) {
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    sockets.add(socket.on("error", () => {}));
    socket.once("data", () => socket.write(answer));
  });
  const port = freePort();
  server.listen(port, "127.0.0.1");
  return {
    address: `zookeeper://127.0.0.1:${port}`,
    async [Symbol.asyncDispose]() {
      for (const socket of sockets) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

// Each case lasts the whole timeout, which must outlast a busy machine's pauses, so they run together.
Deno.test("ZooKeeper: a closed port and other servers are named with the cause, and nothing is left open", async () => {
  const closed = async () => {
    await assert.rejects(open({ address: `zookeeper://team:pa55@127.0.0.1:${freePort()}` }), (error: Error) => {
      assert.match(error.message, /Cannot reach ZooKeeper at zookeeper:\/\/127\.0\.0\.1:\d+ .*ECONNREFUSED/);
      return !error.message.includes("pa55");
    });
  };
  const answering = async (answer: string, cause: RegExp) => {
    await using server = impostor(answer);
    await assert.rejects(open({ address: server.address }), cause);
  };
  await Promise.all([
    closed(),
    answering("HTTP/1.1 400 Bad Request\r\n\r\n", /is this a ZooKeeper client port/),
    answering("\0\0\0\x02ab", /cannot read the server's reply/),
    answering("", /no answer/),
  ]);
});

Deno.test("ZooKeeper: with no server and check off, work is accepted and a listing fails", async () => {
  const registry = await open({ address: `zookeeper://127.0.0.1:${freePort()}`, check: false, timeout: 200 });
  await registry.register(providerOf("a.Demo", 1));
  assert.deepEqual((await follow(registry, "a.Demo")).lists, [[]]);
  await assert.rejects(registry.list(), /Cannot reach ZooKeeper/);
  await registry.close();
});

Deno.test("ZooKeeper: settings that cannot apply get one warning that lists them", async () => {
  const application = testHost();
  const address = `zookeeper://127.0.0.1:${freePort()}/chroot?simplified=true`;
  await (await open({ address, replicas: 3, check: false, timeout: 50 }, application)).close();
  assert.deepEqual(application.warnings[0].fields?.unused, [
    "replicas",
    "simplified",
    "the path in the address (use group)",
  ]);
});

Deno.test("ZooKeeper: a port out of range is refused at once", async () => {
  await assert.rejects(async () => await open({ address: "zookeeper://127.0.0.1:99999" }), /write host:port/);
});

Deno.test("ZooKeeper: stopping an application ends its wait for the server", async () => {
  const warnings: string[] = [];
  const application = new Bootstrap()
    .use(zookeeper())
    .logger({ debug() {}, info() {}, warn: (message) => warnings.push(message), error() {} })
    .registry({ address: `zookeeper://127.0.0.1:${freePort()}`, timeout: 120_000 });
  const failed = assert.rejects(application.start(), /is closed|was stopped/);
  await eventually(() => warnings.some((message) => message.includes("still trying")));
  await application.stop();
  await failed;
});

Deno.test("ZooKeeper: so does a stop that comes before the first dial", async () => {
  const application = new Bootstrap().use(zookeeper())
    .registry({ address: `zookeeper://127.0.0.1:${freePort()}`, timeout: 20_000 });
  const failed = assert.rejects(application.start(), /is closed|was stopped/);
  await application.stop();
  await failed;
});

Deno.test("ZooKeeper: an address that Java reads otherwise gets a warning that names the cause", async () => {
  const server = `127.0.0.1:${freePort()}`;
  const warningsFor = async (options: RegistryOptions) => {
    const logged: { level: string; message: string }[] = [];
    const registry = { check: false, timeout: 20, useAsConfigCenter: false, ...options };
    await (await app(logged).use(zookeeper()).registry(registry).start()).stop();
    assert.doesNotMatch(Deno.inspect(logged, { depth: 9 }), /pa55/);
    return logged.map(({ message }) => message).filter((message) => message.includes("Java")).join("\n");
  };
  assert.match(
    await warningsFor({ address: `zookeeper://${server}?namespace=prod` }),
    /^.*ignores .* namespace.*group.*$/,
  );
  assert.match(await warningsFor({ address: `zookeeper://team:pa55%25@${server}` }), /^.*percent escape.*settings.*$/);
  assert.equal(await warningsFor({ address: `zookeeper://team:pa55@${server}?group=a%20b` }), "");
  assert.equal(await warningsFor({ address: `zookeeper://${server}`, username: "team", password: "pa55%25" }), "");
});
