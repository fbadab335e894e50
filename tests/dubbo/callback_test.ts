import assert from "node:assert/strict";
import { java } from "../../adapters/java/types/mod.ts";
import { http } from "../../adapters/transport/http/mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { defineService, ReferenceConfig, RpcContext, withOptions } from "../../mod.ts";
import { serviceParameters } from "../../src/bootstrap/provider/announcement.ts";
import { eventually } from "../support/wait.ts";
import { Feed, Listener, newListener, TypeScriptFeed } from "./feed.ts";
import { application, fails, pair, providerOf, refer } from "./support.ts";

Deno.test("callbacks: the provider calls the consumer's object until it is released", async () => {
  const feed = new TypeScriptFeed();
  await using both = await pair(Feed, feed);
  const [listener, other] = [newListener(), newListener()];
  await both.proxy.watch("a", listener);
  await both.proxy.watch("b", listener);
  await both.proxy.watch("c", other);
  assert.equal(feed.listeners.get("a"), feed.listeners.get("b"));
  assert.equal(await both.proxy.push("a", "abc"), "gave 5");
  assert.equal(await both.proxy.push("a", "fail"), "threw it broke");
  assert.equal(await both.proxy.unwatch("a", listener), true);
  assert.match(await both.proxy.push("b", "abc"), /released/);
  assert.equal(await feed.listeners.get("c")!.changed("", "1.5"), 1n);
  await fails(feed.listeners.get("c")!.changed("", "no number"), { code: "invalid_argument", neverRan: true });
});

Deno.test("callbacks: a call has a deadline and attachments, and ends with its connection", async () => {
  const feed = new TypeScriptFeed();
  await using both = await pair(Feed, feed);
  const contexts: ReturnType<typeof RpcContext.current>[] = [];
  const changed = () => (contexts.push(RpcContext.current()), new Promise(() => {}));
  await both.proxy.watch("a", { changed });
  const listener = feed.listeners.get("a")!;
  await fails(withOptions(listener, { timeout: 20, attachments: { a: "b" } }).changed("", "1"), { code: "timeout" });
  const cut = fails(listener.changed("", "1"), { code: "unavailable", neverRan: false });
  await eventually(() => contexts.length === 2);
  assert.deepEqual(contexts[0].attachments, { a: "b" });
  await both.consumer.stop();
  await cut;
  assert(contexts[1].signal.aborted);
  await fails(listener.changed("", "1"), { code: "unavailable", neverRan: true, message: /disconnected/ });
});

Deno.test("callbacks: a connection holds 1,024 objects, and has as many calls to them in flight", async () => {
  const feed = new TypeScriptFeed();
  await using both = await pair(Feed, feed);
  const { promise, resolve } = Promise.withResolvers<bigint>();
  const listeners = Array.from({ length: 1024 }, () => ({ changed: () => promise }));
  await Promise.all(listeners.map((listener) => both.proxy.watch("a", listener)));
  await fails(both.proxy.watch("a", newListener()), { code: "limit_exceeded", neverRan: true, message: /release/ });
  await both.proxy.watch("a", listeners[0]);
  await both.proxy.unwatch("b", listeners[1]);
  await both.proxy.watch("b", newListener());

  const call = () => feed.listeners.get("a")!.changed("", "1");
  const calls = listeners.map(call);
  await fails(call(), { code: "limit_exceeded", neverRan: true });
  resolve(1n);
  assert.deepEqual(new Set(await Promise.all(calls)), new Set([1n]));
});

Deno.test("callbacks: an argument that is not one is refused on either side", async () => {
  await using both = await pair(Feed, new TypeScriptFeed());
  await fails(both.proxy.watch("a", { chnged() {} }), { code: "invalid_argument", message: /no method changed/ });
  await fails(both.proxy.watch("a", null), { code: "invalid_argument", neverRan: true });
  const unaware = defineService(Feed.name, { watch: { args: [java.string(), java.any()] } });
  const call = (await refer(both.consumer, unaware, both.url)).watch("a", null);
  await fails(call, { code: "invalid_argument", neverRan: true, message: /watch\.1\.callback=true/ });
});

Deno.test("callbacks: other protocols refuse one by name, and a call takes the protocol that can", async () => {
  await using provider = await providerOf(Feed, new TypeScriptFeed()).use(tcp(), http())
    .protocol({ name: "tcp", port: 0 }).protocol({ name: "http", port: 0 }).start();
  await using consumer = await application().use(tcp(), http()).start();
  for (const name of ["tcp", "http"]) {
    const feed = await refer(consumer, Feed, provider.addresses().find((url) => url.startsWith(name))!);
    const message = new RegExp(`watch takes a callback, which the ${name} protocol cannot carry`);
    await fails(feed.watch("a", newListener()), { code: "invalid_argument", neverRan: true, message });
  }
  const feed = await refer(consumer, Feed, provider.addresses().join(";"), { loadbalance: "roundrobin" });
  for (const key of "abc") await feed.watch(key, newListener());
  assert.equal(await feed.push("c", "abc"), "gave 5");
});

Deno.test("callbacks: they work in-process", async () => {
  await using provider = await providerOf(Feed, new TypeScriptFeed()).start();
  const feed = await new ReferenceConfig({ interface: Feed, scope: "local" }).get(provider);
  const listener = newListener();
  await feed.watch("a", listener);
  assert.equal(await feed.push("a", "fail"), "threw it broke");
  assert.equal(await feed.unwatch("a", listener), true);
});

Deno.test("callbacks: a provider publishes them as Java does", () => {
  const published = serviceParameters(Feed, [], undefined);
  assert.deepEqual([published["watch.1.callback"], published["unwatch.1.callback"]], ["true", "false"]);
  assert.equal(published.callbacks, "1024");
});

Deno.test("callbacks: one that is not a method's own argument cannot be declared", () => {
  const callback = java.callback(Listener);
  assert.throws(() => java.list(callback as never), /only a method's argument/);
  assert.throws(() => defineService("a.B", { get: { returns: callback } }), /only an argument/);
  assert.throws(() => java.callback(Feed), /watch has a stream or a callback/);
  assert.throws(() => java.callback({} as never), /defineService/);
});
