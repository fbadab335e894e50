import assert from "node:assert/strict";
import { context, propagation, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-base";
import { dubbo } from "../../adapters/transport/dubbo/mod.ts";
import { otel } from "../../adapters/otel/mod.ts";
import { http } from "../../adapters/transport/http/mod.ts";
import { defineService, ReferenceConfig, RpcContext, withOptions } from "../../mod.ts";
import { app, failure, pair, serve } from "../support/apps.ts";
import { eventually, sleep } from "../support/wait.ts";
import { Work, worker } from "./support.ts";

const TRACE = "0af7651916cd43dd8448eb211c80319c", SPAN = "b7ad6b7169203331";

/** The real SDK, with no propagator. */
function sdk({ contextManager = true } = {}) {
  const exporter = new InMemorySpanExporter();
  const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  trace.setGlobalTracerProvider(provider);
  if (contextManager) context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  return {
    tracer: trace.getTracer("test"),
    spans: (count) => eventually(() => exporter.getFinishedSpans().length === count && exporter.getFinishedSpans()),
    async [Symbol.asyncDispose]() {
      await provider.forceFlush();
      for (const api of [trace, context, propagation]) api.disable();
    },
  };
}

const traced = (options = {}) => app().use(otel(), http(), dubbo()).tracing(options);
const tracedPair = (contract, ref, options) =>
  pair(contract, ref, { provider: traced(), consumer: traced(), ...options });

/** The spans of one trace, indented under their parents. */
function tree(spans, parent = undefined, indent = "") {
  assert.equal(new Set(spans.map((span) => span.spanContext().traceId)).size, 1);
  return spans.filter((span) => span.parentSpanContext?.spanId === parent).flatMap((span) => [
    `${indent}${SpanKind[span.kind]} ${span.name}`,
    ...tree(spans, span.spanContext().spanId, `${indent} `),
  ]);
}

for (const contextManager of [true, false]) {
  Deno.test(`a call across three services is one trace, ${contextManager ? "with" : "without"} a context manager`, async () => {
    await using telemetry = sdk({ contextManager });
    await using apps = new AsyncDisposableStack();
    let next = { run: () => "done" };
    let caller;
    for (const [name, protocol] of [["C", "dubbo"], ["B", "http"], ["A", "tcp"]]) {
      const [contract, inner] = [defineService(name, { run: {} }), next];
      const ref = { run: () => sleep(1).then(() => inner.run()) };
      const provider = await serve(contract, ref, { protocol: { name: protocol }, on: caller ?? apps.use(traced()) });
      caller = apps.use(traced().protocol({ name: "memory", port: 0 }));
      const url = provider.addresses().find((address) => address.startsWith(protocol));
      caller.reference({ interface: contract, url });
      const own = caller;
      next = { run: () => own.getCache().get(contract).run() };
    }
    await caller.start();
    assert.equal(await next.run(), "done");
    assert.deepEqual(tree(await telemetry.spans(6)), [
      "CLIENT A/run",
      " SERVER A/run",
      "  CLIENT B/run",
      "   SERVER B/run",
      "    CLIENT C/run",
      "     SERVER C/run",
    ]);
  });
}

Deno.test("the span is active in handlers, in streams and behind the queue, and lasts as long as a stream", async () => {
  await using telemetry = sdk();
  const mark = (name) => telemetry.tracer.startSpan(name).end();
  const Marks = defineService("Marks", { one: {}, many: { stream: true } });
  const ref = {
    one: () => sleep(5).then(() => mark("in one")),
    async *many() {
      for (let i = 0; i < 2; i++) yield await sleep(1).then(() => mark("in many"));
    },
  };
  await using both = await tracedPair(Marks, ref, { protocol: { threads: 1, queues: 5 } });
  await telemetry.tracer.startActiveSpan("root", async (root) => {
    await Promise.all([both.proxy.one(), both.proxy.one()]);
    await Array.fromAsync(both.proxy.many());
    root.end();
  });
  const one = [" CLIENT Marks/one", "  SERVER Marks/one", "   INTERNAL in one"];
  const many = [" CLIENT Marks/many", "  SERVER Marks/many", "   INTERNAL in many", "   INTERNAL in many"];
  const spans = await telemetry.spans(11);
  assert.deepEqual(tree(spans), ["INTERNAL root", ...one, ...one, ...many]);
  assert.deepEqual(spans.slice(-3).map(({ name }) => name), ["Marks/many", "Marks/many", "root"]);
});

Deno.test("spans name the method and the peer, and record failures", async () => {
  await using telemetry = sdk();
  await using both = await tracedPair(Work, worker, { service: { version: "2" }, reference: { version: "2" } });
  await failure(both.proxy.fail(), "application");
  const [server, client] = await telemetry.spans(2);
  const shared = {
    "rpc.system": "dunnart",
    "rpc.service": "test.Work",
    "rpc.method": "fail",
    "rpc.dunnart.version": "2",
    "error.type": "application",
  };
  const { "network.peer.port": port, ...attributes } = server.attributes;
  assert.deepEqual(client.attributes, shared);
  assert.deepEqual(attributes, { ...shared, "network.protocol.name": "tcp", "network.peer.address": "127.0.0.1" });
  assert.ok(port > 0);
  for (const { status } of [server, client]) {
    assert.deepEqual(status, { code: SpanStatusCode.ERROR, message: "out of range" });
  }

  for await (const _ of both.proxy.count(1e9)) break;
  await telemetry.spans(4);
  await failure(Array.fromAsync(both.proxy.count(1, true)), "application");
  assert.deepEqual((await telemetry.spans(6)).slice(2).map(({ status }) => status.code), [0, 0, 2, 2]);

  const generic = new ReferenceConfig({ interface: "test.Work", generic: true, url: both.provider.addresses()[0] });
  await failure((await generic.get(both.consumer)).$invoke("whatever"), "not_found");
  assert.equal((await telemetry.spans(7)).at(-1).name, "test.Work/$invoke");
});

Deno.test("another program's traceparent is followed, and a malformed one starts a new trace", async () => {
  await using telemetry = sdk();
  await using provider = await serve(Work, worker, { on: traced(), protocol: { name: "http" } });
  const bad = [`00-${"0".repeat(32)}-${SPAN}-01`, `ff-${TRACE}-${SPAN}-01`, `00-${TRACE}-${SPAN}-01-more`, "nonsense"];
  for (const traceparent of [`00-${TRACE}-${SPAN}-01`, `01-${TRACE}-${SPAN}-01-more`, ...bad]) {
    const headers = { "content-type": "application/json", traceparent, tracestate: "vendor=1" };
    const response = await fetch(`${provider.addresses()[0]}/test.Work/add`, {
      method: "POST",
      headers,
      body: "[1,2]",
    });
    assert.equal(await response.json(), 3);
  }
  const spans = await telemetry.spans(6);
  assert.deepEqual(spans.map((span) => span.parentSpanContext?.spanId), [SPAN, SPAN, ...bad.map(() => undefined)]);
  assert.deepEqual([spans[0].spanContext().traceId, spans[0].spanContext().traceState.get("vendor")], [TRACE, "1"]);
});

const Echo = defineService("Echo", { attachments: {} });
const echo = { attachments: () => RpcContext.current().attachments };

Deno.test("sampling.probability is drawn once for a new trace, and never overrides a caller", async () => {
  await using telemetry = sdk();
  await using both = await tracedPair(Echo, echo, { consumer: traced({ sampling: { probability: 0 } }) });
  assert.match((await both.proxy.attachments()).traceparent, /^00-\w{32}-\w{16}-00$/);
  await withOptions(both.proxy, { attachments: { traceparent: `00-${TRACE}-${SPAN}-01` } }).attachments();
  assert.deepEqual(tree(await telemetry.spans(2), SPAN), ["CLIENT Echo/attachments", " SERVER Echo/attachments"]);

  await using half = await tracedPair(Echo, echo, { consumer: traced({ sampling: { probability: 0.5 } }) });
  const seen = await Promise.all(Array.from({ length: 100 }, () => half.proxy.attachments()));
  const sampled = seen.filter(({ traceparent }) => traceparent.endsWith("-01")).length;
  assert.ok(sampled > 10 && sampled < 90);
  await telemetry.spans(2 + 2 * sampled);
});

Deno.test("a registered propagator is used too", async () => {
  await using _telemetry = sdk();
  const key = Symbol.for("tenant");
  propagation.setGlobalPropagator({
    inject: (from, carrier, setter) => from.getValue(key) && setter.set(carrier, "x-tenant", from.getValue(key)),
    extract: (into, carrier, getter) => into.setValue(key, getter.get(carrier, "x-tenant")),
    fields: () => ["x-tenant"],
  });
  await using both = await tracedPair(Echo, { attachments: () => context.active().getValue(key) });
  assert.equal(await context.with(context.active().setValue(key, "acme"), () => both.proxy.attachments()), "acme");
});

Deno.test("with no SDK a trace passes through, and with tracing off nothing is added", async () => {
  await using bare = await tracedPair(Echo, echo);
  assert.deepEqual({ ...await bare.proxy.attachments() }, {});
  const attachments = { traceparent: `00-${TRACE}-${SPAN}-01`, tracestate: "vendor=1" };
  assert.deepEqual({ ...await withOptions(bare.proxy, { attachments }).attachments() }, attachments);

  await using telemetry = sdk();
  await using off = await pair(Echo, echo, {
    provider: traced({ enabled: false }),
    consumer: traced({ enabled: false }),
  });
  assert.deepEqual({ ...await off.proxy.attachments() }, {});
  await telemetry.spans(0);
});

Deno.test("an SDK that throws costs no call, and is reported once", async () => {
  await using _telemetry = sdk();
  const broken = () => assert.fail("broken");
  propagation.setGlobalPropagator({ inject: broken, extract: broken, fields: () => [] });
  const logged = [];
  await using both = await tracedPair(Work, worker, { provider: app(logged).use(otel()).tracing() });
  for (let i = 0; i < 3; i++) assert.equal(await both.proxy.add(i, 1), i + 1);
  assert.equal(logged.filter(({ message }) => /SDK threw/.test(message)).length, 1);
});
