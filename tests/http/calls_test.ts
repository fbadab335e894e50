import assert from "node:assert/strict";
import { http } from "../../adapters/transport/http/mod.ts";
import { Bootstrap, ReferenceConfig, RpcError, withOptions } from "../../mod.ts";
import { eventually } from "../support/wait.ts";
import { CLIENTS, consume, foreignServer, post, provide, rpcError, Shop, shop } from "./support.ts";

const RICH = {
  big: -(2n ** 70n),
  at: new Date(1234567890123),
  scores: new Map([[1, 5n]]),
  tags: new Set(["a"]),
  bytes: new Uint8Array([0, 255]),
  either: new Date(0),
};

Deno.test("an error whose data cannot be sent keeps its own code", async () => {
  const thrown = new RpcError("application", "why", { applicationCode: 7, data: 1n << 100_000n });
  await using provider = await provide({ payload: 1024 }, {}, (app) => {
    app.filter({ name: "refuse", invoke: () => Promise.reject(thrown) });
  });
  await using consumer = await consume(provider.url);
  const { message, applicationCode, data } = await rpcError(consumer.shop.fail());
  assert.deepEqual([message, applicationCode, data], ["why", 7, undefined]);
});

for (const client of CLIENTS) {
  Deno.test(`${client}: values, errors and attachments arrive with nothing lost`, async () => {
    const names = { group: "grüppe %41", version: "1.0", token: "sécret" };
    await using provider = await provide({ contextpath: "/api/v1" }, names, (app) => {
      app.authenticate({ connection: (_, credentials) => credentials === "pä%20ss " && "ada" });
    });
    await using consumer = await consume(provider.url, { ...names, credentials: "pä%20ss " }, client);
    const value = { ...RICH, none: undefined, odd: [NaN, "😀"], nested: new Map([[{}, new Set()]]) };
    assert.deepEqual(await consumer.shop.same(value), value);
    assert.equal(await consumer.shop.$echo("probe"), "probe");

    const attachments = { TenantId: " 北京\r\n😀", tenantid: "", "a b": "c", host: "d" };
    let replied;
    const onReplyAttachments = (given: object) => replied = { ...given };
    const context = await withOptions(consumer.shop, { attachments, onReplyAttachments }).context();
    assert.deepEqual([context.attachments, replied], [attachments, attachments]);
    assert.ok(context.deadline > Date.now());
    assert.deepEqual([context.peer.protocol, context.peer.application, context.peer.identity], [
      "http",
      "tëst 100%",
      "ada",
    ]);

    const { code, name, message, applicationCode, data, neverRan } = await rpcError(
      withOptions(consumer.shop, { onReplyAttachments }).fail(),
    );
    assert.deepEqual(
      [code, name, message, applicationCode, data, neverRan, replied],
      ["application", "RangeError", "Sold out", "E_STOCK", { left: 0n }, false, { why: "stock" }],
    );
    const invalid = await rpcError(consumer.shop.greet(5 as never));
    assert.deepEqual([invalid.code, invalid.neverRan], ["invalid_argument", true]);
    await consumer.shop.note("one way");
    await eventually(() => provider.seen.notes[0] === "one way");

    await assert.rejects(consume(provider.url, { ...names, credentials: "wrong" }, client), /authentication hook/);
    await using tokenless = await consume(provider.url, { ...names, token: "x", credentials: "pä%20ss " }, client);
    assert.equal((await rpcError(tokenless.shop.greet("a"))).code, "unauthorized");
  });

  Deno.test(`${client}: cancellation and deadlines reach the handler`, async () => {
    await using provider = await provide();
    await using consumer = await consume(provider.url, {}, client);
    const abort = new AbortController();
    const hanging = rpcError(withOptions(consumer.shop, { signal: abort.signal }).hang());
    await eventually(() => provider.seen.hanging === 1);
    abort.abort();
    assert.equal((await hanging).code, "cancelled");
    await eventually(() => provider.seen.aborted[0] === "cancelled");
    assert.equal((await rpcError(withOptions(consumer.shop, { timeout: 300 }).hang())).code, "timeout");
    await eventually(() => provider.seen.aborted.length === provider.seen.hanging);
    assert.equal(await consumer.shop.greet("again"), "Hello again");
  });

  Deno.test(`${client}: each side keeps its own limits on size and nesting`, async () => {
    const nested = (depth: number): unknown => depth === 0 ? 1 : [nested(depth - 1)];
    const limits = { payload: 2048, maxDepth: 4 };
    for (const serialization of ["cbor", "json"]) {
      for (const [own, theirs] of [[limits, {}], [{ payload: 2 ** 23, maxDepth: 64 }, limits]]) {
        await using provider = await provide({ ...theirs, serialization });
        await using consumer = await consume(provider.url, own, client);
        const request = await rpcError(consumer.shop.greet("x".repeat(3000)));
        assert.deepEqual([request.code, request.neverRan, provider.seen.calls], ["too_large", true, 0]);
        const reply = await rpcError(consumer.shop.pad(3000));
        assert.deepEqual([reply.code, reply.neverRan], ["too_large", false]);
        assert.deepEqual(await consumer.shop.same(nested(4)), nested(4));
        assert.equal((await rpcError(consumer.shop.same(nested(5)))).code, "serialization");
      }
    }
  });
}

