import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { defineService, RpcError } from "../../mod.ts";
import { decodeValue, encodeValue, ValueDecoder } from "../../src/wire/cbor/codec.ts";
import { app, NATIVE_PROTOCOLS, pair, serve } from "../support/apps.ts";
import { anyValue, damaged } from "../support/arbitraries.ts";
import { holds } from "../support/property.ts";
import { MAGIC, RawPeer, T } from "../support/raw_peer.ts";

const hex = (text) => Uint8Array.fromHex(text.replaceAll(" ", ""));
const list = (length, row) => Array.from({ length }, (_, i) => row(i));
const withTables = (value) => new Uint8Array(encodeValue(value, undefined, true));
const tablesIn = (value) => withTables(value).toHex().split("d9d431").length - 1;

const anyKey = fc.oneof(fc.string(), fc.constantFrom("", "0", "7", "constructor", "toString", "length", "名前"))
  .filter((key) => key !== "__proto__");

/** Rows with one set of keys, whose cells may be such rows too, and now and then something else among them. */
const anyList = fc.tuple(
  fc.uniqueArray(anyKey, { maxLength: 4 }),
  fc.integer({ min: 7, max: 10 }),
  fc.array(anyValue, { minLength: 1, maxLength: 5 }),
  fc.boolean(),
  fc.option(fc.nat(9), { freq: 2 }),
).map(([keys, length, cells, nested, odd]) => {
  const row = (i, cell) => Object.fromEntries(keys.map((key, column) => [key, cell(i + column)]));
  const cell = (i) => cells[i % cells.length];
  return list(length, (i) => i === odd ? cell(i) : row(i, nested ? (at) => row(at, cell) : cell));
});

Deno.test("a list of like objects goes as a table, in the bytes that the specification shows", () => {
  const rows = list(8, (i) => ({ id: i, ok: true }));
  const bytes = hex("d9d431 a2 626964 88 0001020304050607 626f6b 88 f5f5f5f5f5f5f5f5");
  assert.deepEqual(withTables(rows), bytes);
  assert.deepEqual(decodeValue(bytes, 2), rows);
  assert.throws(() => decodeValue(bytes, 1), /nested too deeply/);
  assert.equal(tablesIn([{ page: { items: list(8, (i) => ({ id: i, owner: { name: "Ada" } })) } }]), 2);
});

Deno.test("a column of texts goes as JSON unless a text needs care, and counts as nesting all the same", async () => {
  const rows = list(8, (i) => ({ k: `${i}` }));
  assert.ok(Buffer.from(withTables(rows)).includes('["0","1","2","3","4","5","6","7"]'));
  assert.throws(() => decodeValue(withTables(rows), 1), /nested too deeply/);
  const awkward = fc.constantFrom("", "[", "{", '","', "\\", "\n", "\ufeff", "\u2028", "🙂", "x".repeat(300));
  await holds(
    fc.property(fc.array(fc.oneof(awkward, fc.string({ unit: "binary" })), { minLength: 1, maxLength: 3 }), (texts) => {
      const rows = list(12, (i) => ({ key: texts[i % texts.length] }));
      assert.deepEqual(decodeValue(withTables(rows), 2), rows);
      assert.ok(withTables(rows).length <= encodeValue(rows).length);
    }),
    500,
  );
});

Deno.test("tables change neither what arrives, with its order of keys, nor the value that was sent", async () => {
  await holds(
    fc.property(anyList, anyValue, (rows, other) => {
      const value = [{ rows, other }, rows];
      const before = new Uint8Array(encodeValue(value));
      const arrived = decodeValue(withTables(value), 64);
      assert.deepEqual(arrived, value);
      assert.deepEqual(new Uint8Array(encodeValue(arrived)), before);
      assert.deepEqual(new Uint8Array(encodeValue(value)), before);
    }),
    300,
  );
});

Deno.test("a list that a table would change, or that a peer would refuse as one, goes as an array", () => {
  const endingIn = (last) => [...list(8, () => ({ a: 1, b: 2 })), last];
  const lists = [
    ...[{ b: 2, a: 1 }, { a: 1 }, { a: 1, b: 2, c: 3 }, null, Object.create({ a: 1, b: 2 })].map(endingIn),
    endingIn(Object.assign(new Date(0), { a: 1, b: 2 })),
    list(8, () => ({})),
    list(100, () => ({ ["k".repeat(100)]: 1 })),
    list(2 ** 19 + 1, () => ({ k: 1 })),
  ];
  for (const rows of lists) assert.equal(Buffer.compare(withTables(rows), encodeValue(rows)), 0);
});

