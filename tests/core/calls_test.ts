import assert from "node:assert/strict";
import { z } from "zod";
import { defineService, ReferenceConfig, RpcContext, RpcError, withOptions } from "../../mod.ts";
import { aborted, app, failure, NATIVE_PROTOCOLS, pair, serve } from "../support/apps.ts";
import { eventually, sleep } from "../support/wait.ts";

const Any = defineService("test.Any", { run: {}, again: { idempotent: true }, tell: { oneway: true } });
const running = (run) => ({ run, again: run, tell: run });

const VALUES = {
  date: new Date("2026-02-03T04:05:06.789Z"),
  map: new Map([[1, { plain: new Map() }], ["1", {}]]),
  set: new Set(["a", 2n]),
  numbers: [2 ** 32, -(2 ** 32) - 1, 2 ** 53 - 1, 1n, -(2n ** 64n), 2n ** 70n, 0.1, NaN, -Infinity],
  bytes: new Uint8Array([0, 255]),
  missing: undefined,
  nothing: null,
  text: "naïve 🦘",
};

for (const name of NATIVE_PROTOCOLS) {
  Deno.test(`${name}: values arrive as they were sent, while large and small calls overlap`, async () => {
    await using both = await pair(Any, running((value) => value), { protocol: { name } });
    const large = (n) => new Uint8Array(3_000_000 + n).map((_, i) => i * n);
    const sent = Array.from({ length: 60 }, (_, i) => i % 10 ? { i, ...VALUES } : large(i));
    assert.deepEqual(await Promise.all(sent.map((value) => both.proxy.run(value))), sent);
  });

  Deno.test(`${name}: cancelling a call fires the handler's signal`, async () => {
    const seen = [];
    const run = async () => {
      const { signal } = RpcContext.current();
      seen.push("started");
      await aborted(signal);
      seen.push(signal.reason.code);
    };
    await using both = await pair(Any, running(run), { protocol: { name } });
    const abort = new AbortController();
    const call = withOptions(both.proxy, { signal: abort.signal }).run();
    await eventually(() => seen.length === 1);
    abort.abort("enough");
    assert.equal((await failure(call, "cancelled")).cause, "enough");
    await eventually(() => seen[1] === "cancelled");
    await failure(withOptions(both.proxy, { signal: abort.signal }).run(), "cancelled");
    assert.equal(seen.length, 2);
  });
}

Deno.test("a handler's error arrives with its name, message, code and data, and without its stack", async () => {
  const run = () => {
    throw Object.assign(new Error("Out of stock"), { name: "StockError", code: "E_STOCK", data: { left: 0n } });
  };
  await using both = await pair(Any, running(run));
  const error = await failure(both.proxy.run(), "application", /^Out of stock$/);
  assert.deepEqual([error.name, error.applicationCode, error.data, error.neverRan], ["StockError", "E_STOCK", {
    left: 0n,
  }, false]);
  assert.doesNotMatch(error.stack, /calls_test/);
});

Deno.test("odd throws, and errors whose data cannot be sent, still reach the caller", async () => {
  const thrown = [
    "text",
    undefined,
    Object.assign(new Error("odd"), { code: "E_ODD", data: () => {} }),
    new RpcError("unavailable", "inner", { neverRan: true }),
  ];
  await using both = await pair(Any, running((i) => Promise.reject(thrown[i])));
  await failure(both.proxy.run(0), "application", /^text$/);
  await failure(both.proxy.run(1), "application", /^undefined$/);
  assert.equal((await failure(both.proxy.run(2), "application", /^odd$/)).applicationCode, "E_ODD");
  const nested = await failure(both.proxy.run(3), "application", /^inner$/);
  assert.deepEqual([nested.applicationCode, nested.neverRan], ["unavailable", false]);
});

Deno.test("an error whose data the consumer would refuse arrives without it", async () => {
  const refused = [JSON.parse('{"__proto__":1}'), JSON.parse("[".repeat(67) + "]".repeat(67)), 1n << 9000n];
  const run = (i) => Promise.reject(Object.assign(new Error("odd"), { code: 7, data: refused[i] }));
  await using both = await pair(Any, running(run));
  for (const i of refused.keys()) {
    const { applicationCode, data } = await failure(both.proxy.run(i), "application", /^odd$/);
    assert.deepEqual([applicationCode, data], [7, undefined]);
  }
});

