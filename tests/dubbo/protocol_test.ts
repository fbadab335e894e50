import assert from "node:assert/strict";
import { z } from "zod";
import { java } from "../../adapters/java/types/mod.ts";
import { type Bootstrap, defineService, RpcContext, RpcError, ServiceConfig, withOptions } from "../../mod.ts";
import { deferred } from "../../src/util/deferred.ts";
import { makeCertificates } from "../support/certificates.ts";
import { eventually, freePort } from "../support/wait.ts";
import { ADA, Person, sampleTree } from "./model.ts";
import { Calls, TypeScriptCalls } from "./services.ts";
import { application, fails, pair, providerOf, refer } from "./support.ts";

const Plain = defineService("a.Plain", { echo: {}, wait: {}, watch: { stream: true } });

/** `wait` returns when released, or fails with the reason that it was cancelled. */
function waiting() {
  const release = deferred();
  const state = { started: 0, reasons: [] as string[], release: release.resolve };
  const wait = () => {
    const { signal } = RpcContext.current();
    state.started++;
    return new Promise((resolve, reject) => {
      release.promise.then(resolve);
      signal.addEventListener("abort", () => {
        state.reasons.push(signal.reason.code);
        reject(signal.reason);
      });
    });
  };
  return Object.assign(state, { wait, echo: (value: unknown = "default") => value, async *watch() {} });
}

Deno.test("dubbo: overloads, attachments, one-way calls and $echo", async () => {
  const served = new TypeScriptCalls();
  await using both = await pair(Calls, served);
  const calls = both.proxy;
  assert.deepEqual(
    await Promise.all([calls.pickInt(1), calls.pickLong(1n), calls.pickDouble(1), calls.pickPair("a")]),
    ["int 1", "long 1", "double 1", "pair a null"],
  );
  let replied;
  const options = { attachments: { tenant: "租户\n" }, onReplyAttachments: (sent: unknown) => replied = sent };
  const { address: _, ...seen } = await withOptions(calls, options).context();
  assert.deepEqual(seen, { tenant: "租户\n", application: "typescript-peer", seconds: "60" });
  assert.deepEqual(replied, { "served-by": "typescript" });
  await fails(withOptions(calls, { attachments: { path: "a.Other" } }).nothing(), { message: /reserves .*"path"/ });
  await calls.note("a");
  await eventually(() => served.noted.length === 1);
  assert.deepEqual(await calls.$echo(new Map([["a", 1n]])), new Map([["a", 1n]]));
});

Deno.test("dubbo: a plain interface carries plain values, and refuses the rest", async () => {
  await using both = await pair(Plain, waiting());
  const value = { a: [1, -0, 2 ** 40, 1n, null], b: new Map(), c: {}, d: new Set(["x"]), e: new Date(5) };
  assert.deepEqual(await both.proxy.echo(value), value);
  assert.deepEqual(await both.proxy.echo(sampleTree()), sampleTree());
  assert.equal(await both.proxy.echo(undefined), "default");
  await fails(both.proxy.echo({ f() {} }), { code: "serialization", neverRan: true, message: /plain data/ });
  await fails(both.proxy.echo(2n ** 64n), { code: "invalid_argument", neverRan: true, message: /64 bits/ });
});

