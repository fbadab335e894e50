import assert from "node:assert/strict";
import { defineService, ReferenceConfig, ServiceConfig, withOptions } from "../../mod.ts";
import { deferred } from "../../src/util/deferred.ts";
import { app, failure, serve } from "../support/apps.ts";
import { FakeBackend } from "../support/fake_backend.ts";
import { eventually, freePort, sleep } from "../support/wait.ts";

const Who = defineService("test.Who", { who: {} });
const Other = defineService("test.Other", { who: {} });
const ref = { who: () => "a" };

/** An application whose registry is `backend`, with the methods that `change` gives in place of its own. */
function registered(backend, change = () => ({})) {
  const open = async () => {
    const registry = backend.registry();
    return { ...registry, ...await change(registry) };
  };
  return app().use({ ports: { registries: { fake: open } } }).registry("fake://a");
}

/** Holds up whoever passes, until it is opened. */
function barrier() {
  const [reached, opened] = [deferred(), deferred()];
  return { reached: reached.promise, open: opened.resolve, pass: () => (reached.resolve(), opened.promise) };
}

const slowSubscribe = (slow) => (registry) => ({
  subscribe: (...args) => slow.pass().then(() => registry.subscribe(...args)),
});

Deno.test("stop() does not wait past shutwait for a start that hangs, and closes what that opens later", async () => {
  const slow = barrier();
  let closed = false;
  const provider = registered(new FakeBackend(), () => slow.pass().then(() => ({ close: () => void (closed = true) })))
    .application({ shutwait: 20 });
  const starting = assert.rejects(provider.start(), /stopped/);
  await slow.reached;
  provider.stop();
  await eventually(() => provider.state === "stopped", 5000).finally(slow.open);
  await starting;
  await eventually(() => closed);
});

Deno.test("stop() ends a start that is waiting for a provider", async () => {
  const consumer = registered(new FakeBackend()).module({ checkReferenceTimeout: 2 ** 30 })
    .reference({ interface: Who });
  const starting = assert.rejects(consumer.start(), /stopped/);
  await eventually(() => consumer.getModule().state === "starting");
  await Promise.all([consumer.stop(), starting]);
});

Deno.test("a state listener may call start() and stop()", async () => {
  const [states, logged] = [[], []];
  const provider = app(logged);
  provider.on("state", ({ state }) => {
    if (states.push(state) > 10) return;
    if (state === "starting") provider.start();
    if (state === "stopping") provider.stop();
  });
  await (await provider.start()).stop();
  assert.deepEqual([states, logged], [["starting", "started", "stopping", "stopped"], []]);
});

Deno.test("a handler can stop its own application and still answer", async () => {
  const provider = app();
  await serve(Who, { who: () => (provider.stop(), "bye") }, { on: provider });
  await using consumer = await app().reference({ interface: Who, url: provider.addresses()[0] }).start();
  assert.equal(await consumer.getCache().get(Who).who(), "bye");
  await provider.await();
});

Deno.test("additions made during a start that fails do not start it again", async () => {
  const slow = barrier();
  const states = [];
  await using consumer = registered(new FakeBackend(), slowSubscribe(slow)).module({ checkReferenceTimeout: 0 })
    .reference({ interface: Who });
  consumer.on("state", ({ state }) => states.push(state));
  const starting = failure(consumer.start(), "no_provider");
  await slow.reached;
  consumer.reference({ interface: Other, check: false }).reference({ interface: Other, check: false });
  slow.open();
  await starting;
  await sleep(20);
  assert.deepEqual(states, ["starting", "new"]);
});

Deno.test("destroy() during get() leaves no working proxy behind", async () => {
  const slow = barrier();
  await using consumer = await registered(new FakeBackend(), slowSubscribe(slow)).start();
  const reference = new ReferenceConfig({ interface: Who, check: false });
  const getting = assert.rejects(reference.get(consumer), /was closed/);
  await slow.reached;
  await Promise.all([reference.destroy(), slow.open(), getting]);
});

Deno.test("two get() at once share one proxy, or one failure", async () => {
  const port = freePort();
  await using consumer = app();
  const reference = new ReferenceConfig({ interface: Who, url: `tcp://127.0.0.1:${port}` });
  const twice = () => [reference.get(consumer), reference.get(consumer)];
  await Promise.all(twice().map((getting) => failure(getting, "unavailable")));
  await using _provider = await serve(Who, ref, { protocol: { port } });
  const [first, second] = await Promise.all(twice());
  assert.deepEqual([first === second, await first.who()], [true, "a"]);
});

Deno.test("of export() and unexport() at once, the later wins", async () => {
  await using provider = await app().start();
  const service = new ServiceConfig({ interface: Who, ref, scope: "local" });
  await Promise.all([service.export(provider), service.unexport()]);
  assert.equal(service.exported, false);
  await Promise.all([service.export(provider), service.unexport(), service.export(provider)]);
  assert.equal(service.exported, true);
});

Deno.test("of a module's start() and stop() at once, the later wins", async () => {
  await using provider = await app().start();
  const service = new ServiceConfig({ interface: Who, ref, scope: "local" });
  const module = provider.newModule("m").service(service);
  await Promise.allSettled([module.start(), module.stop()]);
  assert.deepEqual([module.state, service.exported], ["stopped", false]);
  await Promise.all([module.stop(), module.start()]);
  assert.deepEqual([module.state, service.exported], ["started", true]);

  const late = new ServiceConfig({ interface: Other, ref, scope: "local" });
  const stopping = module.stop();
  module.service(late);
  await stopping;
  await sleep(20);
  assert.equal(late.exported, false);
});

Deno.test("a module that is starting when the application stops announces nothing", async () => {
  const slow = barrier();
  const listed = [];
  const provider = registered(new FakeBackend(), (registry) => ({
    ...slowSubscribe(slow)(registry),
    register: (record) => void listed.push(record),
    unregister: () => sleep(50),
  })).protocol({ name: "tcp", port: 0 }).service({ interface: Other, ref });
  await provider.start();
  const module = provider.newModule("m").service({ interface: Who, ref }).reference({ interface: Who, check: false });
  const starting = module.start().catch(() => {});
  await slow.reached;
  await Promise.all([provider.stop(), slow.open(), starting]);
  assert.deepEqual([listed.map(({ service }) => service.name), module.state], [["test.Other"], "stopped"]);
});

Deno.test("a first call that has to wait for the registry keeps its deadline and its signal", async () => {
  const slow = barrier();
  await using consumer = await registered(new FakeBackend(), slowSubscribe(slow))
    .reference({ interface: Who, init: false, timeout: 20 }).start();
  const proxy = consumer.getCache().get(Who);
  const abort = new AbortController();
  const codes = [];
  for (const view of [withOptions(proxy, { signal: abort.signal, timeout: 0 }), proxy]) {
    view.who().catch(({ code }) => codes.push(code));
  }
  abort.abort();
  await eventually(() => codes.length === 2, 5000).finally(slow.open);
  assert.deepEqual(codes, ["cancelled", "timeout"]);
});