Deno.test("a list that refers to itself is refused, however wide it is", () => {
  const parent = {};
  parent.children = list(5000, () => ({ parent }));
  assert.throws(() => withTables(parent), { code: "serialization", message: /refers to itself/ });
});

Deno.test("hostile tables are refused before their rows are built, and rows count as memory", () => {
  const table = (columns) => new Uint8Array(Buffer.concat([hex("d9d431"), encodeValue(columns)]));
  const cases = [
    [table([]), /tag 54321/],
    [table({}), /no columns/],
    [table({ a: [1], b: [] }), /uneven columns/],
    ...["[[1]]", '[{"__proto__":1}]', "1", '["secret', ""].map((a) => [table({ a }), /no further \[ or {$/]),
    [table({ a: { length: 1e9 } }), /not an array/],
    [hex("d9d431 a1 695f5f70726f746f5f5f 81a0"), /__proto__/],
    [table({ ["k".repeat(1000)]: list(1000, () => 0) }), /stand for too much/],
    [table({ k: list(2 ** 19 + 1, () => 0) }), /stand for too much/],
    [hex(`82${table({ k: list(2 ** 18 + 1, () => 0) }).toHex().repeat(2)}`), /stand for too much/],
  ];
  for (const [bytes, message] of cases) assert.throws(() => decodeValue(bytes, 64), { code: "serialization", message });
  const decoder = new ValueDecoder();
  decoder.decode(table({ k: list(1000, () => 0) }), 64);
  assert.ok(decoder.lastSize > 1000 * 64);
});

Deno.test("damaged tables give a value or a serialization error, and leave the decoder fit for the next", async () => {
  const rows = list(8, (i) => ({ i, inner: new Map([[i, {}]]) }));
  await holds(
    fc.property(damaged(anyList.map(withTables)), (bytes) => {
      try {
        decodeValue(bytes, 8);
      } catch (error) {
        assert.ok(error instanceof RpcError && error.code === "serialization");
      }
      assert.deepEqual(decodeValue(withTables(rows), 8), rows);
      assert.deepEqual(Object.keys(Object.prototype), []);
    }),
    500,
  );
});

const Rows = defineService("test.Rows", { echo: {}, relay: { stream: "duplex" } });
const ref = { echo: (value) => value, relay: (items) => items };

Deno.test("a provider sends tables only to a consumer that offered them", async () => {
  await using provider = await serve(Rows, ref);
  for (const [offered, accepted] of [[["zstd", "tables"], ["tables"]], [undefined, []], ["tables", []]]) {
    using peer = await RawPeer.dial(provider.addresses()[0]);
    await peer.send({ type: T.HELLO, id: MAGIC, value: { version: 1, features: offered } });
    assert.deepEqual((await peer.next()).value.features, accepted);
    await peer.send({ type: T.ROUTE, value: ["test.Rows", "", "", "echo"] });
    await peer.send({ type: T.CALL, id: 1, value: [list(8, (id) => ({ id }))] });
    assert.equal((await peer.nextBytes()).body[0], accepted.length ? 0xd9 : 0x88);
  }
});

Deno.test("a consumer sends tables only to a provider that accepted them", async () => {
  for (const features of [["tables"], []]) {
    using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
    const url = `tcp://127.0.0.1:${listener.addr.port}`;
    await using consumer = await app().reference({ interface: Rows, url, lazy: true, timeout: 20_000 }).start();
    const result = consumer.getCache().get(Rows).echo(list(8, (id) => ({ id })));
    using peer = new RawPeer(await listener.accept());
    assert.deepEqual((await peer.next()).value.features, ["tables", "clock", "values", "packed"]);
    await peer.send({ type: T.WELCOME, id: MAGIC, value: { version: 1, maxCalls: 9, features } });
    assert.equal((await peer.next()).type, T.ROUTE);
    const { id, body } = await peer.nextBytes();
    assert.equal(body[1], features.length ? 0xd9 : 0x88);
    await peer.send({ type: T.RESULT, id, value: 1 });
    await result;
  }
});

for (const protocol of NATIVE_PROTOCOLS) {
  Deno.test(`${protocol}: lists arrive whole as arguments, results and stream items`, async () => {
    await using both = await pair(Rows, ref, { protocol: { name: protocol } });
    const rows = list(500, (i) => ({ id: BigInt(i), at: new Date(i), note: undefined, tags: ["a"] }));
    assert.deepEqual(await both.proxy.echo(rows), rows);
    assert.deepEqual(await Array.fromAsync(both.proxy.relay(ReadableStream.from([rows, rows]))), [rows, rows]);
  });
}
