import assert from "node:assert/strict";
import { Bootstrap, defineService, ReferenceConfig, RpcContext, ServiceConfig } from "../../mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { app, failure, pair, serve } from "../support/apps.ts";
import { fakeAdapter, FakeBackend } from "../support/fake_backend.ts";
import { eventually, freePort, sleep } from "../support/wait.ts";

const Who = defineService("test.Who", { who: {} });
const Other = defineService("test.Other", { who: {} });
const named = (name) => ({ who: () => name });
const peerOf = { who: () => RpcContext.current().peer };

Deno.test("an application goes through its states once, and await() ends with it", async () => {
  const states = [];
  const provider = app().protocol({ name: "tcp", port: -1 }).service({ interface: Who, ref: named("a") });
  provider.on("state", ({ state }) => states.push(state));
  assert.deepEqual(await Promise.all([provider.start(), provider.start()]), [provider, provider]);
  assert.match(provider.addresses().join(), /^tcp:\/\/127\.0\.0\.1:\d+$/);
  assert.throws(() => provider.protocol("ws"), /before start/);
  await Promise.all([provider.await(), provider.stop(), provider.stop()]);
  assert.deepEqual([states, provider.addresses()], [["starting", "started", "stopping", "stopped"], []]);
  await assert.rejects(provider.start(), /make a new one/);
});

Deno.test("a failed start leaves nothing open, and can be tried again", async () => {
  const [port, busy] = [freePort(), Deno.listen({ hostname: "127.0.0.1", port: 0 })];
  await using provider = app().protocol({ name: "tcp", port }).protocol({ name: "ws", port: busy.addr.port })
    .service({ interface: Who, ref: named("a") });
  await assert.rejects(provider.start(), new RegExp(`${busy.addr.port}`));
  Deno.listen({ hostname: "127.0.0.1", port }).close();
  busy.close();
  assert.equal((await provider.start()).addresses().length, 2);

  // Not stopped on purpose: the leak sanitizers fail this test if its listener or connection stays.
  const doomed = app().protocol({ name: "tcp", port: 0 }).service({ interface: Other, ref: named("b") })
    .reference({ interface: Who, url: provider.addresses()[0] })
    .reference({ interface: Who, url: `tcp://127.0.0.1:${freePort()}` });
  await failure(doomed.start(), "unavailable", /Cannot connect to tcp:\/\/127.0.0.1/);
  assert.equal(doomed.state, "new");
});

Deno.test("stopping during a start leaves nothing open", async () => {
  const provider = app().protocol({ name: "tcp", port: 0 }).service({ interface: Who, ref: named("a") });
  const starting = assert.rejects(provider.start(), /stopped/);
  await provider.stop();
  await starting;
});

Deno.test("a name with no adapter gets the import to add", async () => {
  const service = { interface: Who, ref: named("a") };
  await assert.rejects(
    new Bootstrap().protocol("ws").service(service).start(),
    /import \{ websocket \} from "@dunnart\/rpc\/ws".*\.use\(websocket\(\)\)/,
  );
  await assert.rejects(
    new Bootstrap().registry("nats+ws://u:hunter2@127.0.0.1:1").start(),
    /^(?!.*hunter2).*\.use\(nats\(\)\)/,
  );
  await assert.rejects(
    new Bootstrap().reference({ interface: Who, url: "tcp://127.0.0.1:1" }).start(),
    /\.use\(tcp\(\)\)/,
  );
  await assert.rejects(new Bootstrap().metrics({}).start(), /\.use\(ops\(\)\)/);
  await assert.rejects(app().protocol("tpc").service(service).start(), /did you mean "tcp"/);
  await assert.rejects(
    app().reference({ interface: Who, check: false, loadbalance: "roundrobbin" }).start(),
    /"roundrobin"/,
  );
  assert.throws(() => new Bootstrap().use(tcp), /call the function/);
});

