import assert from "node:assert/strict";
import * as fc from "fast-check";
import { defineService, RpcError } from "../../mod.ts";
import { decodeValue, encodeBody, encodeValue, ValueDecoder } from "../../src/wire/cbor/codec.ts";
import { app, serve } from "../support/apps.ts";
import { anyValue, damaged } from "../support/arbitraries.ts";
import { holds } from "../support/property.ts";
import { MAGIC, RawPeer, T } from "../support/raw_peer.ts";

const hex = (text) => Uint8Array.fromHex(text.replaceAll(" ", ""));
const list = (length, item) => Array.from({ length }, (_, i) => item(i));
const RECEIVER = { maxDepth: 64, payload: Infinity, packed: true, tables: true, values: true };
const packed = (value, receiver?) => new Uint8Array(encodeBody(value, { ...RECEIVER, ...receiver }));

/** As a frame's body is decoded: where it lies, between bytes that would end or prolong it. */
function decodeBetween(body, maxDepth) {
  const chunk = new Uint8Array([9, 0xfc, ...body, 0xff, 1, 1, 1]).subarray(1);
  return new ValueDecoder().decode(chunk, maxDepth, false, 1, 1 + body.length);
}

/** Three times, since both ends treat a key differently as they come to know it. JSON shows the order of keys. */
function assertArrives(value) {
  const asJson = (it) => JSON.stringify(it, (_, item) => typeof item === "bigint" ? `${item}` : item);
  const first = packed(value);
  for (let time = 0; time < 3; time++) {
    const bytes = packed(value);
    const arrived = decodeBetween(bytes, 64);
    assert.equal(bytes[0], first[0]);
    assert.deepEqual(arrived, value);
    assert.equal(asJson(arrived), asJson(value));
  }
}

const anyUnit = fc.constantFrom(
  "a",
  "Z",
  "\0",
  "\x7f",
  "\x80",
  "é",
  "\u07ff",
  "名",
  "\ufeff",
  "\ufffd",
  "😀",
  "\ud83d",
);
const anyText = fc.oneof(
  fc.string({ maxLength: 140, size: "max" }),
  fc.string({ unit: anyUnit, maxLength: 30 }),
  fc.string({ unit: fc.constantFrom("a", "é", "名", "😀"), maxLength: 140, size: "max" }),
);
const anyRecords = fc.array(anyText.filter((key) => key !== "__proto__"), { minLength: 1, maxLength: 8 }).chain((
  keys,
) => fc.array(fc.dictionary(fc.constantFrom(...keys), fc.oneof(anyText, anyValue), { noNullPrototype: true })));

Deno.test("a packed body has the bytes that the specification shows", () => {
  const value = [{ id: 1, name: "Ada" }, { id: 2, name: "王芳" }];
  const bytes = hex("fc 82 a2 626964 01 646e616d65 7c03 a2 7e00 02 7e01 7d02 416461 e78e8be88ab3 00000003 00000006");
  assert.deepEqual(packed(value), bytes);
  assert.deepEqual(decodeValue(bytes, 2), value);
});

Deno.test("packing changes no value, key or order of keys", async () => {
  await holds(fc.property(fc.oneof(anyValue, anyRecords), assertArrives), 400);
});

Deno.test("texts arrive whole wherever a piece of their pool ends", async () => {
  await holds(fc.property(fc.array(anyText, { minLength: 60, maxLength: 90 }), assertArrives), 40);
  for (let shift = 0; shift < 4; shift++) assertArrives([`é${"a".repeat(shift)}`, ...list(40, () => "😀".repeat(63))]);
});

Deno.test("keys of every length keep their meaning, however many come between two uses", () => {
  assertArrives(list(3, () => Object.fromEntries(list(70, (i) => ["k".repeat(i), i]))));
  assertArrives(list(3, () => Object.fromEntries(list(24, (i) => [`${"名".repeat(i)}ab`, i]))));
  // 256 keys have numbers at a time, and each end remembers 4,096.
  for (const between of [254, 255, 256, 257, 5000]) {
    const entries = (round) => list(between, (i) => [`${round % 2}-${i}`, i]);
    assertArrives(list(3, (id) => ({ id, others: Object.fromEntries(entries(id)) })));
    assertArrives(list(3, (id) => ({ id, others: entries(id).map(([key, i]) => ({ [key]: i })) })));
  }
});

Deno.test("numbered keys stand for at most a MiB: a writer spells the rest, and a reader refuses more", () => {
  const key = "k".repeat(63);
  const rows = list(2 ** 14 + 50, (i) => ({ [key]: i }));
  assert.deepEqual(decodeValue(packed(rows), 2), rows);
  const uses = (count) => hex(`fc 9f a1 783f ${"6b".repeat(63)} 00 ${"a1 7e00 00".repeat(count)} ff 0000000000000000`);
  assert.equal(decodeValue(uses(2 ** 14), 2).length, 2 ** 14 + 1);
  assert.throws(() => decodeValue(uses(2 ** 14 + 1), 2), /stand for too much/);
});

