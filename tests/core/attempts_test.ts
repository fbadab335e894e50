import assert from "node:assert/strict";
import { defineService, ReferenceConfig, RpcContext, ServiceConfig, withOptions } from "../../mod.ts";
import { deferred } from "../../src/util/deferred.ts";
import { aborted, app, failure, pair, serve } from "../support/apps.ts";
import { fakeAdapter, FakeBackend } from "../support/fake_backend.ts";
import { eventually, sleep } from "../support/wait.ts";

const Who = defineService("test.Who", { who: {} });
const Other = defineService("test.Other", { who: {} });
const Feed = defineService("test.Feed", { watch: { stream: true } });
const Sink = defineService("test.Sink", { take: { stream: "client" } });
const SOON = 5000;

const inProcess = (contract, ref, on = app()) =>
  on.service({ interface: contract, ref, scope: "local" }).reference({ interface: contract }).start();

Deno.test("a refusal that a provider's filter meets after the handler has run does not make it run again", async () => {
  let runs = 0;
  const provider = app().filter({
    name: "audit",
    side: "provider",
    invoke: (call, next) => next(call).then(() => audit.who()),
  });
  await using both = await pair(Who, { who: () => ++runs }, { provider });
  const closed = new ReferenceConfig({ interface: Other, check: false });
  const audit = await closed.get(provider);
  await closed.destroy();
  assert.deepEqual([(await failure(both.proxy.who(), "unavailable")).neverRan, runs], [false, 1]);
});

Deno.test("a merged call is not neverRan when only one of its groups refused it", async () => {
  await using provider = await serve(Who, { who: () => [1] }, { service: { group: "a" } });
  const url = ["a", "b"].map((group) => `${provider.addresses()[0]}?group=${group}`).join(";");
  await using consumer = await app().reference({ interface: Who, url, group: "*", merger: true }).start();
  assert.equal((await failure(consumer.getCache().get(Who).who(), "not_found")).neverRan, false);
});

Deno.test("a filter that hedges shows no provider another's token, and the slower attempt is cancelled", async () => {
  const began = deferred();
  let cancelled = false;
  const stall = () => (began.resolve(), aborted(RpcContext.current().signal).then(() => cancelled = true));
  const tell = () => began.promise.then(() => RpcContext.current().attachments.token ?? "none");
  await using guarded = await serve(Who, { who: stall }, { service: { token: "secret" } });
  await using open = await serve(Who, { who: tell });
  let turn = 0;
  await using consumer = await app()
    .use({ loadBalancers: { inOrder: () => (endpoints) => endpoints[turn++] } })
    .filter({ name: "hedge", invoke: (call, next) => Promise.any([next(call), next(call)]) })
    .reference({
      interface: Who,
      url: `${guarded.addresses()[0]}?token=secret;${open.addresses()[0]}`,
      loadbalance: "inOrder",
      lazy: true,
    }).start();
  assert.equal(await consumer.getCache().get(Who).who(), "none");
  await eventually(() => cancelled, SOON);
});

Deno.test("a call refused by a provider that has since left the list goes to the only one left", async () => {
  const backend = new FakeBackend();
  const member = () => app().use(fakeAdapter({ a: backend })).registry("fake://a");
  const leaving = new ServiceConfig({ interface: Who, ref: { who: () => "leaving" } });
  await using first = await member().protocol({ name: "tcp", port: 0 }).service(leaving).start();
  const [record] = backend.records.values();
  await leaving.unexport();
  await using _second = await serve(Who, { who: () => "staying" }, { on: member() });
  backend.put(record);
  const pickLeaving = (endpoints) => (backend.drop(record), endpoints.find(({ url }) => url === first.addresses()[0]));
  await using consumer = await member().use({ loadBalancers: { leaving: () => pickLeaving } })
    .reference({ interface: Who, loadbalance: "leaving", lazy: true }).reference({
      interface: Other,
      url: first.addresses()[0],
    }).start();
  assert.equal(await consumer.getCache().get(Who).who(), "staying");
});

