import assert from "node:assert/strict";
import * as z from "zod/mini";
import { VERSION } from "../../adapters/cli/version.ts";
import { http } from "../../adapters/transport/http/mod.ts";
import { memoryTransport } from "../../adapters/transport/memory/transport.ts";
import denoJson from "../../deno.json" with { type: "json" };
import { Bootstrap, defineService, ReferenceConfig } from "../../mod.ts";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import { formatAddress, parseAddress } from "../../src/ports/address.ts";
import { nativeProtocol } from "../../src/wire/native/protocol.ts";
import { app, serve } from "../support/apps.ts";
import { fakeAdapter, FakeBackend } from "../support/fake_backend.ts";

const Greeter = defineService("Greeter", { greet: { args: [z.string()], returns: z.string() } });
const ref = { greet: (name) => `Hello ${name}` };

const pigeon = (traits) => ({
  ports: { protocols: { pigeon: { ...traits, load: () => nativeProtocol("pigeon", memoryTransport, 0) } } },
});

Deno.test("anyone's protocol can be the default, and have a path and a scheme for TLS", async () => {
  const adapter = pigeon({ preferred: true, hasPath: true, tlsScheme: "pigeons" });
  await using provider = await app().use(adapter).protocol({ port: 0, contextpath: "/loft" })
    .service({ interface: Greeter, ref }).start();
  const [url] = provider.addresses();
  assert.match(url, /^pigeon:\/\/127.0.0.1:\d+\/loft$/);
  await using consumer = app().use(adapter);
  assert.equal(await (await new ReferenceConfig({ interface: Greeter, url }).get(consumer)).greet("Ada"), "Hello Ada");

  const { protocols, references } = hostOf(consumer);
  assert.equal([...references][0].endpoints[0].provider.address.path, "/loft");
  const { parameters: _, ...secure } = parseAddress("pigeons://a:1/loft", protocols);
  assert.deepEqual(secure, { protocol: "pigeon", host: "a", port: 1, path: "/loft", tls: true });
  assert.partialDeepStrictEqual(parseAddress(formatAddress(secure), protocols), secure);
  await assert.rejects(
    serve(Greeter, ref, { on: app().use(pigeon()), protocol: { name: "pigeon", contextpath: "/a" } }),
    /path/,
  );
});

Deno.test("anyone's protocol can be mounted", async () => {
  await using provider = new Bootstrap().use({ ports: { protocols: { post: http().ports.protocols.http } } })
    .service({ interface: Greeter, ref });
  const init = { method: "POST", body: '["Ada"]', headers: { "content-type": "application/json" } };
  assert.equal(await (await provider.fetch(new Request("http://localhost/Greeter/greet", init))).json(), "Hello Ada");
  assert.deepEqual(provider.addresses(), []);
});

const registered = (backend, logged) => app(logged).use(http(), fakeAdapter({ a: backend })).registry("fake://a");

Deno.test("a mounted provider is reached through the registry, under its path", async () => {
  const backend = new FakeBackend();
  await using provider = registered(backend);
  const route = (request, info) =>
    new URL(request.url).pathname.startsWith("/rpc/")
      ? provider.fetch(request, info)
      : new Response(null, { status: 404 });
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, route);
  const where = { advertisedHost: "127.0.0.1", advertisedPort: server.addr.port };
  await serve(Greeter, ref, { on: provider, protocol: { name: "http", listen: false, contextpath: "rpc/", ...where } });
  await using consumer = registered(backend);
  assert.equal(await (await new ReferenceConfig({ interface: Greeter }).get(consumer)).greet("Ada"), "Hello Ada");
});

Deno.test("a mounted provider can be listed with TLS, and warns if it cannot be listed", async () => {
  for (
    const [protocol, listed] of [
      [{ name: "http", advertisedPort: 443 }, ["https://rpc.example:443/rpc"]],
      [{ name: "ws", advertisedPort: 8443, advertisedTls: true }, ["wss://rpc.example:8443/rpc"]],
      [{ name: "ws", advertisedPort: 443, advertisedTls: false }, ["ws://rpc.example:443/rpc"]],
      [{ name: "http" }, []],
    ]
  ) {
    const [backend, logged] = [new FakeBackend(), []];
    await using _provider = await serve(Greeter, ref, {
      on: registered(backend, logged),
      protocol: { listen: false, contextpath: "/rpc", advertisedHost: "rpc.example", ...protocol },
    });
    assert.deepEqual([...backend.records.values()].map(({ address }) => formatAddress(address)), listed);
    assert.equal(logged.some(({ message }) => message.includes("is not registered")), listed.length === 0);
  }
});

Deno.test("the catalog describes a zod/mini contract", async () => {
  await using provider = await serve(Greeter, ref);
  await using consumer = app();
  const catalog = new ReferenceConfig({ interface: "dunnart.Catalog", generic: true, url: provider.addresses()[0] });
  const [{ methods: [{ args, returns }] }] = await (await catalog.get(consumer)).$invoke("services");
  assert.deepEqual([args[0].type, returns.type], ["string", "string"]);
});

Deno.test("the command line's version is the package's", () => {
  assert.equal(VERSION, denoJson.version);
});