Deno.test("configs join and start the default instance, which is replaced once stopped", async () => {
  await using first = Bootstrap.getInstance().use(tcp()).protocol({ name: "tcp", port: 0 });
  assert.equal(Bootstrap.getInstance(), first);
  const service = await new ServiceConfig({ interface: Who, ref: named("late"), group: "late" }).export();
  const reference = new ReferenceConfig({ interface: Who, group: "late", url: first.addresses()[0], timeout: 20_000 });
  const proxy = await reference.get();
  assert.deepEqual([await proxy.who(), await reference.get() === proxy, service.exported], ["late", true, true]);

  await service.unexport();
  await failure(proxy.who(), "not_found");
  await service.export();
  assert.equal(await proxy.who(), "late");

  await reference.destroy();
  await failure(proxy.who(), "unavailable", /closed/);
  await assert.rejects(reference.get(), /destroyed/);
  await first.stop();
  assert.notEqual(Bootstrap.getInstance(), first);
});

Deno.test("unexport waits for running calls", async () => {
  const events = [];
  const service = new ServiceConfig({
    interface: Other,
    ref: { who: () => (events.push("began"), sleep(100).then(() => events.push("ended"))) },
  });
  await using both = await pair(Who, named("a"));
  await service.export(both.provider);
  const other = await new ReferenceConfig({ interface: Other, url: both.provider.addresses()[0] }).get(both.consumer);
  const call = other.who();
  await eventually(() => events.length > 0);
  await service.unexport();
  assert.deepEqual([events, await call, await both.proxy.who()], [["began", "ended"], 2, "a"]);
});

Deno.test("services share listeners, and references share connections unless they ask for their own", async () => {
  await using provider = await app().protocol({ name: "tcp", port: 0 }).protocol({ name: "ws", port: 0 })
    .service({ interface: Who, ref: peerOf }).service({ interface: Other, ref: peerOf, protocolIds: "tcp" }).start();
  const [url, wsUrl] = provider.addresses();
  await using consumer = await app().start();
  const get = (options) => new ReferenceConfig({ interface: Who, url, ...options }).get(consumer);
  const [a, b, own] = [await get(), await get({ interface: Other, timeout: 9000 }), await get({ connections: 2 })];
  const from = async (proxy) => (await proxy.who()).address;
  assert.equal(await from(a), await from(b));
  assert.equal(new Set([await from(a), await from(own), await from(own), await from(own)]).size, 3);
  assert.equal((await (await get({ url: wsUrl })).who()).protocol, "ws");
  await failure((await get({ interface: Other, url: wsUrl })).who(), "not_found");
  await consumer.getCache().destroy(Who);
  assert.equal((await b.who()).protocol, "tcp");
});

Deno.test("version and group match exactly, or by * and lists", async () => {
  await using provider = await app().protocol({ name: "tcp", port: 0 })
    .service({ interface: Who, ref: named("v1"), version: "1.0" })
    .service({ interface: Who, ref: named("blue"), version: "2.0", group: "blue" }).start();
  await using consumer = await app().registry({ protocol: "static", providers: provider.addresses() }).start();
  const ask = async (options) => (await new ReferenceConfig({ interface: Who, ...options }).get(consumer)).who();
  assert.equal(await ask({ version: "1.0" }), "v1");
  assert.equal(await ask({ version: "*", group: "red,blue", url: provider.addresses()[0] }), "blue");
  assert.equal(await ask({ version: "*" }), "v1");
  await failure(ask({}), "not_found", /it has test.Who:1.0, blue\/test.Who:2.0/);
  await failure(ask({ version: "2.0" }), "not_found");
  await assert.rejects(
    new ServiceConfig({ interface: Who, ref: named("x"), version: "1.0" }).export(provider),
    /already exported/,
  );
  assert.equal(await ask({ version: "1.0" }), "v1");
});

Deno.test("check fails without a provider, and a later get() may succeed; check: false and lazy do not wait", async () => {
  const port = freePort();
  const url = `tcp://127.0.0.1:${port}`;
  const connected = [];
  await using consumer = app();
  consumer.on("connection", (event) => connected.push(event.connected));
  await failure(new ReferenceConfig({ interface: Other }).get(consumer), "no_provider", /add a registry/);
  const lazy = await new ReferenceConfig({ interface: Who, url, lazy: true, connections: 1 }).get(consumer);
  await sleep(20);
  assert.deepEqual(connected, []);

  const checked = new ReferenceConfig({ interface: Who, url });
  await failure(checked.get(consumer), "unavailable");
  const unchecked = await new ReferenceConfig({ interface: Who, url, check: false }).get(consumer);
  assert.ok((await failure(unchecked.who(), "unavailable")).neverRan);
  await using _provider = await serve(Who, named("up"), { protocol: { port } });
  assert.deepEqual([await lazy.who(), await unchecked.who(), await (await checked.get(consumer)).who()], [
    "up",
    "up",
    "up",
  ]);
});

