import assert from "node:assert/strict";
import { z } from "zod";
import { defineService, isDeclaredError, ReferenceConfig, RpcContext, withOptions } from "../../mod.ts";
import { app, cancelled, collect, deferred, pair, Shop, shop, sleep, streamOf, until } from "./support.ts";

/** Resolves once `read()` has stayed the same over several round trips. */
async function settled(proxy, read) {
  for (let last, same = 0; same < 10; last = read()) {
    await proxy.$echo(0);
    same = read() === last ? same + 1 : 0;
  }
  return read();
}

export const WRAPPER_CASES = {
  async "unary calls carry values, overloads and $echo"() {
    await using both = await pair(Shop, shop(), {
      service: { group: "a", version: "1.0" },
      reference: { group: "a", version: "1.0" },
    });
    const value = { text: "é😀", at: new Date(5), bytes: Uint8Array.of(1), list: [1.5, null] };
    assert.deepEqual(await both.proxy.echo(value), value);
    assert.equal((await both.proxy.echo("x".repeat(3e6))).length, 3e6);
    assert.equal(await both.proxy.add(1, 2), 3);
    assert.equal(await both.proxy.addTexts("a", "b"), "a b");
    assert.deepEqual(await collect(both.proxy.addMany(2)), [2, 4]);
    assert.equal(await both.proxy.$echo("hi"), "hi");
  },

  async "all three kinds of stream work, plain and in gzip"() {
    for (const compression of [undefined, "gzip"]) {
      await using both = await pair(Shop, shop(), { consumer: app({ compression }) });
      const long = "x".repeat(100_000);
      assert.equal((await collect(both.proxy.count(3000))).at(-1), 3000);
      assert.deepEqual(await collect(both.proxy.count(0)), []);
      assert.equal(await both.proxy.sum(10, streamOf(1, 2, 3)), 16);
      assert.equal(await both.proxy.sum(10, streamOf()), 10);
      assert.deepEqual(await collect(both.proxy.chat(streamOf("a", null, long))), ["a", null, long]);
      assert.equal(await both.proxy.echo(long), long);
    }
  },

  async "a slow reader holds back its stream in either direction, and no other call"() {
    const made = { provider: 0, consumer: 0 };
    const ended = { provider: deferred(), consumer: deferred() };
    async function* endless(side) {
      try {
        while (++made[side]) yield "x".repeat(50_000);
      } finally {
        ended[side].resolve();
      }
    }
    async function* chat(items) {
      yield (await items[Symbol.asyncIterator]().next()).value;
      await cancelled();
    }
    await using both = await pair(Shop, shop({ count: () => endless("provider"), chat }));
    for (
      const [side, items] of [["provider", both.proxy.count(0)], ["consumer", both.proxy.chat(endless("consumer"))]]
    ) {
      await items.next();
      assert.ok(await settled(both.proxy, () => made[side]) < 100, `the ${side} made ${made[side]} items`);
      await items.return();
      await ended[side].promise;
    }
  },

  async "errors keep their type, in a stream after its items"() {
    async function* count() {
      yield 1;
      throw Object.assign(new RangeError("no more €"), { code: "E1", data: { at: 1 } });
    }
    await using both = await pair(Shop, shop({ count }));
    const error = await both.proxy.pay().catch((error) => error);
    assert.ok(isDeclaredError(error, both.proxy.pay, "NO_FUNDS"));
    assert.equal(error.data.missing, 5n);
    const items = both.proxy.count(0);
    assert.equal((await items.next()).value, 1);
    await assert.rejects(items.next(), {
      name: "RangeError",
      message: "no more €",
      applicationCode: "E1",
      data: { at: 1 },
    });
    await assert.rejects(collect(both.proxy.count("x")), { code: "invalid_argument", neverRan: true });
    await assert.rejects(both.proxy.sum(0, streamOf(1, "x")), { code: "invalid_argument", neverRan: false });
    async function* broken() {
      yield 1;
      throw new Error("disk");
    }
    await assert.rejects(both.proxy.sum(0, broken()), { code: "cancelled", message: /input stream failed: disk/ });
  },

  async "a method that the provider lacks, or has in another shape, is refused unrun"() {
    await using both = await pair(Shop, shop());
    const Other = defineService(Shop.name, { ecco: { args: [] }, count: { args: [z.number()] }, chat: { args: [] } });
    const other = await new ReferenceConfig({ interface: Other, url: both.url }).get(both.consumer);
    await assert.rejects(other.ecco(), { code: "not_found", neverRan: true, message: /echo/ });
    await assert.rejects(other.count(1), { code: "invalid_argument", neverRan: true, message: /is server-stream/ });
    await assert.rejects(other.chat(), { code: "invalid_argument", neverRan: true });
  },

  async "attachments go both ways with their case and any text"() {
    function echo() {
      const { attachments, replyAttachments } = RpcContext.current();
      Object.assign(replyAttachments, attachments);
      return { ...attachments };
    }
    await using both = await pair(Shop, shop({ echo }));
    const attachments = { traceId: "a b", city: "Zürich 東京", "x-bin": "not base64!", empty: "" };
    let replied;
    const view = withOptions(both.proxy, { attachments, onReplyAttachments: (got) => replied = got });
    assert.deepEqual(await view.echo(0), attachments);
    assert.deepEqual(replied, attachments);
    const call = (attachments) => withOptions(both.proxy, { attachments }).echo(0);
    await assert.rejects(call({ "grpc-status": "0" }), { code: "invalid_argument", neverRan: true });
    await assert.rejects(call({ big: "x".repeat(70_000) }), { code: "too_large", neverRan: true });
    await assert.rejects(call({ big: "x".repeat(40_000) }), { code: "too_large", neverRan: false });
    assert.deepEqual(await call({}), {});
  },

  async "generic calls reach overloads and streams"() {
    await using both = await pair(Shop, shop(), { reference: { interface: Shop.name, generic: true } });
    assert.equal(await both.proxy.$invoke("add", ["int", "int"], [1, "2"]), 3);
    assert.equal(await both.proxy.$invoke("add", ["java.lang.String", "java.lang.String"], ["a", "b"]), "a b");
    assert.equal(await both.proxy.$invoke("addTexts", ["a", "b"]), "a b");
    assert.equal(await both.proxy.$invoke("sum", [1, streamOf(2, 3)]), 6);
    assert.deepEqual(await collect(both.proxy.$stream("count", [2])), [1, 2]);
    await assert.rejects(both.proxy.$invoke("pay", []), { applicationCode: "NO_FUNDS" });
  },

  async "deadlines and cancellation reach the handler"() {
    const reasons = [];
    let started;
    const wait = async () => {
      started.resolve(RpcContext.current().deadline);
      reasons.push((await cancelled()).code);
    };
    await using both = await pair(Shop, shop({ echo: wait, sum: wait }));
    for (const call of [(view) => view.echo(0), (view) => view.sum(0, streamOf(1))]) {
      const abort = new AbortController();
      started = deferred();
      const sentAt = Date.now();
      const outcome = call(withOptions(both.proxy, { signal: abort.signal, timeout: 15_000 }));
      assert.ok(Math.abs(await started.promise - sentAt - 15_000) < 2000);
      abort.abort();
      await assert.rejects(outcome, { code: "cancelled" });
    }
    await until(() => reasons.length === 2);
    await assert.rejects(withOptions(both.proxy, { timeout: 500 }).echo(0), { code: "timeout" });
    await until(() => reasons.length === 3);
    assert.deepEqual(reasons, ["cancelled", "cancelled", "timeout"]);
  },

  async "a one-way call does not wait, and outlives its consumer"() {
    const [got, release] = [deferred(), deferred()];
    async function note(text) {
      await release.promise;
      await sleep(0);
      got.resolve([text, RpcContext.current().signal.aborted]);
    }
    await using both = await pair(Shop, shop({ note }));
    await both.proxy.note("hi");
    await both.consumer.stop();
    release.resolve();
    assert.deepEqual(await got.promise, ["hi", false]);
  },

  async "a message over payload fails its own call, on either side"() {
    const long = "x".repeat(200_000);
    const ref = shop({ echo: (value) => value === "long" ? long : value });
    await using small = await pair(Shop, ref, { protocol: { payload: 100_000 } });
    await assert.rejects(small.proxy.echo(long), { code: "too_large", neverRan: true });
    await assert.rejects(small.proxy.echo("long"), { code: "too_large", neverRan: false });
    await assert.rejects(collect(small.proxy.chat(streamOf(long))), { code: "too_large" });
    assert.equal(await small.proxy.echo(1), 1);
    await using picky = await pair(Shop, ref, { reference: { payload: 100_000 } });
    await assert.rejects(picky.proxy.echo("long"), { code: "too_large", neverRan: false });
    assert.equal(await picky.proxy.echo(1), 1);
  },
};
