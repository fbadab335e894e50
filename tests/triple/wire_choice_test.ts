/** Which form a `tri://` address is called in. */
import assert from "node:assert/strict";
import { z } from "zod";
import { Bootstrap, defineService, ReferenceConfig, RpcContext } from "../../mod.ts";
import { allAdapters } from "../../adapters/all.ts";
import { java } from "../../adapters/java/types/mod.ts";
import { http } from "../../adapters/transport/http/mod.ts";
import { triple } from "../../adapters/transport/triple/mod.ts";
import { commands } from "../cli/support.ts";
import { app, collect, Notes, notes, pair, Shop, shop } from "./support.ts";

const ref = shop({ echo: () => RpcContext.current().peer.protocol });
const consumerWith = (...adapters) =>
  new Bootstrap().use(...adapters).consumer({ timeout: 20_000, connectTimeout: 20_000 });

async function proxyOn(consumer, port, contract = Shop) {
  return await new ReferenceConfig({ interface: contract, url: `tri://127.0.0.1:${port}` }).get(consumer);
}

Deno.test("the order of use never chooses the wire", async () => {
  await using both = await pair(Shop, ref);
  const choices = [[[http()], "http"], [[http(), triple()], "tri"], [[http(), ...allAdapters()], "tri"]];
  for (const [adapters, expected] of choices) {
    for (const ordered of [adapters, adapters.toReversed()]) {
      await using consumer = consumerWith(...ordered);
      assert.equal(await (await proxyOn(consumer, both.port)).echo(0), expected);
    }
  }
});

Deno.test("an http provider is called in its own form, on its own port or mounted in an HTTP/2 server", async () => {
  await using provider = await app().use(http()).protocol({ name: "http", port: 0 })
    .service({ interface: Shop, ref }).start();
  const fetch = (request, info) => provider.fetch(request, info);
  await using mounted = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, fetch);
  for (const port of [new URL(provider.addresses()[0]).port, mounted.addr.port]) {
    for (const adapters of [[triple()], allAdapters()]) {
      await using consumer = consumerWith(...adapters);
      const proxy = await proxyOn(consumer, port);
      assert.deepEqual([await proxy.add(1, 2), await proxy.echo(0)], [3, "http"]);
      await assert.rejects(collect(proxy.count(1)));
    }
  }
});

Deno.test("allAdapters() keeps JSON for another server's methods that declare no Java types", async () => {
  const types = [];
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const type = request.headers.get("content-type");
    if (request.url.includes("/Java/")) types.push(type);
    return type?.includes("grpc") ? new Response(null, { status: 503 }) : Response.json("a");
  });
  const Java = defineService("Java", { guessed: { returns: z.string() }, typed: { returns: java.string() } });
  for (const adapters of [allAdapters(), [triple(), ...allAdapters()]]) {
    await using consumer = consumerWith(...adapters);
    const proxy = await proxyOn(consumer, server.addr.port, Java);
    for (const method of ["guessed", "typed"]) await proxy[method]().catch(() => {});
  }
  assert.deepEqual(types.map((type) => type.includes("grpc") ? "grpc" : "json"), ["json", "grpc", "grpc", "grpc"]);
});

Deno.test("the command line calls wrapped and protobuf methods, and streams", async () => {
  const { ok } = commands();
  await using wrapped = await pair(Shop, shop());
  await using plain = await pair(Notes, notes());
  assert.match(await ok(["call", "-u", wrapped.url, Shop.name, "count", "2"]), /^1\s+2\s*$/);
  assert.match(await ok(["call", "-u", plain.url, "test.Notes", "echo", '{"text":"hello"}']), /hello/);
});
