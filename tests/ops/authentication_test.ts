import assert from "node:assert/strict";
import { dubbo } from "../../adapters/transport/dubbo/mod.ts";
import { nats } from "../../adapters/registry/nats/mod.ts";
import { http } from "../../adapters/transport/http/mod.ts";
import { defineService, ReferenceConfig, RpcContext, RpcError, withOptions } from "../../mod.ts";
import { app, failure, serve } from "../support/apps.ts";
import { startNats } from "../support/nats.ts";

const Vault = defineService("test.Vault", { read: {}, erase: {}, watch: { stream: true } });

const everything = (logged = []) => app(logged).use(http(), dubbo());

function vault() {
  const ran = [];
  const run = () => {
    const { method, peer, attachments } = RpcContext.current();
    ran.push(method.name);
    return { identity: peer.identity ?? null, sawToken: "token" in attachments };
  };
  const watch = async function* () {
    yield run();
  };
  return { ran, ref: { read: run, erase: run, watch } };
}

/** One call by a new reference. A refusal may come as it connects, or with the call. */
async function attempt(consumer, settings, method = "read") {
  const reference = new ReferenceConfig({ interface: Vault, ...settings });
  try {
    const result = (await reference.get(consumer))[method]();
    return await (method === "watch" ? Array.fromAsync(result) : result);
  } finally {
    await reference.destroy();
  }
}

for (const name of ["tcp", "ws", "http", "dubbo"]) {
  Deno.test(`${name}: the connection hook admits by credentials, and the call hook sees its verdict`, async () => {
    const { ran, ref } = vault();
    const [logged, peers] = [[], []];
    const on = everything(logged).authenticate({
      connection(peer, credentials) {
        peers.push(peer);
        if (credentials === "s3cret-broken") throw new Error(`Cannot look up ${credentials}`);
        if (credentials === "s3cret-old") throw new RpcError("unauthorized", "That key has expired");
        return Promise.resolve({ "s3cret-reader": "reader", "s3cret-admin": "admin" }[credentials] ?? false);
      },
      call: ({ method, peer }) => method.name === "read" || peer.identity === "admin",
    });
    await using provider = await serve(Vault, ref, { on, protocol: { name } });
    await using consumer = everything(logged).application("front");
    const as = (credentials, method) => attempt(consumer, { url: provider.addresses()[0], credentials }, method);

    for (const credentials of [undefined, "s3cret-wrong", "s3cret-broken"]) {
      const error = await failure(as(credentials), "unauthorized", /refused the connection/);
      assert.doesNotMatch(Deno.inspect(error), /s3cret/);
    }
    await failure(as("s3cret-old"), "unauthorized", /That key has expired/);
    await failure(as("s3cret-reader", "erase"), "unauthorized", /refused the call/);
    if (name === "tcp" || name === "ws") await failure(as("s3cret-reader", "watch"), "unauthorized");
    assert.deepEqual(ran, []);

    assert.equal((await as("s3cret-reader")).identity, "reader");
    assert.equal((await as("s3cret-admin", "erase")).identity, "admin");
    assert.deepEqual([peers[0].protocol, peers[0].application], [name, "front"]);
    assert.match(peers[0].address, /^127\.0\.0\.1:\d+$/);
    assert.ok(logged.some(({ message }) => message === "The authentication hook threw"));
    assert.doesNotMatch(Deno.inspect(logged, { depth: 9, iterableLimit: 1000 }), /s3cret/);
  });

  Deno.test(`${name}: only the service's own token gets in, and the handler never sees it`, async () => {
    const { ran, ref } = vault();
    const logged = [];
    await using provider = await serve(Vault, ref, {
      on: everything(logged),
      protocol: { name },
      service: { token: "s3cret" },
    });
    await using consumer = everything(logged);
    const [url] = provider.addresses();
    for (const token of [undefined, "s3cre", "s3crets3cret", "S3CRET"]) {
      assert.doesNotMatch(
        (await failure(attempt(consumer, { url, token }), "unauthorized", /token/)).message,
        /s3cre/i,
      );
    }
    assert.deepEqual(ran, []);
    assert.equal((await attempt(consumer, { url, token: "s3cret" })).sawToken, false);
    assert.equal((await attempt(consumer, { url: `${url}?token=s3cret` })).sawToken, false);
    assert.doesNotMatch(Deno.inspect(logged, { depth: 9 }), /s3cre/i);
  });
}

Deno.test("a made-up token reaches consumers through the registry only, and no service behind", async () => {
  await using server = await startNats();
  await using behind = await serve(Vault, vault().ref);
  const on = app().use(nats()).registry(server.address);
  const ref = { ...vault().ref, read: () => attempt(on, { url: behind.addresses()[0] }) };
  await using provider = await serve(Vault, ref, { on, service: { token: true } });
  await using consumer = app().use(nats()).registry(server.address);
  assert.equal((await attempt(consumer, {})).sawToken, false);
  await failure(attempt(consumer, { url: provider.addresses()[0], token: "true" }), "unauthorized");
});

Deno.test("the call hook comes before limits and filters, and covers probes, the catalog and in-process calls", async () => {
  const seen = [];
  const on = app().filter({ name: "spy", side: "provider", invoke: (call, next) => (seen.push("filter"), next(call)) })
    .authenticate({
      call({ service, method, peer, attachments }) {
        seen.push(`${peer.protocol} ${service.name}.${method.name}`);
        return attachments.pass === "yes";
      },
    });
  await using provider = await serve(Vault, vault().ref, { on, service: { tps: 1, tpsInterval: 600_000 } });
  await using consumer = app();
  const generic = (name) =>
    new ReferenceConfig({ interface: name, generic: true, url: provider.addresses()[0] }).get(consumer);
  const remote = await generic("test.Vault");
  await failure(remote.$echo(1), "unauthorized");
  await failure((await generic("dunnart.Catalog")).$invoke("services"), "unauthorized");
  await failure(attempt(provider, {}), "unauthorized");
  await withOptions(remote, { attachments: { pass: "yes" } }).$invoke("read");
  assert.deepEqual(seen, [
    "tcp test.Vault.$echo",
    "tcp dunnart.Catalog.services",
    "local test.Vault.read",
    "tcp test.Vault.read",
    "filter",
  ]);
});