Deno.test("a strategy that throws at once leaves no call in flight", async () => {
  const consumer = await app().application({ shutwait: 2 * SOON })
    .use({ clusters: { plain: (context) => (call) => context.select(call).invoke(call) } })
    .reference({ interface: Who, check: false, cluster: "plain", timeout: 0 }).start();
  await failure(consumer.getCache().get(Who).who(), "no_provider");
  const stopping = consumer.stop();
  await eventually(() => consumer.state === "stopped", SOON).finally(() => stopping);
});

Deno.test("a stream left while a filter holds it up is never opened", async () => {
  const [held, passed] = [deferred(), deferred()];
  const consumer = app().filter({
    name: "slow",
    invoke: (call, next) => held.promise.then(() => next(call)).finally(passed.resolve),
  });
  let opened = 0;
  const watch = () => (opened++, ReadableStream.from([1]));
  await using both = await pair(Feed, { watch }, { consumer, provider: app().application({ shutwait: 100 }) });
  const stream = both.proxy.watch();
  const reading = stream.next();
  await stream.return();
  held.resolve();
  await passed.promise;
  assert.deepEqual([(await reading).done, opened], [true, 0]);
});

Deno.test("a mock gives all its items for a stream that timed out", async () => {
  const watch = () => aborted(RpcContext.current().signal).then(() => ReadableStream.from([]));
  const reference = { methods: { watch: { timeout: 20, mock: "return [1,2,3]" } } };
  await using both = await pair(Feed, { watch }, { reference });
  assert.deepEqual(await Array.fromAsync(both.proxy.watch()), [1, 2, 3]);
});

Deno.test("a view keeps the options of the view beneath it where its own are undefined", async () => {
  await using local = await inProcess(Who, { who: () => "a" });
  const cancelled = withOptions(local.getCache().get(Who), { signal: AbortSignal.abort() });
  await failure(withOptions(cancelled, { signal: undefined }).who(), "cancelled");
});

Deno.test("an input stream is read in the context of its caller, not in that of whoever connected", async () => {
  await using sink = await serve(Sink, { take: (items) => Array.fromAsync(items) });
  async function* tenants() {
    yield RpcContext.current().attachments.tenant;
  }
  await using relay = await inProcess(
    Who,
    { who: () => relay.getCache().get(Sink).take(tenants()) },
    app().reference({ interface: Sink, url: sink.addresses()[0], lazy: true }),
  );
  for (const tenant of ["a", "b"]) {
    assert.deepEqual(await withOptions(relay.getCache().get(Who), { attachments: { tenant } }).who(), [tenant]);
  }
});

Deno.test("in-process: input is closed when the call ends, and a cancelled handler stops waiting for it", async () => {
  const events = [];
  const take = async (count, items) => {
    const source = items[Symbol.asyncIterator]();
    while (count-- > 0) await source.next().catch(({ code }) => events.push(code));
  };
  await using local = await inProcess(Sink, { take }, app().application({ shutwait: 100 }));
  async function* oneThen(more) {
    try {
      yield 1;
      await more();
    } finally {
      events.push("closed");
    }
  }
  const sink = local.getCache().get(Sink);
  await sink.take(1, oneThen());
  await eventually(() => assert.deepEqual(events, ["closed"]), SOON);

  const abort = new AbortController();
  const stalled = oneThen(() => new Promise(() => abort.abort()));
  await failure(withOptions(sink, { signal: abort.signal }).take(2, stalled), "cancelled");
  await eventually(() => assert.deepEqual(events, ["closed", "cancelled"]), SOON);

  await failure(sink.take(2, oneThen(() => Promise.reject(new Error("no disk")))), "cancelled", /no disk/);
});

Deno.test("in-process: a one-way call's failure is logged", async () => {
  const logged = [];
  const Notes = defineService("test.Notes", { note: { oneway: true } });
  await using local = await inProcess(Notes, { note: () => Promise.reject(new Error("full")) }, app(logged));
  await local.getCache().get(Notes).note();
  await eventually(() => logged.some(({ level, error }) => level === "warn" && error.message === "full"), SOON);
});

Deno.test("a method's own tpsInterval applies to the tps of its service", async () => {
  const service = { tps: 1, tpsInterval: 1, methods: { who: { tpsInterval: 3_600_000 } } };
  await using both = await pair(Who, { who: () => "a" }, { service });
  await both.proxy.who();
  await sleep(5);
  await failure(both.proxy.who(), "limit_exceeded");
});