Deno.test("redactErrors hides a handler's error from the caller and logs it", async () => {
  const logged = [];
  const run = () => Promise.reject(Object.assign(new TypeError("table users"), { code: 7, data: 1 }));
  await using both = await pair(Any, running(run), { provider: app(logged).provider({ redactErrors: true }) });
  const error = await failure(both.proxy.run(), "application", /^The call failed$/);
  assert.deepEqual([error.name, error.applicationCode, error.data], ["RpcError", undefined, undefined]);
  assert.equal(logged.find(({ level }) => level === "warn").error.message, "table users");
});

Deno.test("arguments are validated and transformed on the provider", async () => {
  const Users = defineService("test.Users", {
    add: { args: [z.object({ age: z.number() }), z.string().trim().default("none")], returns: z.unknown() },
    claim: { args: [z.string().refine((name) => Promise.resolve(name !== "root"), "taken"), z.number()] },
  });
  const calls = [];
  const record = (...args) => void calls.push(args);
  await using both = await pair(Users, { add: record, claim: record });
  const error = await failure(both.proxy.add({ age: "x" }), "invalid_argument", /Argument 1 of test.Users.add: age: /);
  assert.deepEqual([error.data.issues[0].path, error.neverRan], [["age"], true]);
  await failure(both.proxy.add({ age: 1 }, "a", "b"), "invalid_argument", /takes 2 arguments, got 3/);
  await failure(both.proxy.claim("root", 1), "invalid_argument", /taken/);
  await failure(both.proxy.claim("ann", "1"), "invalid_argument", /Argument 2/);
  await both.proxy.add({ age: 1, extra: true });
  await both.proxy.add({ age: 2 }, " b ");
  await both.proxy.claim("ann", 1);
  assert.deepEqual(calls, [[{ age: 1 }, "none"], [{ age: 2 }, "b"], ["ann", 1]]);
});

Deno.test("a value that cannot be sent fails only its own call", async () => {
  const cyclic = {};
  cyclic.self = cyclic;
  const nested = (depth) => depth ? [nested(depth - 1)] : 0;
  const results = { fn: () => {}, large: new Uint8Array(5000) };
  const events = [];
  const consumer = app();
  consumer.on("connection", ({ connected }) => events.push(connected));
  await using both = await pair(Any, running((key) => results[key] ?? key), { consumer, protocol: { payload: 4096 } });
  assert.ok((await failure(both.proxy.run(cyclic), "serialization", /refers to itself/)).neverRan);
  assert.ok((await failure(both.proxy.run(results.large), "too_large", /limit of 4096.*payload/)).neverRan);
  await failure(both.proxy.run(nested(65)), "serialization", /maxDepth/);
  await failure(both.proxy.run(JSON.parse('{"__proto__":{"admin":true}}')), "serialization", /__proto__/);
  await failure(both.proxy.run("fn"), "serialization", /plain data/);
  assert.ok(!(await failure(both.proxy.run("large"), "too_large")).neverRan);
  assert.deepEqual(await withOptions(both.proxy, { attachments: { a: "b" } }).run(nested(64)), nested(64));
  assert.deepEqual(events, [true]);
});

Deno.test("a call that times out after it was sent runs only once, and its handler hears of the deadline", async () => {
  const reasons = [];
  const run = async () => {
    const { signal } = RpcContext.current();
    await aborted(signal);
    reasons.push(signal.reason.code);
  };
  await using both = await pair(Any, running(run), { reference: { timeout: 200, retries: 5 } });
  assert.equal((await failure(both.proxy.run(), "timeout", /test.Any.run/)).neverRan, false);
  await eventually(() => reasons.length > 0);
  await both.provider.stop();
  assert.deepEqual(reasons, ["timeout"]);
});