Deno.test("dubbo: a zod contract needs no Java types between two TypeScript peers", async () => {
  const Order = z.object({
    id: z.int(),
    total: z.number(),
    note: z.string().optional(),
    paid: z.date().nullable(),
    lines: z.array(z.object({ sku: z.enum(["a", "b"]), tags: z.map(z.string(), z.bigint()) })),
  });
  const Node: z.ZodType = z.object({
    get children() {
      return z.array(Node);
    },
    get parent() {
      return Node.nullable();
    },
  });
  const Shop = defineService("a.Shop", {
    echo: { args: [Order], returns: Order },
    count: { args: [z.int(), z.int().default(7)], returns: z.int() },
    clear: { args: [], returns: z.void() },
    walk: { args: [Node] },
    labels: { args: [z.record(z.string(), z.string())], returns: z.record(z.string(), z.string()) },
  });
  await using both = await pair(Shop, {
    echo: (order) => order,
    count: (a, b) => a + b,
    clear() {},
    walk() {},
    labels: (labels) => labels,
  });
  const order = { id: 2 ** 40, total: 2, paid: null, lines: [{ sku: "a", tags: new Map([["x", 1n]]) }] };
  assert.deepEqual(await both.proxy.echo(order), order);
  assert.equal(await both.proxy.count(2 ** 40), 2 ** 40 + 7);
  assert.equal(await both.proxy.clear(), undefined);
  assert.deepEqual(await both.proxy.labels({ $class: "a.Gadget" }), { $class: "a.Gadget" });
  await fails(both.proxy.echo({ ...order, total: "2" }), { code: "invalid_argument", message: /total/ });
  await fails(both.proxy.walk(sampleTree()), { code: "invalid_argument", message: /java\.lazy/ });
});

Deno.test("dubbo: overloads that cannot be told apart are refused, not guessed", async () => {
  const Twins = defineService("a.Twins", {
    saveUser: { javaName: "save", args: [z.object({ name: z.string() })] },
    saveOrder: { javaName: "save", args: [z.object({ id: z.int() })] },
  });
  await using both = await pair(Twins, { saveUser: () => assert.fail(), saveOrder: () => assert.fail() });
  await fails(both.proxy.saveOrder({ id: 1 }), { code: "not_found", neverRan: true, message: /rpc\/java/ });
});

Deno.test("dubbo: an application error keeps its name, message, code and data", async () => {
  await using both = await pair(Calls, new TypeScriptCalls());
  await fails(both.proxy.fail("named"), {
    code: "application",
    name: "QuotaError",
    message: "over quota",
    applicationCode: "E_QUOTA",
    data: { limit: 5n },
    neverRan: false,
  });
  await fails(both.proxy.fail("declared"), { name: /OrderException$/, applicationCode: 42 });
});

Deno.test("dubbo: every RpcError code crosses, and data that cannot does not hide the error", async () => {
  let thrown: RpcError;
  await using provider = await providerOf(Plain, waiting())
    .filter({ name: "refuse", invoke: () => Promise.reject(thrown) }).start();
  await using consumer = await application().consumer({ circuitBreaker: { enabled: false } }).start();
  const plain = await refer(consumer, Plain, provider.addresses()[0]);
  const codes = "application invalid_argument not_found no_provider unavailable timeout cancelled limit_exceeded " +
    "too_large serialization unauthorized internal";
  for (const code of codes.split(" ")) {
    thrown = new RpcError(code as never, "why", { data: [code] });
    await fails(plain.echo(1), { code, message: "why", data: [code], neverRan: false });
  }
  thrown = new RpcError("application", "why", { applicationCode: 7, data: () => {} });
  await fails(plain.echo(1), { code: "application", message: "why", applicationCode: 7 });
});

Deno.test("dubbo: bad arguments, results and names are told apart", async () => {
  await using both = await pair(Calls, {
    ...new TypeScriptCalls(),
    ...waiting(),
    context() {},
    fail() {},
    sleep: () => "soon",
  });
  const { proxy, consumer, url } = both;
  await fails(proxy.older({ ...ADA, age: "x" }), { code: "invalid_argument", neverRan: true, message: /"0\.age"/ });
  await fails(proxy.add(1n, 2, 3), { code: "invalid_argument", neverRan: true });
  await fails(proxy.sleep(1), { code: "serialization", neverRan: false, message: /result of .*sleep.*integer/ });
  const Other = defineService(Calls.name, { gret: {}, add: { args: [java.string(), java.int()] } });
  const other = await refer(consumer, Other, url);
  await fails(other.gret(), { code: "not_found", neverRan: true, message: /did you mean "greet"/ });
  await fails(other.add("x", 1), { code: "invalid_argument", neverRan: true });
  await fails((await refer(consumer, Calls, url, { group: "g" })).nothing(), { code: "not_found", neverRan: true });
});

