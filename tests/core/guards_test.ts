import assert from "node:assert/strict";
import { Bootstrap, defineService, ReferenceConfig, RpcContext, withOptions } from "../../mod.ts";
import { app, failure, pair, serve } from "../support/apps.ts";

const Vault = defineService("Vault", { open: {}, erase: {} });
const ref = { open: () => RpcContext.current().peer.identity ?? "nobody", erase: () => "erased" };
const pass = (call, next) => next(call);

async function callAs(provider, credentials, method = "open") {
  await using consumer = app();
  const vault = await new ReferenceConfig({ interface: Vault, url: provider.addresses()[0], credentials }).get(
    consumer,
  );
  return await vault[method]();
}

Deno.test("hooks given in separate calls all apply", async () => {
  const connection = { connection: (_peer, credentials) => credentials === "key" && "ada" };
  const call = { call: ({ method }) => method.name !== "erase" };
  for (const [first, second] of [[connection, call], [call, connection]]) {
    await using provider = await serve(Vault, ref, { on: app().authenticate(first).authenticate(second) });
    await failure(callAs(provider, undefined), "unauthorized");
    await failure(callAs(provider, "key", "erase"), "unauthorized");
    assert.equal(await callAs(provider, "key"), "ada");
  }
});

Deno.test("a caller must pass every hook of a kind, and keeps the latest identity", async () => {
  class Accounts {
    #names = { a: "ada", b: "bob", c: "cy" };
    connection(_peer, credentials) {
      return this.#names[credentials] ?? false;
    }
  }
  const on = app().authenticate(new Accounts())
    .authenticate({ connection: ({ identity }) => identity !== "bob", call: ({ method }) => method.name !== "erase" })
    .authenticate({ connection: ({ identity }) => identity === "cy" ? "admin" : undefined, call: () => true });
  await using provider = await serve(Vault, ref, { on });
  assert.deepEqual([await callAs(provider, "a"), await callAs(provider, "c")], ["ada", "admin"]);
  for (const credentials of ["b", "z"]) await failure(callAs(provider, credentials), "unauthorized");
  await failure(callAs(provider, "a", "erase"), "unauthorized");
});

Deno.test("a hook that would never run is refused", () => {
  const hook = () => false;
  for (
    const [given, message] of [
      [{ call: hook, connect: hook }, /rename "connect" to "connection"/],
      [{ call: hook, onConnection: hook }, /rename "onConnection"/],
      [{ connection: hook, calls: hook }, /rename "calls" to "call"/],
      [{ connection: hook, call: "deny" }, /call must be a function/],
      [hook, /takes/],
      [null, /takes/],
      [{}, /takes/],
    ]
  ) assert.throws(() => new Bootstrap().authenticate(given), message);
  new Bootstrap().authenticate({ call: hook, lookUp: hook, connections: new Map() });
});

Deno.test("a filter or extension that would never run is refused, with the fix", () => {
  const filter = { name: "guard", invoke: pass };
  for (
    const [given, message] of [
      [{ filters: [{ ...filter, side: "server" }] }, /side "server": use "provider" or "consumer"/],
      [{ filters: [{ ...filter, side: "" }] }, /side ""/],
      [{ filters: [{ ...filter, order: "first" }] }, /order .* must be a number/],
      [{ filters: [{ ...filter, auto: "false" }] }, /true or false/],
      [filter, /give a filter to \.filter\(\)/],
      [{ filter: [filter] }, /no "filter"; did you mean "filters"/],
      [{ filters: [], loadbalancers: {} }, /did you mean "loadBalancers"/],
      [{ interceptors: [filter] }, /no "interceptors"; known: filters/],
      [{ filters: filter }, /must be an array/],
      [{ filters: [undefined] }, /needs a name/],
      [{ routers: [() => {}] }, /object of functions/],
      [{ routers: new Map() }, /object of functions/],
      [{ clusters: { mine: {} } }, /object of functions/],
      [Promise.resolve({ filters: [filter] }), /await it/],
    ]
  ) assert.throws(() => new Bootstrap().use(given), message);
  new Bootstrap().use({}, { name: "audit", seen: [], filters: [filter] });
});

Deno.test("other input that would be ignored is refused", async () => {
  assert.throws(() => new Bootstrap().on("conection", () => {}), /did you mean "connection"/);
  assert.throws(() => new Bootstrap().logger(console.log), /needs the methods/);
  assert.throws(() => defineService("A", { pay: { idempotent: "false" } }), /true or false/);
  await using both = await pair(Vault, ref);
  assert.throws(() => withOptions(both.proxy, { attachments: new Map([["a", "b"]]) }), /Object.fromEntries/);
  assert.throws(() => withOptions(both.proxy, { detached: "no" }), /true or false/);
});

Deno.test("a registry whose address is unset gets a warning, and N/A does not", async () => {
  const logged = [];
  await using _app = await app(logged).registry({ id: "unset", address: undefined }).registry("N/A").start();
  assert.deepEqual(logged.filter(({ level }) => level === "warn").map(({ registry }) => registry), ["unset"]);
});
