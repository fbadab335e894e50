import assert from "node:assert/strict";
import { z } from "zod";
import { defineService, isDeclaredError, ReferenceConfig, RpcError } from "../../mod.ts";
import { java } from "../../adapters/java/types/mod.ts";
import { definitionSchema } from "../../src/metadata/definition.ts";
import { describeService } from "../../src/metadata/describe.ts";
import { serviceId } from "../../src/service/method.ts";
import { app, failure, pair, serve } from "../support/apps.ts";
import { anyApp, pairOver, post, ROUTES, STREAM_ROUTES } from "./routes.ts";

const errors = {
  NO_SUCH_ORDER: { status: 404, data: z.object({ id: z.string(), since: z.date() }) },
  UPSTREAM: { status: 502, message: "The warehouse is down" },
};
const methods = {
  find: { args: [z.string()], returns: z.string(), errors },
  watch: { args: [z.number()], yields: z.number(), errors },
  plain: { args: [z.string()], returns: z.string() },
};
const contract = (strict) => defineService("test.Orders", methods, { strict, errors: { FORBIDDEN: { status: 403 } } });
const Orders = contract(true);
const since = new Date(1234);
const missing = (id) => Orders.errors.NO_SUCH_ORDER({ id, since }, { message: `No order ${id}`, cause: "private" });
const orders = {
  find(id) {
    if (id === "7") return "found";
    throw id === "down" ? Orders.errors.UPSTREAM() : missing(id);
  },
  async *watch(count) {
    for (let n = 0; n < count; n++) yield n;
    throw missing("w");
  },
  plain: (id) => Promise.reject(missing(id)),
};

for (const route of ROUTES) {
  Deno.test(`a declared error arrives whole over ${route}`, async () => {
    const logged = [];
    await using both = await pairOver(route, Orders, orders, { provider: anyApp(logged) });
    const { proxy } = both;
    const error = await failure(proxy.find("8"), "application", /^No order 8$/);
    assert.deepEqual(
      [error.applicationCode, error.status, error.data, error.cause],
      ["NO_SUCH_ORDER", 404, { id: "8", since }, undefined],
    );
    assert.ok(isDeclaredError(error, proxy.find) && isDeclaredError(error, proxy.find, "NO_SUCH_ORDER"));
    assert.ok(!isDeclaredError(error, proxy.find, "UPSTREAM") && !isDeclaredError(error, proxy.plain));

    const changes = [];
    both.consumer.on("connection", (event) => changes.push(event));
    const down = await failure(proxy.find("down"), "application", /^The warehouse is down$/);
    assert.deepEqual([down.status, down.data], [502, undefined]);
    assert.equal(await proxy.find("7"), "found");
    assert.deepEqual([changes, logged.filter(({ message }) => /threw/.test(message))], [[], []]);

    const undeclared = await failure(proxy.plain("8"), "application", /^The call failed/);
    assert.deepEqual([undeclared.status, undeclared.data], [undefined, undefined]);
    assert.equal(logged.find(({ message }) => message === "A handler threw").errorId, undeclared.errorId);
  });
}

for (const route of STREAM_ROUTES) {
  Deno.test(`a declared error ends a stream over ${route}`, async () => {
    await using both = await pairOver(route, Orders, orders);
    for (const count of [0, 3]) {
      const items = [];
      const error = await failure(Array.fromAsync(both.proxy.watch(count), (n) => items.push(n)), "application");
      assert.ok(isDeclaredError(error, both.proxy.watch, "NO_SUCH_ORDER"));
      assert.deepEqual([items.length, error.data], [count, { id: "w", since }]);
    }
  });
}

Deno.test("curl gets the declared status, code and data", async () => {
  await using provider = await serve(Orders, orders, { protocol: { name: "http" }, on: anyApp() });
  const response = await post(provider, "test.Orders/find", ["8"]);
  assert.equal(response.status, 404);
  assert.deepEqual(await response.json(), {
    status: "404",
    code: "application",
    message: "No order 8",
    applicationCode: "NO_SUCH_ORDER",
    data: { id: "8", since: since.toISOString() },
    declaredStatus: 404,
  });
});

