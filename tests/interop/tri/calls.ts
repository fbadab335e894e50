/** Each kind of call, in each direction. */
import assert from "node:assert/strict";
import { withOptions } from "../../../mod.ts";
import { fails, type Remote } from "../../dubbo/support.ts";
import { eventually } from "../../support/wait.ts";
import { collect, streamOf } from "../../triple/support.ts";
import type { JavaCall } from "./peer.ts";
import { NO_FUNDS, order } from "./services.ts";

const words = (...values: string[]) => streamOf(...values.map((value) => ({ value })));
const valuesOf = async (texts) => (await collect(texts)).map(({ value }) => value);

/** Ours, to a Java provider. */
export const CALLING_JAVA: Record<string, (proxies: Record<"orders" | "texts" | "generic", Remote>) => Promise<void>> =
  {
    async "unary calls and attachments"({ orders }) {
      assert.deepEqual(await orders.find(2n ** 60n), order(2n ** 60n));
      assert.equal(await orders.pay(1n), undefined);
      let replied;
      const view = withOptions(orders, { attachments: { traceId: "a b" }, onReplyAttachments: (got) => replied = got });
      assert.equal(await view.context(), "a b");
      assert.equal(replied.servedBy, "provider");
    },
    async exceptions({ orders }) {
      await fails(orders.pay(12n), {
        code: "application",
        name: NO_FUNDS,
        message: "too little",
        data: { missing: 2n },
      });
      await fails(orders.fail("no"), { code: "application", name: "java.lang.IllegalStateException", message: "no" });
    },
    async "generic calls"({ generic }) {
      const { id, status, tags } = await generic.$invoke("find", ["long"], [7]);
      assert.deepEqual({ id, status, tags }, { id: 7n, status: "PAID", tags: ["参"] });
      await fails(generic.$invoke("fail", ["java.lang.String"], ["no"]), {
        name: "java.lang.IllegalStateException",
        message: "no",
      });
    },
    async streams({ orders }) {
      assert.deepEqual(await collect(orders.list(300)), Array.from({ length: 300 }, (_, i) => order(BigInt(i + 1))));
      await fails(collect(orders.list(-1)), { code: "application", message: /sold out/ });
      assert.deepEqual(await collect(orders.sum(streamOf(1, 2, 3))), [6]);
      assert.deepEqual(await collect(orders.shout(streamOf("a", "b".repeat(100_000)))), ["A", "B".repeat(100_000)]);
    },
    async "deadlines and cancellation"({ orders }) {
      await fails(withOptions(orders, { timeout: 50 }).sleep(2000), { code: "timeout" });
      const before = await orders.cancelled();
      for await (const _first of orders.list(0)) break;
      await eventually(async () => await orders.cancelled() === before + 1);
    },
    async "protobuf mode"({ texts }) {
      assert.equal((await texts.upper({ value: "参a" })).value, "参A");
      await fails(texts.upper({ value: "fail" }), { code: "application", message: /no such text/ });
      assert.deepEqual(await valuesOf(texts.split({ value: "a b" })), ["a", "b"]);
      assert.equal((await texts.join(words("a", "b"))).value, "a b");
      assert.deepEqual(await valuesOf(texts.echo(words("a", "b"))), ["a", "b"]);
    },
  };

/** Java's, to our provider. `runs` counts what reached its handlers. Java retries twice, as it does by default. */
export const SERVING_JAVA: Record<string, (call: JavaCall, runs: Record<string, number>) => Promise<void>> = {
  async "unary calls and attachments"(call) {
    assert.equal(await call("find", 7), "7 PAID 1.50 [参]");
    assert.equal(await call("pay", 1), "paid");
    assert.equal(await call("context", "a b"), "a b provider");
    assert.equal(await call("echo", "there"), "there");
  },
  async "exceptions, after which no call runs again"(call, runs) {
    assert.equal(await call("pay", 12), "NoFunds 2: too little");
    assert.equal(await call("fail", "state"), "IllegalStateException: state");
    assert.equal(await call("fail", "plain"), "RuntimeException: TypeError: plain");
    assert.match(await call("fail", "mistyped"), /^RpcException: .*Orders:1.0.0.fail/);
    assert.match(await call("fail", "huge"), /^RpcException: .*payload/);
    assert.match(await call("upper", "fail"), /no such text/);
    const counts = ["12", "state", "plain", "mistyped", "huge", "upper fail"].map((key) => [key, runs[key]]);
    assert.deepEqual(counts.filter(([, count]) => count !== 1), []);
  },
  async "generic calls"(call) {
    assert.match(await call("invoke"), /^\{class=.*Orders\$Order, id=7, status=PAID, tags=\[参\], total=1.50\}$/);
    assert.equal(await call("invokeFail", "no"), "GenericException java.lang.IllegalStateException: no");
  },
  async streams(call) {
    assert.equal(await call("list", 2), "1 PAID 1.50 [参]; 2 PAID 1.50 [参]; end");
    assert.match(await call("list", -1), /^1 PAID 1.50 \[参\]; end: .*sold out/);
    assert.equal(await call("sum", 100), "5050; end");
    assert.equal(await call("shout", "in gzip"), "IN GZIP; AGAIN; end");
  },
  async "deadlines and cancellation"(call, runs) {
    assert.match(await call("late", 300), /timeout|deadline/i);
    await eventually(() => runs.late > 0 && runs.late === runs.sleep);
    assert.equal(await call("cancel"), "1 PAID 1.50 [参]");
    await eventually(() => runs.cancelled === 1);
  },
  async "protobuf mode"(call) {
    assert.equal(await call("upper", "a"), "A");
    assert.equal(await call("split", "a b"), "a; b; end");
    assert.equal(await call("join", "a b"), "a b; end");
    assert.equal(await call("echoes", "a b"), "a; b; end");
  },
};