Deno.test("delay postpones an export, export: false prevents it, and init: false waits for the first call", async () => {
  const delayed = new ServiceConfig({ interface: Who, ref: named("later"), delay: 200 });
  const never = [{ export: false }, { scope: "none" }, { delay: 600_000 }].map((options) =>
    new ServiceConfig({ interface: Other, ref: named(""), ...options })
  );
  await using provider = await never.reduce((all, one) => all.service(one), app()).protocol({ name: "tcp", port: 0 })
    .service(delayed).start();
  assert.equal(delayed.exported, false);
  await eventually(() => delayed.exported);
  assert.deepEqual(never.map(({ exported }) => exported), [false, false, false]);

  let connections = 0;
  await using consumer = app().reference({ interface: Who, url: provider.addresses()[0], init: false });
  consumer.on("connection", () => connections++);
  await consumer.start();
  await sleep(20);
  assert.equal(connections, 0);
  assert.equal(await consumer.getCache().get(Who).who(), "later");
});

Deno.test("a service of the same application is called in-process, on copies, unless scope says remote", async () => {
  const ref = { who: (list) => (list?.push("changed"), RpcContext.current().peer.protocol) };
  await using alone = await new Bootstrap().service({ interface: Who, ref, scope: "local", token: true }).reference({
    interface: Who,
  }).start();
  const list = [];
  assert.deepEqual([await alone.getCache().get(Who).who(list), list, alone.addresses()], ["local", [], []]);

  const port = freePort();
  await using both = await app().protocol({ name: "tcp", port }).registry({
    protocol: "static",
    providers: `tcp://127.0.0.1:${port}`,
  })
    .service({ interface: Who, ref }).service({ interface: Other, ref, scope: "remote" }).start();
  const ask = async (options) => (await new ReferenceConfig(options).get(both)).who();
  assert.equal(await ask({ interface: Who }), "local");
  assert.equal(await ask({ interface: Who, scope: "remote" }), "tcp");
  assert.equal(await ask({ interface: Other }), "tcp");
  await failure(ask({ interface: Other, scope: "local" }), "no_provider");
});

Deno.test("the cache never hands out one of two different references silently", async () => {
  await using provider = await serve(Who, named("plain"), {
    on: app().service({ interface: Who, ref: named("blue"), group: "blue" }),
  });
  const url = provider.addresses()[0];
  await using consumer = app().reference({ interface: Who, url }).reference({ interface: Who, url }).reference({
    interface: Who,
    url,
    group: "blue",
  });
  const cache = consumer.getCache();
  await assert.rejects(cache.get(Who, { group: "" }).who(), /start\(\)/);
  await consumer.start();
  assert.throws(() => cache.get(Who), /different settings/);
  assert.throws(() => cache.get(Other), /No reference to test.Other/);
  assert.deepEqual([await cache.get(Who, { group: "blue" }).who(), await cache.get(Who, { group: "" }).who()], [
    "blue",
    "plain",
  ]);
  await consumer.reference({ interface: Who, url, timeout: 5 }).start();
  assert.throws(() => cache.get(Who, { group: "" }), /different settings/);
  assert.equal(cache.getAll(Who).length, 4);
  await cache.destroyAll();
  assert.deepEqual(cache.getAll(Who), []);
});

