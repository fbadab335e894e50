import assert from "node:assert/strict";
import { z } from "zod";
import { defineService, RpcContext, withOptions } from "../../mod.ts";
import { aborted, app, failure, NATIVE_PROTOCOLS, pair } from "../support/apps.ts";
import { eventually, sleep } from "../support/wait.ts";

const Streams = defineService("test.Streams", {
  produce: { stream: true },
  consume: { receives: z.number(), returns: z.unknown() },
  relay: { args: [z.string()], receives: z.number(), yields: z.string() },
});

const numbers = (count) => ReadableStream.from(Array(count).keys());

function endless(state, item = (n) => n) {
  return async function* () {
    try {
      while (true) yield item(state.made = (state.made ?? 0) + 1);
    } finally {
      state.cleaned = true;
    }
  };
}

/** The service over one of the protocols, or in-process. */
async function open(name, ref, options = {}) {
  ref = { produce() {}, consume() {}, relay() {}, ...ref };
  if (name !== "local") return await pair(Streams, ref, { protocol: { name }, ...options });
  const both = await app().service({ interface: Streams, ref, scope: "local" }).reference({
    interface: Streams,
    ...options.reference,
  }).start();
  return {
    provider: both,
    consumer: both,
    proxy: both.getCache().get(Streams),
    [Symbol.asyncDispose]: () => both.stop(),
  };
}

/** Waits until the producer has stopped making items. */
async function stalled(state) {
  await eventually(async () => state.made > 0 && state.made === await sleep(50).then(() => state.made));
}

for (const name of [...NATIVE_PROTOCOLS, "local"]) {
  Deno.test(`${name}: server, client and two-way streams carry more than one window, in order`, async () => {
    await using both = await open(name, {
      produce: numbers,
      consume: (items) => Array.fromAsync(items),
      async *relay(prefix, items) {
        for await (const n of items) yield prefix + n;
      },
    });
    const all = [...Array(3000).keys()];
    assert.deepEqual(await Array.fromAsync(both.proxy.produce(3000)), all);
    assert.deepEqual(await both.proxy.consume(numbers(3000)), all);
    assert.deepEqual(await Array.fromAsync(both.proxy.relay("#", numbers(3000))), all.map((n) => `#${n}`));
    assert.deepEqual([await Array.fromAsync(both.proxy.produce(0)), await both.proxy.consume(numbers(0))], [[], []]);
  });

  Deno.test(`${name}: a slow reader holds the producer back, and leaving runs its cleanup`, async () => {
    for (const [size, most] of [[1, 513], [300_000, 6]]) {
      const state = {};
      await using both = await open(name, { produce: endless(state, () => new Uint8Array(size)) });
      const stream = both.proxy.produce();
      await stream.next();
      await stalled(state);
      assert.ok(state.made <= most, `${state.made} items were made`);
      await stream.return();
      await eventually(() => state.cleaned === true);
    }
  });

  Deno.test(`${name}: an error ends a stream after its items, with the reply's attachments`, async () => {
    await using both = await open(name, {
      async *produce() {
        yield 1;
        await sleep(1);
        RpcContext.current().replyAttachments.at = "2";
        throw new RangeError("broke");
      },
    });
    let replied;
    const stream = withOptions(both.proxy, { onReplyAttachments: (a) => replied = a }).produce();
    assert.equal((await stream.next()).value, 1);
    assert.equal((await failure(stream.next(), "application", /broke/)).name, "RangeError");
    assert.deepEqual([replied, (await stream.next()).done], [{ at: "2" }, true]);
  });

  Deno.test(`${name}: a stream has no deadline unless one is set for it`, async () => {
    let cleaned = 0;
    await using both = await open(name, {
      async *produce() {
        try {
          yield await sleep(60).then(() => "late");
          await aborted(RpcContext.current().signal);
        } finally {
          cleaned++;
        }
      },
    }, { reference: { timeout: 10 } });
    const stream = both.proxy.produce();
    assert.equal((await stream.next()).value, "late");
    const pending = stream.next();
    await stream.return();
    assert.equal((await pending).done, true);
    await failure(Array.fromAsync(withOptions(both.proxy, { timeout: 500 }).produce()), "timeout");
    await eventually(() => cleaned === 2);
  });

  Deno.test(`${name}: a bad input item fails the call, even if the handler hides it`, async () => {
    await using both = await open(name, { consume: (items) => Array.fromAsync(items).catch(() => "hidden") });
    await failure(both.proxy.consume(ReadableStream.from([1, "two"])), "invalid_argument", /A stream item/);
    await failure(both.proxy.consume([1]), "invalid_argument", /async iterable/);
  });
}

Deno.test("a caller that disconnects ends the provider's stream and fires its signal", async () => {
  const state = {};
  let signal;
  await using both = await open("tcp", { produce: () => (signal = RpcContext.current().signal, endless(state)()) });
  const stream = both.proxy.produce();
  await stream.next();
  await both.consumer.stop();
  await eventually(() => state.cleaned === true && signal.aborted);
  await failure(stream.next(), "cancelled");
});

Deno.test("the caller's input is read only as fast as the handler reads, and is closed when the call ends", async () => {
  const state = {};
  const finish = Promise.withResolvers();
  await using both = await open("tcp", { consume: (items) => items.next().then(() => finish.promise) });
  const call = both.proxy.consume(endless(state)());
  await stalled(state);
  assert.ok(state.made <= 513);
  finish.resolve("enough");
  assert.equal(await call, "enough");
  await eventually(() => state.cleaned === true);
});

Deno.test("a failing input stream cancels the call on both sides", async () => {
  let heard;
  await using both = await open("tcp", {
    consume: (items) => Array.fromAsync(items).catch((error) => void (heard = error.code)),
  });
  const broken = (async function* () {
    yield 1;
    throw new Error("disk gone");
  })();
  await failure(both.proxy.consume(broken), "cancelled", /disk gone/);
  await eventually(() => heard === "cancelled");
});

Deno.test("a stream that is never read sends nothing, and a stalled one does not block other calls", async () => {
  const state = {};
  await using both = await open("tcp", { produce: endless(state, () => "x".repeat(100_000)) });
  both.proxy.produce();
  await both.proxy.$echo(0);
  assert.equal(state.made, undefined);
  await Promise.all(Array.from({ length: 20 }, () => both.proxy.produce().next()));
  await stalled(state);
  assert.equal(await both.proxy.$echo(1), 1);
});

Deno.test("an item that cannot be sent, or a result that is no stream, fails the stream", async () => {
  await using both = await open("tcp", { produce: (odd) => odd ? ReadableStream.from([Symbol()]) : [1] });
  await failure(both.proxy.produce(true).next(), "serialization");
  await failure(both.proxy.produce(false).next(), "application", /async iterable/);
});

Deno.test("a provider that stops past its shutwait fails the stream, never ends it quietly", async () => {
  const state = {};
  await using both = await open("tcp", { produce: endless(state) }, { provider: app().application({ shutwait: 50 }) });
  const stream = both.proxy.produce();
  await stream.next();
  await both.provider.stop();
  await failure(Array.fromAsync(stream), "unavailable");
  await eventually(() => state.cleaned === true);
});
