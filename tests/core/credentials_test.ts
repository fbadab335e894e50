import assert from "node:assert/strict";
import { z } from "zod";
import { contextKey, defineService, ReferenceConfig, RpcContext } from "../../mod.ts";
import { aborted, failure } from "../support/apps.ts";
import { anyApp, pairOver, REMOTE_ROUTES } from "./routes.ts";

const token = contextKey("token");
const Vault = defineService("test.Vault", {
  whoami: { returns: z.string() },
  follow: { yields: z.string() },
  upload: { receives: z.number(), returns: z.string() },
});

/** A provider that admits only the token `valid`, and a client's cache that fetches it when told of a refusal. */
function world() {
  const state = {
    valid: "s3cret-1",
    cached: "s3cret-1",
    refreshes: 0,
    ran: 0,
    logged: [],
    more: Promise.withResolvers(),
  };
  state.provider = anyApp(state.logged).authenticate({
    connection: (peer, given) => (token.set(peer, given), given === state.valid),
    call: (call) => token.get(call) === state.valid,
  }, { strict: true });
  state.credentials = async ({ refused }) => {
    if (refused === undefined) return state.cached;
    state.refreshes++;
    await new Promise((resolve) => setTimeout(resolve));
    return state.cached = state.valid;
  };
  state.vault = {
    whoami: () => (state.ran++, token.get()),
    async *follow() {
      yield token.get();
      await Promise.race([state.more.promise, aborted(RpcContext.current().signal)]);
      yield token.get();
    },
    upload: () => token.get(),
  };
  state.pair = (route, reference) =>
    pairOver(route, Vault, state.vault, {
      provider: state.provider,
      reference: { credentials: state.credentials, ...reference },
    });
  return state;
}

for (const route of REMOTE_ROUTES) {
  Deno.test(`an expired token is renewed once, and no call fails or runs twice, over ${route}`, async () => {
    const state = world();
    await using both = await state.pair(route, { retries: 0 });
    assert.equal(await both.proxy.whoami(), "s3cret-1");
    state.valid = "s3cret-2";
    const answers = await Promise.all(Array.from({ length: 20 }, () => both.proxy.whoami()));
    assert.deepEqual([new Set(answers), state.refreshes, state.ran], [new Set(["s3cret-2"]), 1, 21]);
    assert.doesNotMatch(Deno.inspect([state.logged, both.consumer.explain()], { depth: 9 }), /s3cret/);
  });

  Deno.test(`a token that is stale at the start is renewed, and one that stays wrong fails, over ${route}`, async () => {
    const state = world();
    state.cached = "stale";
    await using both = await state.pair(route);
    assert.equal(await both.proxy.whoami(), "s3cret-1");
    for (const credentials of [() => "wrong", () => crypto.randomUUID(), () => undefined]) {
      const url = both.provider.addresses()[0];
      const reference = new ReferenceConfig({ interface: Vault, url, credentials, check: false, lazy: true });
      await failure((await reference.get(both.consumer)).whoami(), "unauthorized");
    }
    assert.equal(state.ran, 1);
  });
}

for (const route of ["tcp", "http with CBOR"]) {
  Deno.test(`a function that throws, hangs or gives no text is named, and tried again, over ${route}`, async () => {
    const state = world();
    await using both = await state.pair(route);
    const logged = [];
    await using consumer = anyApp(logged);
    const url = both.provider.addresses()[0];
    const refer = (credentials, more) =>
      new ReferenceConfig({ interface: Vault, url, credentials, lazy: true, retries: 0, ...more }).get(consumer);
    let answer = () => Promise.reject(new RangeError("client_secret=s3cret"));
    const proxy = await refer(() => answer());
    const thrown = await failure(proxy.whoami(), "unauthorized", /credentials function threw RangeError/);
    assert.doesNotMatch(Deno.inspect([thrown, logged], { depth: 9 }), /s3cret/);
    answer = () => ({ token: "s3cret-1" });
    await failure(proxy.whoami(), "unauthorized", /must give text/);
    answer = () => "s3cret-1";
    assert.equal(await proxy.whoami(), "s3cret-1");
    const hanging = await refer(() => new Promise(() => {}), { connectTimeout: 20 });
    await failure(hanging.whoami(), "unauthorized", /credentials function did not answer/);
  });
}

Deno.test("a renewal spares open streams, sends a stream's request again, and never an input stream", async () => {
  const state = world();
  await using both = await state.pair("ws");
  const open = both.proxy.follow();
  assert.equal((await open.next()).value, "s3cret-1");
  state.valid = "s3cret-2";
  const later = both.proxy.follow();
  assert.equal((await later.next()).value, "s3cret-2");
  state.more.resolve();
  assert.deepEqual([await Array.fromAsync(open), await Array.fromAsync(later)], [["s3cret-1"], ["s3cret-2"]]);
  state.valid = "s3cret-3";
  await failure(both.proxy.upload(ReadableStream.from([1])), "unauthorized");
  assert.equal(await both.proxy.upload(ReadableStream.from([1])), "s3cret-3");
});

Deno.test("references share a connection only if they share the function", async () => {
  const seen = [];
  const provider = anyApp().authenticate({ connection: (peer, given) => (seen.push(given), token.set(peer, given)) });
  const [ada, bob] = ["ada", "bob"].map((name) => () => name);
  await using both = await pairOver("tcp", Vault, world().vault, { provider, reference: { credentials: ada } });
  const url = provider.addresses()[0];
  for (const credentials of [bob, ada]) {
    const proxy = await new ReferenceConfig({ interface: Vault, url, credentials }).get(both.consumer);
    assert.equal(await proxy.whoami(), credentials());
  }
  assert.deepEqual(seen, ["ada", "bob"]);
});
