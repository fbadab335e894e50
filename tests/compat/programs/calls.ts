/** Makes each kind of call to each address, then stops the provider. It prints each case's failure, or null. */

import assert from "node:assert/strict";
import { Bootstrap, ReferenceConfig, withOptions } from "@dunnart/rpc";
import { allAdapters } from "@dunnart/rpc/all";
import { inspect, Peer, peer, sleep } from "./services.ts";

const { addresses, pid } = JSON.parse(Deno.args[0]);
const PATIENCE = 30_000;

const PLAIN_VALUES = [
  [null, true, false, 0, -1, 1.5, 2 ** 31, Number.MAX_SAFE_INTEGER],
  ["", "é漢字🙂", "nul\0inside", "🙂".repeat(40_000)],
  { list: [1, [2, [3]]], record: { empty: {}, none: [] } },
  new Date("2031-05-06T07:08:09.123Z"),
  Uint8Array.from({ length: 1_500_000 }, (_, index) => index),
];
const CBOR_VALUES = [
  [undefined, { key: undefined }, NaN, -Infinity],
  [0n, 2n ** 53n + 1n, -(2n ** 100n)],
  [new Map([[1, "one"], ["1", {}]]), new Set([1, "a"]), new Float64Array([1.5]), new Int16Array([-2])],
];
const TABLE = Array.from({ length: 200 }, (_, id) => ({ id, at: new Date(id), owner: { name: `n${id}` } }));

const app = await new Bootstrap().use(...allAdapters()).application("front").start();

function refer(url, settings) {
  const { group, version, token } = peer;
  const patient = { timeout: PATIENCE, connectTimeout: PATIENCE };
  return new ReferenceConfig({ interface: Peer, group, version, token, url, ...patient, ...settings }).get(app);
}

async function sees(proxy, id, event) {
  const giveUpAt = Date.now() + PATIENCE;
  while (!(await proxy.seen(id)).includes(event)) {
    assert.ok(Date.now() < giveUpAt, `The provider never saw "${event}"`);
    await sleep(10);
  }
}

async function carries(proxy, values) {
  for (const value of values) {
    assert.deepEqual(await proxy.mirror(value), value);
    assert.equal(await proxy.inspect(value), inspect(value));
  }
}

async function* streamOf(items) {
  yield* items;
}

const UNARY_CASES = {
  values: ({ proxy, protocol }) => carries(proxy, [...PLAIN_VALUES, ...protocol === "dubbo" ? [] : CBOR_VALUES]),
  tables: ({ proxy }) => carries(proxy, [TABLE, { rows: TABLE, ragged: [...TABLE, { other: 1 }] }]),
  async "Java's types"({ proxy }) {
    assert.equal(await proxy.price(2n ** 60n, "1.50"), `bigint ${2n ** 60n} at 1.50`);
  },
  async errors({ proxy, url }) {
    const thrown = { name: "RangeError", message: "Out of stock", applicationCode: "E_STOCK", data: { left: 0 } };
    await assert.rejects(proxy.fail(), { code: "application", neverRan: false, ...thrown });
    await assert.rejects(proxy.greet(7), { code: "invalid_argument" });
    await assert.rejects((await refer(url, { token: "wrong" })).greet("Ada"), { code: "unauthorized" });
    await assert.rejects((await refer(url, { version: "9" })).greet("Ada"), { code: "not_found", neverRan: true });
  },
  async attachments({ proxy }) {
    let reply;
    const options = { attachments: { tenantId: "订单" }, onReplyAttachments: (given) => reply = given };
    const { tenant, application } = await withOptions(proxy, options).context();
    assert.deepEqual([tenant, application, reply.servedBy], ["订单", "front", "größe"]);
  },
  async "generic calls and the echo"({ proxy, url }) {
    const generic = await refer(url, { interface: "compat.Peer", generic: true });
    assert.deepEqual([await generic.$invoke("greet", ["Ada"]), await proxy.$echo("alive")], ["Hello Ada", "alive"]);
  },
  async "one-way"({ proxy, id }) {
    await proxy.note(id);
    await sees(proxy, id, "noted");
  },
  async cancellation({ proxy, id }) {
    const controller = new AbortController();
    const view = withOptions(proxy, { signal: controller.signal, timeout: 0 });
    const rejected = assert.rejects(view.hang(id), { code: "cancelled" });
    await sees(proxy, id, "started");
    controller.abort();
    await rejected;
    await sees(proxy, id, "aborted");
  },
  async deadlines({ proxy, id }) {
    const { timeLeft } = await withOptions(proxy, { timeout: 100_000 }).context();
    assert.ok(timeLeft > 100_000 - PATIENCE && timeLeft <= 100_100, `The handler had ${timeLeft} ms`);
    // On a busy machine a short deadline can pass before the handler starts.
    for (let timeout = 100; (await proxy.seen(id)).length === 0; timeout *= 2) {
      await assert.rejects(withOptions(proxy, { timeout }).hang(id), { code: "timeout" });
    }
    await sees(proxy, id, "aborted");
  },
};

const STREAM_CASES = {
  async "streams, longer than a window"({ proxy }) {
    const numbers = Array.from({ length: 3000 }, (_, n) => n);
    assert.deepEqual(await Array.fromAsync(proxy.count(3000)), numbers);
    assert.equal(await proxy.sum(streamOf(numbers)), 2999 * 1500);
    assert.deepEqual(await Array.fromAsync(proxy.shout(streamOf(["a", "b"]))), ["A", "B"]);
  },
  async "streams that fail or are left"({ proxy, id }) {
    await assert.rejects(Array.fromAsync(proxy.failAfter(2)), { code: "application", message: "The source dried up" });
    for await (const _ of proxy.forever(id)) break;
    await sees(proxy, id, "closed");
  },
};
const STREAMING = new Set(["tcp", "ws"]);

const results = {};

async function record(name, work) {
  results[name] = await work.then(() => null, (error) => String(error.stack).slice(0, 2000));
}

const targets = [];
for (const url of addresses) targets.push({ url, protocol: url.split(":")[0], proxy: await refer(url) });

for (const target of targets) {
  const cases = { ...UNARY_CASES, ...STREAMING.has(target.protocol) && STREAM_CASES };
  for (const [name, run] of Object.entries(cases)) {
    const id = `${target.protocol}: ${name}`;
    await record(id, run({ ...target, id }));
  }
}

const stops = targets.map(async ({ proxy, protocol }) => {
  assert.equal(await proxy.outlastStop(protocol), "finished");
  await assert.rejects(proxy.greet("late"), { neverRan: true });
});
const recorded = stops.map((stop, index) => record(`${targets[index].protocol}: graceful stop`, stop));
for (const { proxy, protocol } of targets) await sees(proxy, protocol, "started");
Deno.kill(pid, "SIGTERM");
await Promise.all(recorded);

await app.stop();
console.log(JSON.stringify(results));
