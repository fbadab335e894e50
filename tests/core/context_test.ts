import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { cpSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { pathToFileURL } from "node:url";
import WebSocket from "ws";
import { z } from "zod";
import { contextKey, defineService, ReferenceConfig, RpcContext, withOptions } from "../../mod.ts";
import { testCall } from "../../src/testing/mod.ts";
import { app, failure, pair, serve } from "../support/apps.ts";
import { ROOT } from "../support/process.ts";
import { anyApp, pairOver, post, REMOTE_ROUTES, STREAM_ROUTES } from "./routes.ts";

const user = contextKey("user");
const trace = contextKey("trace");
const Probe = defineService("test.Probe", {
  look: { args: [z.unknown().optional()], returns: z.unknown() },
  follow: { yields: z.unknown() },
});
/** Both methods give what `see` gives, after a pause. */
const probe = (see) => ({
  look: (argument) => Promise.resolve().then(() => see(argument)),
  async *follow() {
    yield see();
    await new Promise((resolve) => setTimeout(resolve));
    yield see();
  },
});
const providerFilter = (invoke) => ({ name: "test", side: "provider", invoke });

for (const route of REMOTE_ROUTES) {
  Deno.test(`hooks and filters hand values to handlers over ${route}, and attachments are not headers`, async () => {
    let calls = 0;
    const provider = anyApp()
      .authenticate({ connection: (peer, name) => (user.set(peer, name), true) }, { strict: true })
      .authenticate({ connection: (peer) => user.get(peer) === "ada" }, { strict: true })
      .filter(providerFilter((call, next) => {
        const copy = { ...call, args: [], peer: { ...call.peer, identity: "changed" } };
        if (calls++ === 0) trace.set(copy, "first");
        return next(copy);
      }));
    const see = () => {
      const { peer, attachments } = RpcContext.current();
      return [user.get(), trace.find() ?? "none", attachments["x-user"], peer.headers.get("x-user") ?? "none"];
    };
    await using both = await pairOver(route, Probe, probe(see), { provider, reference: { credentials: "ada" } });
    const proxy = withOptions(both.proxy, { attachments: { "x-user": "root" } });
    // With JSON an attachment travels as a header, which a proxy in between can then replace.
    const header = route === "http with JSON" ? "root" : "none";
    assert.deepEqual(await proxy.look(), ["ada", "first", "root", header]);
    assert.deepEqual(await proxy.look(), ["ada", "none", "root", header]);
  });
}

for (const route of STREAM_ROUTES) {
  Deno.test(`a stream's handler sees a filter's values and AsyncLocalStorage over ${route}`, async () => {
    const storage = new AsyncLocalStorage();
    let calls = 0;
    const provider = app().filter(providerFilter((call, next) => {
      trace.set(call, ++calls);
      return storage.run(`store ${calls}`, () => next(call));
    }));
    await using both = await pairOver(route, Probe, probe(() => [trace.get(), storage.getStore()]), { provider });
    const seen = await Promise.all([1, 2].map(() => Array.fromAsync(both.proxy.follow())));
    assert.deepEqual(seen, [[[1, "store 1"], [1, "store 1"]], [[2, "store 2"], [2, "store 2"]]]);
  });
}

Deno.test("a nested call inherits no value, and a missing one is named", async () => {
  const provider = app().authenticate({ call: (call) => void (call.args[0] && user.set(call, "ada")) });
  await using both = await pairOver("in-process", Probe, probe((nest) => nest ? both.proxy.look() : user.get()), {
    provider,
  });
  await failure(both.proxy.look(true), "application", /Nothing set "user"/);
});

Deno.test("only true admits under a strict hook", async () => {
  const verdicts = [undefined, null, "yes", 1, {}, false, true];
  const provider = app().authenticate({ call: ({ args }) => Promise.resolve(verdicts[args[0]]) }, { strict: true });
  await using both = await pair(Probe, probe(() => "in"), { provider });
  for (let i = 0; i < 6; i++) await failure(both.proxy.look(i), "unauthorized");
  assert.equal(await both.proxy.look(6), "in");
  const forgetful = app().authenticate({ connection() {} }, { strict: true });
  await failure(pair(Probe, probe(() => "in"), { provider: forgetful }), "unauthorized");
  assert.throws(() => app().authenticate({ call() {} }, { stict: true }), /strict: true/);
});

Deno.test("an HTTP call reads cookies and sets response headers, also when it fails", async () => {
  const logged = [];
  const on = anyApp(logged).authenticate({
    connection(peer) {
      peer.responseHeaders.append("set-cookie", "seen=1");
      return peer.cookies.has("id");
    },
  }, { strict: true });
  const see = (fail) => {
    const { peer } = RpcContext.current();
    peer.responseHeaders.append("set-cookie", "a=1; Expires=Thu, 01 Jan 2099 00:00:00 GMT");
    peer.responseHeaders.set("cache-control", "no-store");
    peer.responseHeaders.set("content-length", "1");
    if (fail) throw new Error("failed");
    return [[...peer.cookies], JSON.stringify(peer).includes("first")];
  };
  await using provider = await serve(Probe, probe(see), { protocol: { name: "http" }, on });
  const cookie = 'id=first; name="a%20b"; id=second; odd=%=; bare; __proto__=x';
  const bodies = [];
  for (const fail of [false, true]) {
    const response = await post(provider, "test.Probe/look", [fail], { cookie });
    assert.deepEqual(response.headers.getSetCookie(), ["seen=1", "a=1; Expires=Thu, 01 Jan 2099 00:00:00 GMT"]);
    assert.equal(response.headers.get("cache-control"), "no-store");
    bodies.push(await response.json());
  }
  assert.deepEqual(bodies[0], [[["id", "first"], ["name", "a b"], ["odd", "%="], ["__proto__", "x"]], false]);
  assert.deepEqual(logged.find(({ message }) => message === "Left out response headers").names, ["content-length"]);
  const refused = await post(provider, "test.Probe/look", []);
  await refused.body.cancel();
  assert.deepEqual([refused.status, refused.headers.getSetCookie()], [401, ["seen=1"]]);
});

/** Passes a WebSocket on as a proxy would, with headers of its own on the upgrade. */
function gateway(target, headers) {
  const closed = Promise.withResolvers();
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const upstream = new WebSocket(target, { headers });
    await new Promise((resolve) => upstream.once("open", resolve));
    const { socket, response } = Deno.upgradeWebSocket(request);
    socket.onmessage = ({ data }) => upstream.send(new Uint8Array(data));
    socket.binaryType = "arraybuffer";
    socket.onclose = () => upstream.close();
    upstream.on("message", (data) => socket.send(data)).on("close", closed.resolve);
    return response;
  });
  return {
    url: `ws://127.0.0.1:${server.addr.port}`,
    [Symbol.asyncDispose]: () => closed.promise.then(() => server.shutdown()),
  };
}

