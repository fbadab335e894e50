import assert from "node:assert/strict";
import { defineService, RpcContext, RpcError } from "../../mod.ts";
import { app, failure, pair } from "../support/apps.ts";

const Echo = defineService("test.Echo", { say: {}, many: { stream: true } });
const ref = { say: (text) => text, many: (items) => ReadableStream.from(items) };

const tracer = (trace, name, more) => ({ name, ...more, invoke: (call, next) => (trace.push(name), next(call)) });

Deno.test("filters run by order, then as added, on their own side", async () => {
  const trace = [];
  const withFilters = () =>
    app()
      .filter(tracer(trace, "both"))
      .filter(tracer(trace, "outer", { order: -1, side: "consumer" }))
      .filter(tracer(trace, "inner", { side: "provider" }));
  await using both = await pair(Echo, ref, { provider: withFilters(), consumer: withFilters() });
  await both.proxy.say("x");
  assert.deepEqual(trace, ["outer", "both", "both", "inner"]);
});

Deno.test("the filter setting adds and removes by name, level on level", async () => {
  const trace = [];
  const consumer = () =>
    app().use({
      filters: [tracer(trace, "a"), tracer(trace, "b", { auto: false }), tracer(trace, "c", { auto: false })],
    })
      .consumer({ filter: "b" });
  for (const [filter, expected] of [[undefined, "ab"], ["c,-a", "bc"], [["-b"], "a"], ["-default", "b"]]) {
    await using both = await pair(Echo, ref, { consumer: consumer(), reference: { filter } });
    await both.proxy.say("x");
    assert.equal(trace.splice(0).join(""), expected);
  }
  await assert.rejects(
    pair(Echo, ref, { consumer: consumer(), reference: { filter: "audit" } }),
    /No consumer filter is named "audit"/,
  );
  assert.throws(() => consumer().filter(tracer(trace, "a")), /already a filter/);
});

Deno.test("a filter can change arguments, call on twice, answer itself and wrap a stream", async () => {
  const provider = app().filter({
    name: "twice",
    async invoke(call, next) {
      assert.equal(RpcContext.current().method, call.method);
      if (call.method.name !== "say") return next(call);
      if (call.args[0] === "cached") return "hit";
      call.args = [call.args[0].toUpperCase()];
      return await next(call) + await next(call);
    },
  });
  const consumer = app().filter({
    name: "double",
    invoke: async (call, next) =>
      call.method.kind !== "server-stream" ? next(call) : (async function* (items) {
        for await (const n of items) yield n * 2;
      })(await next(call)),
  });
  await using both = await pair(Echo, ref, { provider, consumer });
  assert.deepEqual([await both.proxy.say("a"), await both.proxy.say("cached")], ["AA", "hit"]);
  assert.deepEqual(await Array.fromAsync(both.proxy.many([1, 2])), [2, 4]);
});

Deno.test("a provider filter's RpcError keeps its code; any other throw is internal and only logged", async () => {
  const logged = [];
  await using dead = await app().reference({ interface: Echo, url: "memory://127.0.0.1:9", check: false }).start();
  const provider = app(logged).filter({
    name: "guard",
    invoke({ args: [how] }) {
      if (how === "nested") return dead.getCache().get(Echo).say();
      throw how === "refuse"
        ? new RpcError("unauthorized", "Members only", { neverRan: true })
        : new Error("db at 10.1");
    },
  });
  await using both = await pair(Echo, ref, { provider });
  assert.ok((await failure(both.proxy.say("refuse"), "unauthorized", /Members only/)).neverRan);
  assert.ok(!(await failure(both.proxy.say("nested"), "unavailable")).neverRan);
  assert.doesNotMatch((await failure(both.proxy.say("crash"), "internal")).message, /db at/);
  assert.equal(logged.find(({ level }) => level === "error").error.message, "db at 10.1");
});