Deno.test("dubbo: generic calls reach a method by its types, its name or its key", async () => {
  await using both = await pair(Calls, new TypeScriptCalls());
  const generic = await refer(both.consumer, Calls.name, both.url, { generic: true });
  assert.equal(await generic.$invoke("pick", ["double"], [1]), "double 1");
  assert.equal(await generic.$invoke("pickLong", ["7"]), "long 7");
  assert.equal(await generic.$invoke("pick", ["a", 1]), "pair a 1");
  assert.deepEqual(await generic.$invoke("older", [ADA]), { ...ADA, age: 37, class: Person.className });
  await fails(generic.$invoke("pick", [1]), { code: "not_found", message: /\(int\) and \(long\)/ });
  await fails(generic.$invoke("fail", ["named"]), { name: "QuotaError", applicationCode: "E_QUOTA" });
});

Deno.test("dubbo: streams are refused with the protocols that carry them", async () => {
  await using both = await pair(Plain, waiting());
  await fails(Array.fromAsync(both.proxy.watch() as never), { neverRan: true, message: /stream.*tcp or ws/ });
  const generic = await refer(both.consumer, Plain.name, both.url, { generic: true });
  await fails(generic.$invoke("watch", []), { neverRan: true, message: /stream.*tcp or ws/ });
});

Deno.test("dubbo: cancelling, the deadline and a disconnect all reach the handler", async () => {
  const served = waiting();
  await using both = await pair(Plain, served);
  const abort = new AbortController();
  const cancelled = withOptions(both.proxy, { signal: abort.signal }).wait();
  await eventually(() => served.started === 1);
  abort.abort();
  await fails(cancelled, { code: "cancelled" });
  await fails(withOptions(both.proxy, { timeout: 500 }).wait(), { code: "timeout" });
  await eventually(() => assert.deepEqual(served.reasons, ["cancelled", "timeout"]));
  const leaving = await application().application({ name: "leaving", shutwait: 0 }).start();
  const lost = (await refer(leaving, Plain, both.url)).wait().catch(() => {});
  await eventually(() => served.started === 3);
  await Promise.all([leaving.stop(), lost]);
  await eventually(() => served.reasons[2] === "cancelled");
});

Deno.test("dubbo: payload, maxDepth and maxCalls each cost only the call that passes them", async () => {
  const served = waiting();
  await using both = await pair(Plain, served, { payload: 2000, maxDepth: 3, maxCalls: 2 });
  const { proxy } = both;
  await fails(proxy.echo("x".repeat(500_000)), { code: "too_large", neverRan: true });
  await fails(proxy.echo([[[[1]]]]), { code: "serialization", neverRan: true, message: /maxDepth/ });
  assert.deepEqual(await proxy.echo([[[1]]]), [[[1]]]);
  const running = [proxy.wait(), proxy.wait()];
  await fails(proxy.echo(1), { code: "limit_exceeded", neverRan: true, message: /maxCalls/ });
  served.release();
  await Promise.all(running);
});

Deno.test("dubbo: a reply over either side's payload fails its call, which did run", async () => {
  await using both = await pair(Calls, new TypeScriptCalls(), { payload: 100_000 });
  await fails(both.proxy.bytes(100_000), { code: "too_large", neverRan: false });
  const small = await refer(both.consumer, Calls, both.url, { payload: 2000 });
  await fails(small.bytes(50_000), { code: "too_large", neverRan: false });
  assert.equal((await small.bytes(1000)).length, 1000);
});

Deno.test("dubbo: large and small calls overlap, past the send window", async () => {
  await using both = await pair(Plain, waiting());
  const values = Array.from({ length: 60 }, (_, i) => new Uint8Array(i % 3 ? i * 400 : 2 ** 20).fill(i));
  assert.deepEqual(await Promise.all(values.map((value) => both.proxy.echo(value))), values);
});