Deno.test("a key takes a number whatever the size of its head, but not if it is long or pooled", () => {
  const body = `fc 82 a4 7c01 00 7841 ${
    "6b".repeat(65)
  } 00 790001 61 00 780162 00 a2 7e01 01 7e00 02 70 00000001 00000000`;
  for (let time = 0; time < 3; time++) {
    assert.deepEqual(decodeValue(hex(body), 2), [{ p: 0, ["k".repeat(65)]: 0, a: 0, b: 0 }, { b: 1, a: 2 }]);
  }
});

Deno.test("a value that fails, or a getter that encodes another, leaves no key or text behind", () => {
  assert.throws(() => packed([{ id: "left" }, { id: () => {} }]), /\[1\]\.id/);
  assert.throws(() => packed(list(3, () => JSON.parse('{"__proto__":1}'))), /__proto__/);
  const row = {
    id: "outer",
    get inner() {
      return decodeValue(packed({ other: "x", id: "y" }), 64);
    },
  };
  assert.deepEqual(
    decodeValue(packed([row, row]), 64),
    list(2, () => ({ id: "outer", inner: { other: "x", id: "y" } })),
  );
});

Deno.test("a value that fits the payload limit only unpacked goes unpacked", () => {
  const value = list(1000, () => "a");
  const { length } = encodeValue(value);
  assert.deepEqual(packed(value, { payload: length }), new Uint8Array(encodeValue(value)));
  assert.throws(() => packed(value, { payload: length - 1 }), { code: "too_large" });
});

Deno.test("hostile packed bodies are refused", () => {
  for (
    const [bytes, reason] of [
      ["", /cut short/],
      ["9f 01", /cut short/],
      ["a1 6161", /cut short/],
      ["c1", /cut short/],
      ["fc 01", /cut short/],
      ["fc 01 ffffffff 00000000", /cut short/],
      ["fc 01 00000000 ffffffff", /cut short/],
      ["fc 82 01 00000000 00000000", /cut short/],
      ["fc 01 01 00000000 00000000", /bytes follow/],
      ["fc 7c01 6162 00000002 00000000", /bytes follow/],
      ["fc 7c03 6162 00000002 00000000", /more text than its pool/],
      ["fc 7d01 6162 00000002 00000000", /more text than its pool/],
      ["fc a1 7e00 01 00000000 00000000", /key number/],
      ["fc 7e00 00000000 00000000", /not well-formed/],
      ["fc a1 7c09 01 5f5f70726f746f5f5f 00000009 00000000", /__proto__/],
      ["fc a1 695f5f70726f746f5f5f 01 00000000 00000000", /__proto__/],
      ["fc 81 81 81 7c00 00000000 00000000", /too deeply/],
      ["7c00", /not well-formed/],
      ["a2 6161 01 7e00 02", /not well-formed/],
    ]
  ) {
    // A body just before has had keys and texts, which the next must not reach.
    decodeValue(packed({ secret: "text" }), 2);
    for (let time = 0; time < 3; time++) {
      assert.throws(() => decodeBetween(hex(bytes), 2), { code: "serialization", message: reason }, bytes);
    }
  }
  assert.throws(() => decodeValue(packed(list(2 ** 20, () => ({ a: 1 }))), 2), /too many objects/);
});

Deno.test("damaged packed bodies give a value or a serialization error, and leave the decoder fit", async () => {
  const rows = list(3, (id) => ({ id, name: "Zoë", city: "Leeds" }));
  await holds(
    fc.property(damaged(anyRecords.map((value) => packed(value))), (bytes) => {
      try {
        decodeValue(bytes, 8);
      } catch (error) {
        assert.ok(error instanceof RpcError && error.code === "serialization");
      }
      assert.deepEqual(decodeValue(packed(rows), 8), rows);
      assert.deepEqual(Object.keys(Object.prototype), []);
    }),
    400,
  );
});

const Echo = defineService("test.Echo", { echo: {} });

Deno.test("a provider packs only for a consumer that offered it", async () => {
  await using provider = await serve(Echo, { echo: (value) => value });
  for (
    const [features, first] of [[["packed", "values", "tables"], 0xfc], [["packed"], 0x88], [["tables"], 0xd9], [
      [],
      0x88,
    ]]
  ) {
    using peer = await RawPeer.dial(provider.addresses()[0]);
    await peer.send({ type: T.HELLO, id: MAGIC, value: { version: 1, features } });
    await peer.next();
    await peer.send({ type: T.ROUTE, value: ["test.Echo", "", "", "echo"] });
    await peer.send({ type: T.CALL, id: 1, value: [list(8, (id) => ({ id }))] });
    assert.equal((await peer.nextBytes()).body[0], first);
  }
});

Deno.test("a consumer packs only for a provider that accepted it", async () => {
  for (const [features, first] of [[["packed", "values"], 0xfc], [[], 0x81]]) {
    using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
    const url = `tcp://127.0.0.1:${listener.addr.port}`;
    await using consumer = await app().reference({ interface: Echo, url, lazy: true, timeout: 20_000 }).start();
    const result = consumer.getCache().get(Echo).echo("hi");
    using peer = new RawPeer(await listener.accept());
    await peer.next();
    await peer.send({ type: T.WELCOME, id: MAGIC, value: { version: 1, maxCalls: 9, features } });
    await peer.next();
    const { id, body } = await peer.nextBytes();
    assert.equal(body[0], first);
    await peer.send({ type: T.RESULT, id, value: 1 });
    await result;
  }
});