for (const strict of [true, false]) {
  Deno.test(`a nested call's declared error is not the outer method's own, with strict ${strict}`, async () => {
    await using inner = await pair(Orders, orders);
    const viaFilter = {
      name: "nested",
      side: "provider",
      invoke: (call, next) => call.args[0] === "filter" ? inner.proxy.find("8") : next(call),
    };
    const relay = {
      ...orders,
      find: (id) =>
        inner.proxy.find(id).catch((error) => Promise.reject(id === "own" ? missing(error.data.id) : error)),
      watch: (count) => inner.proxy.watch(count),
    };
    await using outer = await pair(contract(strict), relay, { provider: app().filter(viaFilter) });
    const { find, watch } = outer.proxy;
    for (const call of [() => find("8"), () => find("filter"), () => Array.fromAsync(watch(1))]) {
      const error = await failure(call(), "application", strict ? /^The call failed/ : /^No order/);
      assert.ok(!isDeclaredError(error, find));
      assert.equal(error.applicationCode, strict ? undefined : "NO_SUCH_ORDER");
    }
    assert.ok(isDeclaredError(await failure(find("own"), "application"), find));
  });

  Deno.test(`a filter's error and an error class's code can be declared ones, with strict ${strict}`, async () => {
    const guard = {
      name: "guard",
      side: "provider",
      invoke: (call, next) => call.args[0] === "guarded" ? Promise.reject(Orders.errors.FORBIDDEN()) : next(call),
    };
    const find = (how) =>
      Promise.reject(
        how === "class"
          ? Object.assign(new Error("select 1"), { code: "UPSTREAM" })
          : new RpcError("application", "By hand", { applicationCode: "UPSTREAM" }),
      );
    await using both = await pair(contract(strict), { ...orders, find }, { provider: app().filter(guard) });
    assert.equal((await failure(both.proxy.plain("guarded"), "application", /^FORBIDDEN$/)).status, 403);
    assert.equal((await failure(both.proxy.find("class"), "application", strict ? /warehouse/ : /select/)).status, 502);
    assert.equal((await failure(both.proxy.find("hand"), "application", /^By hand$/)).status, 502);
  });
}

Deno.test("redactErrors lets declared errors through", async () => {
  await using both = await pair(contract(false), orders, { service: { redactErrors: true } });
  assert.equal((await failure(both.proxy.find("8"), "application", /^No order 8$/)).status, 404);
  await failure(both.proxy.plain("8"), "application", /^The call failed$/);
});

Deno.test("a declared error whose data cannot be sent does not pass as declared", async () => {
  const find = () => Promise.reject(Orders.errors.NO_SUCH_ORDER({ id: () => {}, since }));
  await using both = await pair(contract(false), { ...orders, find });
  assert.ok(!isDeclaredError(await failure(both.proxy.find("8"), "application"), both.proxy.find));
});

Deno.test("declared 4xx errors do not make a provider an outlier, and 5xx errors do", async () => {
  let thrown = () => missing("x");
  await using good = await serve(Orders, orders);
  await using alsoGood = await serve(Orders, orders);
  await using picky = await serve(Orders, { ...orders, find: () => Promise.reject(thrown()) });
  const ejected = [];
  await using consumer = app();
  consumer.on("outlier", (event) => event.ejected && ejected.push(event.address));
  const url = [good, alsoGood, picky].map((provider) => provider.addresses()[0]).join(";");
  const proxy = await new ReferenceConfig({ interface: Orders, url, loadbalance: "roundrobin" }).get(consumer);
  for (let i = 0; i < 300; i++) await proxy.find("7").catch(() => {});
  assert.deepEqual(ejected, []);
  thrown = () => Orders.errors.UPSTREAM();
  for (let i = 0; i < 3000 && ejected.length === 0; i++) await proxy.find("7").catch(() => {});
  assert.deepEqual(ejected, picky.addresses());
});