for (const listen of [true, false]) {
  Deno.test(`a WebSocket's calls see the upgrade's headers, ${listen ? "listening" : "mounted"}`, async () => {
    const see = () => {
      const { headers, cookies, responseHeaders } = RpcContext.current().peer;
      return [headers.get("x-forwarded-user"), cookies.get("id"), responseHeaders];
    };
    const protocol = listen ? { name: "ws" } : { name: "ws", listen, port: undefined };
    await using provider = await serve(Probe, probe(see), { protocol });
    await using host = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, provider.fetch);
    const target = listen ? provider.addresses()[0] : `ws://127.0.0.1:${host.addr.port}`;
    await using proxied = gateway(target, { "x-forwarded-user": "ada", cookie: "id=7" });
    await using consumer = app();
    const proxy = await new ReferenceConfig({ interface: Probe, url: proxied.url }).get(consumer);
    const forging = withOptions(proxy, { attachments: { "x-forwarded-user": "root", cookie: "id=0" } });
    assert.deepEqual(await forging.look(), ["ada", "7", undefined]);
  });
}

Deno.test("a second copy of the package shares contexts, keys, views and errors", async () => {
  mkdirSync(`${ROOT}/.cache`, { recursive: true });
  const folder = mkdtempSync(`${ROOT}/.cache/second-copy-`);
  let other;
  try {
    for (const part of ["mod.ts", "src"]) cpSync(`${ROOT}/${part}`, `${folder}/${part}`, { recursive: true });
    other = await import(pathToFileURL(`${folder}/mod.ts`).href);
  } finally {
    rmSync(folder, { recursive: true });
  }
  assert.notEqual(other.RpcContext, RpcContext);
  const key = other.contextKey("key");
  const Other = other.defineService("test.Other", {
    tell: { args: [], errors: { TOLD: { data: z.array(z.string()) } } },
  }, { strict: true });
  const tell = () => Promise.reject(Other.errors.TOLD([key.get(), other.RpcContext.current().attachments.tenant]));
  const provider = app().authenticate({ connection: (peer) => key.set(peer, "set") });
  await using both = await pair(Other, { tell }, { provider });
  const error = await failure(other.withOptions(both.proxy, { attachments: { tenant: "a" } }).tell(), "application");
  assert.ok(other.isDeclaredError(error, both.proxy.tell, "TOLD"));
  assert.deepEqual(error.data, ["set", "a"]);
});

Deno.test("a token that was asked for and is missing brings a warning", async () => {
  const cases = [
    [{ token: undefined }, {}, 1],
    [{ token: "" }, {}, 1],
    [{}, { token: undefined }, 1],
    [{}, {}, 0],
    [{ token: false }, { token: undefined }, 0],
    [{ token: undefined }, { token: "shared" }, 0],
  ];
  for (const [service, defaults, warnings] of cases) {
    const logged = [];
    await using _ = await serve(Probe, probe(() => 0), { service, on: app(logged).provider(defaults) });
    const found = logged.filter(({ level, message }) => level === "warn" && /token/.test(message));
    assert.equal(found.length, warnings, Deno.inspect([service, defaults]));
  }
});

Deno.test("a handler can be called directly in a test call", async () => {
  const abort = new AbortController();
  const handlers = probe(() => {
    const { peer, attachments, replyAttachments, signal } = RpcContext.current();
    replyAttachments.seen = "yes";
    peer.responseHeaders.set("x-seen", "yes");
    return [user.get(), peer.cookies.get("id"), peer.identity, attachments.tenant, signal.aborted];
  });
  const options = { headers: { cookie: "id=7" }, attachments: { tenant: "a" }, peer: { identity: 1 } };
  using call = testCall({ ...options, signal: abort.signal, timeout: 60_000 });
  user.set(call, "ada");
  assert.deepEqual(await call.run(() => handlers.look()), ["ada", "7", 1, "a", false]);
  assert.deepEqual([call.replyAttachments.seen, call.peer.responseHeaders.get("x-seen")], ["yes", "yes"]);
  assert.ok(call.deadline > Date.now());
  const items = await call.run(() => Promise.resolve(handlers.follow()));
  assert.equal((await items.next()).value.at(-1), false);
  abort.abort();
  assert.equal((await items.next()).value.at(-1), true);
  assert.throws(() => RpcContext.current(), /No call is being served/);
  assert.throws(() => testCall({ header: {} }), /did you mean "headers"/);
});