Deno.test("modules have their own defaults, and stop and start on their own", async () => {
  await using provider = await app().protocol({ name: "tcp", port: 0 }).provider({ version: "1" })
    .service({ interface: Who, ref: named("main") })
    .newModule("billing").provider({ version: "2" }).service({ interface: Who, ref: named("billing") }).endModule()
    .start();
  const url = provider.addresses()[0];
  await using consumer = await app().consumer({ version: "1" }).reference({ interface: Who, url }).start();
  const module = await consumer.newModule({ name: "reports" }).consumer({ version: "2" }).reference({
    interface: Who,
    url,
  }).start();
  const [main, billing] = [consumer.getModule().getCache().get(Who), module.getCache().get(Who)];
  assert.deepEqual([await main.who(), await billing.who()], ["main", "billing"]);

  await provider.getModule("billing").stop();
  await failure(billing.who(), "not_found");
  await provider.getModule("billing").start();
  assert.equal(await billing.who(), "billing");
  await module.stop();
  await failure(billing.who(), "unavailable");
  assert.deepEqual([module.state, await main.who()], ["stopped", "main"]);
  assert.equal(await (await module.start()).getCache().get(Who).who(), "billing");
  assert.throws(() => provider.getModule("biling"), /did you mean "billing"/);
});

Deno.test("a background module that fails does not fail the application", async () => {
  const logged = [];
  await using consumer = await app(logged).newModule({ name: "extra", background: true }).reference({ interface: Who })
    .endModule().start();
  await eventually(() => logged.some(({ level, module }) => level === "error" && module === "extra"));
  assert.equal(consumer.state, "started");
});

Deno.test("a graceful stop of one of two providers under load fails no call, though the registry still lists it", async () => {
  for (const name of ["tcp", "ws"]) {
    const slow = (who) => ({ who: () => sleep(3).then(() => who) });
    await using first = await serve(Who, slow("first"), { protocol: { name } });
    await using second = await serve(Who, slow("second"), { protocol: { name } });
    const providers = [...first.addresses(), ...second.addresses()];
    await using consumer = await app().registry({ protocol: "static", providers }).reference({
      interface: Who,
      retries: 0,
    }).start();
    const proxy = consumer.getCache().get(Who);
    const replies = [];
    let limit = 100_000;
    const load = Promise.all(Array.from({ length: 32 }, async () => {
      while (replies.length < limit) replies.push(await proxy.who());
    }));
    await eventually(() => replies.includes("first") && replies.includes("second"));
    await first.stop();
    limit = replies.length + 300;
    await load;
    assert.deepEqual(new Set(replies.slice(-200)), new Set(["second"]));
  }
});

Deno.test("a registry gets the machine's address for a wildcard host, and a loopback one is warned of", async () => {
  const backend = new FakeBackend();
  const logged = [];
  const member = () => app(logged).use(fakeAdapter({ remote: backend })).registry("fake://remote");
  const announce = async (on, advertisedHost) => {
    await using _provider = await serve(Who, named("a"), { on, protocol: { advertisedHost } });
    return [...backend.records.values()][0].address.host;
  };
  const warnings = () => logged.filter(({ message }) => /loopback/.test(message)).length;
  await assert.rejects(announce(member(), "0.0.0.0"), /set its advertisedHost/);
  assert.equal(await announce(member().use({ ports: { externalHost: () => "own.test" } }), "0.0.0.0"), "own.test");
  assert.equal(warnings(), 0);
  assert.deepEqual([await announce(member()), warnings()], ["127.0.0.1", 1]);
});

Deno.test("start().await() lasts until the stop, and rejects if the start does", async () => {
  const bootstrap = app();
  bootstrap.on("state", ({ state }) => state === "started" && bootstrap.stop());
  await bootstrap.start().await();
  assert.equal(bootstrap.state, "stopped");
  await assert.rejects(app().registry("absent://a").start().await(), /No adapter/);
});

Deno.test("the cache gives a running module's reference once another module has stopped", async () => {
  const Shared = defineService("Shared", { who: {} });
  await using bootstrap = app().service({ interface: Shared, ref: { who: () => "me" }, scope: "local" });
  const [first, second] = ["first", "second"].map((name) => bootstrap.newModule(name).reference({ interface: Shared }));
  await bootstrap.start();
  await first.stop();
  assert.equal(await bootstrap.getCache().get(Shared).who(), "me");
  assert.deepEqual(bootstrap.getCache().getAll(Shared), [second.getCache().get(Shared)]);
  assert.throws(() => first.getCache().get(Shared), /not running/);
});