Deno.test("a Java exception class can be an error's data, and one under throws passes a strict contract", async () => {
  const NoFunds = java.object("com.example.NoFundsException", { balance: java.int() });
  const Frozen = java.object("com.example.FrozenException", { days: java.int() });
  const Bank = defineService("test.Bank", {
    pay: { args: [java.string()], errors: { NO_FUNDS: { status: 409, data: NoFunds } }, throws: [Frozen] },
  }, { strict: true });
  const thrown = {
    declared: Bank.errors.NO_FUNDS({ balance: 3 }, { message: "Too little" }),
    byClass: java.exception(NoFunds, "Too little", { balance: 3 }),
    frozen: java.exception(Frozen, "Frozen", { days: 2, secret: "s" }),
  };
  await using both = await pairOver("dubbo", Bank, { pay: (how) => Promise.reject(thrown[how]) });
  for (const how of ["declared", "byClass"]) {
    const error = await failure(both.proxy.pay(how), "application", /^Too little$/);
    assert.ok(isDeclaredError(error, both.proxy.pay, "NO_FUNDS") && java.isException(error, NoFunds));
    assert.equal(error.data.balance, 3);
  }
  const frozen = await failure(both.proxy.pay("frozen"), "application", /^Frozen$/);
  assert.ok(java.isException(frozen, Frozen));
  assert.deepEqual([frozen.data.days, frozen.data.secret], [2, undefined]);
});

Deno.test("a service's definition lists its declared errors", () => {
  const stored = JSON.stringify(describeService(serviceId(Orders.name), "shop", Orders.methods.values()));
  const [find] = definitionSchema.parse(JSON.parse(stored)).methods;
  assert.deepEqual(
    find.errors.map(({ code, status, data }) => [code, status, data?.required]),
    [["FORBIDDEN", 403, undefined], ["NO_SUCH_ORDER", 404, ["id", "since"]], ["UPSTREAM", 502, undefined]],
  );
});

Deno.test("a contract that cannot work is refused with the fix", () => {
  const refused = [
    [{ errors: ["GONE"] }, {}, /errors must be like/],
    [{ errors: { GONE: 410 } }, {}, /"GONE": describe it with an object/],
    [{ errors: { GONE: { status: 200 } } }, {}, /from 400 to 599/],
    [{ errors: { GONE: { staus: 410 } } }, {}, /did you mean "status"/],
    [{ errors: { GONE: { data: {} } } }, {}, /Standard Schema/],
    [{ errors: { "not found": {} } }, {}, /a code is a letter/],
    [{ oneway: true, errors: { GONE: {} } }, {}, /no reply/],
    [{}, { strict: true }, /write args: \[\]/],
    [{ args: [], stream: true }, { strict: true }, /with yields/],
    [{}, { stict: true }, /did you mean "strict"/],
    [{}, { strict: "false" }, /true or false/],
  ];
  for (const [spec, options, reason] of refused) assert.throws(() => defineService("a", { m: spec }, options), reason);
});

Deno.test("a code that two methods declare with different messages has each method's own", async () => {
  const Shop = defineService("test.TwoMessages", {
    order: { errors: { MISSING: { message: "No such order" } } },
    invoice: { errors: { MISSING: { message: "No such invoice" } } },
  });
  const fail = (message) => Promise.reject(Shop.errors.MISSING(undefined, { message }));
  await using both = await pairOver("tcp", Shop, { order: fail, invoice: fail });
  assert.equal((await failure(both.proxy.order(), "application")).message, "No such order");
  assert.equal((await failure(both.proxy.invoice(), "application")).message, "No such invoice");
  assert.equal((await failure(both.proxy.order("Gone"), "application")).message, "Gone");
});