Deno.test("what a handler returns after its deadline aborted it is not a result", async () => {
  // The provider's clock runs out first, as it seems to when the consumer is busy.
  const provider = app().filter({
    name: "early",
    invoke: (call, next) => next(Object.assign(call, { expiresAt: performance.now() + 50 })),
  });
  await using both = await pair(Any, running(() => aborted(RpcContext.current().signal).then(() => "partial")), {
    provider,
  });
  await failure(both.proxy.run(), "timeout");
});

Deno.test("a lost call is sent again only if it is idempotent", async () => {
  for (const [method, expected] of [["run", []], ["again", ["second"]]]) {
    const ran = [];
    await using first = await serve(Any, running(() => (first.stop(), new Promise(() => {}))), {
      on: app().application({ shutwait: 0 }),
    });
    await using second = await serve(Any, running(() => ran.push("second")));
    const url = `${first.addresses()[0]};${second.addresses()[0]}?weight=0`;
    await using consumer = await app().reference({ interface: Any, url }).start();
    const call = consumer.getCache().get(Any)[method]();
    method === "run" ? assert.equal((await failure(call, "unavailable")).neverRan, false) : await call;
    assert.deepEqual(ran, expected);
  }
});

Deno.test("deadlines of different lengths each fire, even when a filter hangs", async () => {
  const consumer = app().filter({ name: "stuck", invoke: () => new Promise(() => {}) });
  await using both = await pair(Any, running(() => {}), { consumer });
  const order = [];
  const expire = (timeout) =>
    failure(withOptions(both.proxy, { timeout }).run(), "timeout").then(() => order.push(timeout));
  const slow = expire(1500);
  await expire(10);
  await slow;
  assert.deepEqual(order, [10, 1500]);
});

Deno.test("attachments travel both ways, also beside an error", async () => {
  const run = async (fail) => {
    await sleep(1);
    const { attachments, replyAttachments, peer } = RpcContext.current();
    replyAttachments.seen = attachments["Tenant-ü"];
    if (fail) throw new Error("no");
    return [peer.application, peer.protocol, attachments];
  };
  await using both = await pair(Any, running(run), { consumer: app().application("shop") });
  const replies = [];
  const outer = withOptions(both.proxy, {
    attachments: { "Tenant-ü": "a\nb" },
    onReplyAttachments: (a) => replies.push(a),
  });
  assert.deepEqual(await withOptions(outer, { attachments: { x: "1" } }).run(), ["shop", "tcp", {
    "Tenant-ü": "a\nb",
    x: "1",
  }]);
  await failure(outer.run(true), "application");
  assert.deepEqual(replies, [{ seen: "a\nb" }, { seen: "a\nb" }]);
  assert.throws(() => withOptions(both.proxy, { attachments: { n: 1 } }), /must be text/);
  assert.throws(() => RpcContext.current(), /No call is being served/);
});

Deno.test("concurrent handlers each keep their own context across await", async () => {
  await using both = await pair(Any, running((i) => sleep(i % 7).then(() => RpcContext.current().attachments.n)));
  const ids = Array.from({ length: 200 }, (_, i) => `${i}`);
  assert.deepEqual(await Promise.all(ids.map((n, i) => withOptions(both.proxy, { attachments: { n } }).run(i))), ids);
});

Deno.test("a nested call inherits deadline, cancellation and attachments, until its parent is over", async () => {
  const seen = [];
  await using inner = await pair(
    Any,
    running(async (wait) => {
      const { deadline, attachments, signal } = RpcContext.current();
      seen.push({ left: deadline - Date.now(), attachments });
      if (wait) seen.push(await aborted(signal).then(() => signal.reason.code));
    }),
  );
  let afterwards;
  const run = (later) => later ? void (afterwards = sleep(100).then(() => inner.proxy.run())) : inner.proxy.run(true);
  await using outer = await pair(Any, running(run));
  const abort = new AbortController();
  const attachments = { traceparent: "t", authorization: "secret", "dubbo.tag": "canary" };
  const proxy = withOptions(outer.proxy, { timeout: 9000, signal: abort.signal, attachments });

  await proxy.run(true);
  await afterwards;
  assert.ok(seen[0].left > 9000);
  assert.deepEqual(seen[0].attachments, {});

  const call = proxy.run();
  await eventually(() => seen.length === 2);
  assert.ok(seen[1].left <= 9005);
  assert.deepEqual(seen[1].attachments, { traceparent: "t" });
  abort.abort();
  await failure(call, "cancelled");
  await eventually(() => seen[2] === "cancelled");
});