Deno.test("dubbo: a connection past accepts is refused before any call is sent on it", async () => {
  await using both = await pair(Plain, waiting(), { accepts: 1 });
  const second = await refer(both.consumer, Plain, both.url, { connections: 1, lazy: true, check: false });
  await fails(second.echo(1), { neverRan: true, message: /limit of connections/ });
  assert.equal(await both.proxy.echo(1), 1);
});

Deno.test("dubbo: the authentication hook sees each connection once, with its credentials", async () => {
  const seen: unknown[] = [];
  const echo = () => ({ ...RpcContext.current().attachments, identity: RpcContext.current().peer!.identity });
  await using provider = await providerOf(Plain, { ...waiting(), echo }).authenticate({
    connection(peer, credentials) {
      seen.push([peer.protocol, peer.application, credentials]);
      return credentials === "right" && "ada";
    },
  }).start();
  await using consumer = await application().start();
  const right = await refer(consumer, Plain, provider.addresses()[0], { credentials: "right" });
  assert.deepEqual(await Promise.all([right.echo(), right.echo()]), [{ identity: "ada" }, { identity: "ada" }]);
  const wrong = await refer(consumer, Plain, provider.addresses()[0], { credentials: "wrong" });
  await fails(wrong.echo(), { code: "unauthorized", neverRan: true });
  await fails(wrong.echo(), { code: "unauthorized", neverRan: true });
  assert.deepEqual(seen, [["dubbo", "typescript-peer", "right"], ["dubbo", "typescript-peer", "wrong"]]);
});

Deno.test("dubbo: mutual TLS lets the right client in, and no other", async () => {
  using certificates = makeCertificates();
  const echo = () => RpcContext.current().peer!.certificate!.commonName;
  await using provider = await providerOf(Plain, { ...waiting(), echo }, { sslEnabled: true })
    .ssl(certificates.serverSsl({ mutual: true })).start();
  const call = async (consumer: Bootstrap, url = provider.addresses()[0]) => {
    await using started = await consumer.start();
    return await (await refer(started, Plain, url, { check: false })).echo();
  };
  assert.equal(await call(application().ssl(certificates.clientSsl(certificates.client))), "test-client");
  await fails(call(application().ssl(certificates.clientSsl())), { neverRan: true, message: /certificate/ });
  await fails(call(application(), provider.addresses()[0].split("?")[0]), { neverRan: true, message: /sslEnabled/ });
});

Deno.test("dubbo: a service exported again is found again", async () => {
  await using both = await pair(Plain, waiting());
  const late = await refer(both.consumer, Plain, both.url, { group: "late" });
  for (const answer of ["first", "second"]) {
    const service = new ServiceConfig({ interface: Plain, ref: { ...waiting(), echo: () => answer }, group: "late" });
    await service.export(both.provider);
    assert.equal(await late.echo(), answer);
    await service.unexport();
    await fails(late.echo(), { code: "not_found" });
  }
});

Deno.test("dubbo: one of two providers stops under load and comes back, and no call fails", async () => {
  const [leaving, back, port] = [new TypeScriptCalls(), new TypeScriptCalls(), freePort()];
  await using first = await providerOf(Calls, leaving, { port }).start();
  await using second = await providerOf(Calls, new TypeScriptCalls()).start();
  await using consumer = await application().start();
  const calls = await refer(consumer, Calls, `${first.addresses()[0]};${second.addresses()[0]}`);
  let loading = true;
  const load = Promise.all(Array.from({ length: 16 }, async () => {
    while (loading) await calls.sleep(2);
  }));
  try {
    await eventually(() => leaving.slept > 100);
    await first.stop();
    await using _restarted = await providerOf(Calls, back, { port }).start();
    await eventually(() => back.slept > 0);
  } finally {
    loading = false;
    await load;
  }
});