Deno.test("with serialization json, the contract gives values their types back", async () => {
  await using provider = await provide({ serialization: "json" });
  await using consumer = await consume(provider.url);
  assert.deepEqual(await consumer.shop.rich(RICH), RICH);
  assert.deepEqual(await consumer.shop.same([new Set([1])]), [[1]]);
  const attachments = { TenantId: "北京", "x-bin": "a" };
  assert.deepEqual((await withOptions(consumer.shop, { attachments }).context()).attachments, attachments);
  const refused = await rpcError(withOptions(consumer.shop, { attachments: { "a\r\nb": "c" } }).context());
  assert.deepEqual([refused.code, refused.neverRan], ["invalid_argument", true]);
  assert.equal((await post(provider.url, "greet", "", { "content-type": "application/cbor" })).status, 415);
});

Deno.test("many large and small calls at once each get their own reply", async () => {
  await using provider = await provide({ accepts: 20 });
  await using consumer = await consume(provider.url);
  const values = Array.from({ length: 200 }, (_, i) => i % 50 === 0 ? new Uint8Array(2 ** 20).fill(i) : i);
  assert.deepEqual(await Promise.all(values.map((value) => consumer.shop.same(value))), values);
});

Deno.test("generic calls work, and streams get an error that names the fix", async () => {
  await using provider = await provide();
  await using consumer = await consume(provider.url);
  const generic = await new ReferenceConfig({ interface: Shop.name, generic: true, url: provider.url, timeout: 20_000 })
    .get(consumer.app);
  assert.equal(await generic.$invoke("add", [1, 2]), 3);
  assert.equal((await rpcError(generic.$invoke("none", []))).code, "not_found");
  assert.match((await rpcError(generic.$invoke("count", []))).message, /stream.*use protocol ws or tcp/);
  assert.match((await rpcError(Array.fromAsync(consumer.shop.count()))).message, /stream/);
});

Deno.test("a provider mounts in another server, with no port of its own", async () => {
  await using app = new Bootstrap().use(http()).service({ interface: Shop, ref: shop().ref });
  await using server = foreignServer(app.fetch);
  await using consumer = await consume(`${server.url}/any/prefix`);
  assert.deepEqual(await consumer.shop.same(RICH), RICH);
  assert.match((await consumer.shop.context()).peer.address, /^127\.0\.0\.1:\d+$/);
  assert.deepEqual(app.addresses(), []);
});

Deno.test("a Worker's context is told of a one-way call that outlives its response", async () => {
  await using provider = await provide({ listen: false });
  const kept: Promise<unknown>[] = [];
  const init = { method: "POST", headers: { "content-type": "application/json" }, body: '["a"]' };
  const context = { waitUntil: (work: Promise<unknown>) => kept.push(work) };
  const response = await provider.app.fetch(
    new Request("https://worker.test/com.example.Shop/note", init),
    {},
    context,
  );
  await Promise.all(kept);
  assert.deepEqual([response.status, kept.length, provider.seen.notes], [202, 1, ["a"]]);
});

Deno.test("serving tri is refused with the name to use", async () => {
  await assert.rejects(provide({ name: "tri" }), /name the protocol "http"/);
});