Deno.test("one-way calls return before the handler does, and outlive their caller's connection", async () => {
  const logged = [];
  const done = [];
  const release = Promise.withResolvers();
  const run = (n) =>
    release.promise.then(() =>
      n < 0 ? Promise.reject(new Error("bad")) : done.push([n, RpcContext.current().signal.aborted])
    );
  await using both = await pair(Any, running(run), {
    provider: app(logged),
    reference: { methods: { run: { return: false } } },
  });
  assert.deepEqual([await both.proxy.tell(1), await both.proxy.run(2), await both.proxy.tell(-1)], [
    undefined,
    undefined,
    undefined,
  ]);
  await both.consumer.stop();
  release.resolve();
  await eventually(() => done.length === 2 && logged.some(({ message }) => message === "A one-way call failed"));
  assert.deepEqual(done, [[1, false], [2, false]]);
});

Deno.test("awaiting, returning, printing or serializing a proxy sends nothing", async () => {
  let calls = 0;
  const consumer = app().filter({ name: "count", invoke: (call, next) => (calls++, next(call)) });
  await using both = await pair(Any, running(() => {}), { consumer });
  assert.equal(await Promise.resolve().then(() => both.proxy), both.proxy);
  assert.equal(JSON.stringify(both.proxy), "{}");
  assert.match(Deno.inspect(both.proxy) + both.proxy, /run/);
  assert.equal(calls, 0);
});

Deno.test("generic calls need no contract, reach only listed methods, and $echo probes", async () => {
  const Math = defineService("test.Math", {
    add: { args: [z.number(), z.number()], returns: z.number() },
    count: { args: [z.number()], yields: z.number() },
    sum: { receives: z.number(), returns: z.number() },
  });
  const ref = {
    add: (a, b) => a + b,
    count: (n) => ReadableStream.from(Array(n).keys()),
    sum: async (items) => (await Array.fromAsync(items)).reduce((a, b) => a + b),
    secret: () => assert.fail("not in the contract"),
  };
  await using both = await pair(Math, ref);
  const generic = await new ReferenceConfig({
    interface: "test.Math",
    generic: true,
    url: both.provider.addresses()[0],
  }).get(both.consumer);
  assert.equal(await generic.$invoke("add", [1, 2]), 3);
  assert.equal(await generic.$invoke("add", ["int", "int"], [3, 4]), 7);
  assert.equal(await generic.$invoke("sum", [ReadableStream.from([1, 2, 3])]), 6);
  assert.deepEqual(await Array.fromAsync(generic.$stream("count", [2])), [0, 1]);
  assert.deepEqual([await generic.$echo(1n), await both.proxy.$echo("hi")], [1n, "hi"]);
  await failure(generic.$invoke("ad", []), "not_found", /did you mean "add"/);
  for (const hidden of ["secret", "constructor", "__proto__"]) await failure(generic.$invoke(hidden), "not_found");
  await failure(generic.$invoke("count", [1]), "invalid_argument", /is server-stream/);
  await failure(generic.$invoke("add", 1), "invalid_argument", /array/);
  // More names than a connection has route numbers.
  await Promise.all(
    Array.from({ length: 1100 }, (_, i) => failure(generic.$invoke(`m${i}`), "not_found", new RegExp(`"m${i}"`))),
  );
  assert.equal(await both.proxy.add(1, 1), 2);
});

Deno.test("a bad contract is refused when it is defined", () => {
  const refused = (methods, message) => assert.throws(() => defineService("test.Bad", methods), message);
  refused({ then: {} }, /reserved/);
  refused({ a: { idempotant: true } }, /did you mean "idempotent"/);
  refused({ a: { args: [String] } }, /Standard Schema/);
  refused({ a: { oneway: true, returns: z.string() } }, /one-way/);
  refused({ a: { yields: z.string(), returns: z.string() } }, /both/);
  assert.throws(() => defineService("a/b", {}), /no space/);
});
