import assert from "node:assert/strict";
import { Encoder } from "cbor-x/encode";
import * as fc from "fast-check";
import { RpcError } from "../../mod.ts";
import { decodeValue, encodeValue, recycle } from "../../src/wire/cbor/codec.ts";
import { anyValue, damaged } from "../support/arbitraries.ts";
import { holds } from "../support/property.ts";

const hex = (text) => Uint8Array.fromHex(text.replaceAll(" ", ""));
const roundTrip = (value) => decodeValue(encodeValue(value), 64);

Deno.test("encoded bytes are exactly the message, survive later encodes, and decode from any offset", () => {
  const first = encodeValue({ a: new Uint8Array([1, 2]) });
  for (let i = 0; i < 2000; i++) encodeValue("x".repeat(i === 1000 ? 5_000_000 : i));
  assert.deepEqual(new Uint8Array(first), hex("a1 6161 420102"));
  const padded = new Uint8Array([9, 9, 9, ...first, 9]);
  const decoded = decodeValue(padded.subarray(3, -1), 64);
  padded.fill(0);
  assert.deepEqual(decoded, { a: new Uint8Array([1, 2]) });
});

Deno.test("recycling a body, even late or twice, changes no other", () => {
  const kept = [];
  for (let i = 0; i < 3000; i++) {
    const [early, held, last] = ["a", "b", "c"].map((letter) => encodeValue(letter.repeat(i % 200)));
    for (const body of [last, last, early]) recycle(body);
    kept.push(held);
  }
  kept.forEach((body, i) => assert.equal(decodeValue(body, 1), "b".repeat(i % 200)));
});

Deno.test("Maps and plain objects stay apart, empty ones too, and numeric keys stay numbers", () => {
  const value = [new Map(), {}, new Map([[1, {}], ["__proto__", new Map([[{ k: 1 }, { inner: new Map() }]])]]), {
    1: new Map(),
  }];
  assert.deepEqual(roundTrip(value), value);
});

Deno.test("integers past 32, 53 and 64 bits arrive exact, as the type that they were sent as", () => {
  const around = (bits) => [-1n, 0n, 1n].flatMap((step) => [2n ** bits + step, -(2n ** bits) + step]);
  const bigints = [0n, 31n, 32n, 53n, 63n, 64n, 200n].flatMap(around);
  const numbers = bigints.map(Number).filter(Number.isSafeInteger);
  assert.deepEqual(roundTrip([bigints, numbers]), [bigints, numbers]);
});

Deno.test("any value makes the round trip", async () => {
  await holds(
    fc.property(anyValue, (value) => {
      assert.deepEqual(roundTrip(value), value);
    }),
    500,
  );
});

Deno.test("cbor-x, which the first release uses, reads what we write and writes what we read", async () => {
  const reference = new Encoder({
    useRecords: false,
    mapsAsObjects: true,
    variableMapSize: true,
    tagUint8Array: false,
  });
  const wide = fc.dictionary(fc.stringMatching(/^[a-z]{1,9}$/), fc.nat(), { minKeys: 22, noNullPrototype: true });
  await holds(
    fc.property(fc.oneof(anyValue, wide), (value) => {
      const theirs = new Uint8Array(reference.encode(value));
      assert.deepEqual(decodeValue(theirs, 64), value);
      // Not compared with the value: cbor-x drops the byte order mark of a long text.
      assert.deepEqual(reference.decode(new Uint8Array(encodeValue(value))), reference.decode(theirs));
    }),
    500,
  );
});

Deno.test("any bytes in a text or a key are read as the engine's decoder reads them", async () => {
  const byte = fc.constantFrom(0, 0x41, 0x80, 0x9f, 0xa0, 0xbb, 0xbf, 0xc0, 0xc2, 0xdf, 0xe0, 0xed, 0xef, 0xf0, 0xff);
  await holds(
    fc.property(fc.array(byte, { maxLength: 5 }), (bytes) => {
      const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(Uint8Array.from(bytes));
      const item = [0x60 + bytes.length, ...bytes];
      assert.deepEqual(decodeValue(Uint8Array.of(0xa1, ...item, ...item), 1), { [text]: text });
    }),
    3000,
  );
});

Deno.test("a getter may encode a value of its own", () => {
  const value = {
    before: "a",
    get inner() {
      return roundTrip(["b"]);
    },
  };
  assert.deepEqual(roundTrip(value), { before: "a", inner: ["b"] });
});

Deno.test("forms that other encoders write are read, and some values change kind on the way", () => {
  const forms = {
    f93c00: 1,
    f98001: -(2 ** -24),
    f97c00: Infinity,
    fa3fc00000: 1.5,
    "9f01bf6161f6ffff": [1, { a: null }],
    d84041ff: Uint8Array.of(255),
    "3affffffff": -(2 ** 32),
    c06a323032362d30312d3032: new Date("2026-01-02"),
  };
  for (const [bytes, value] of Object.entries(forms)) assert.deepEqual(decodeValue(hex(bytes), 64), value, bytes);
  class Point {
    x = 1;
  }
  assert.deepEqual(
    roundTrip([
      new Point(),
      /a/g,
      new TypeError("t"),
      new ArrayBuffer(2),
      [1, 2].values(),
      Float32Array.of(0.5),
      Array(1),
    ]),
    [{ x: 1 }, /a/g, new TypeError("t"), new Uint8Array(2), [1, 2], Float32Array.of(0.5), [undefined]],
  );
  for (const bad of [() => {}, Symbol(), new ReadableStream()]) assert.throws(() => encodeValue(bad));
});

Deno.test("hostile values are refused before they are built", () => {
  const repeated = (head, item, count) => new Uint8Array([...hex(head), ...new Uint8Array(count).fill(item)]);
  const cases = [
    [repeated("", 0x81, 100_000), /nested too deeply/],
    [repeated("", 0xc1, 100_000), /tag 1/],
    [hex("9b ffffffffffffffff 00"), /cut short/],
    [hex("5a ffffffff 00"), /cut short/],
    [hex("a1 69 5f5f70726f746f5f5f a0"), /__proto__/],
    [hex("a1 7809 5f5f70726f746f5f5f a0"), /__proto__/],
    [hex("d81c 81 d81d 00"), /tag 28/],
    [hex("d833 84 816161 80 80 e0"), /tag 51/],
    [hex("d9dfff 83 19e000 816161 01"), /tag 57343/],
    [hex("d90103 01"), /tag 259/],
    [repeated("c2 5a00010000", 0xff, 65536), /bigint/],
    [repeated("9a00200000", 0xa0, 2 ** 21), /too many objects/],
    [repeated("9a00080000", 0x40, 2 ** 19), /too many objects/],
    [hex("01 01"), /bytes follow/],
    [hex(""), /cut short/],
  ];
  for (const [bytes, message] of cases) assert.throws(() => decodeValue(bytes, 64), { code: "serialization", message });
});

Deno.test("damaged bytes give a value or a serialization error, and leave the decoder fit for the next", async () => {
  await holds(
    fc.property(fc.oneof(damaged(anyValue.map((value) => encodeValue(value))), fc.uint8Array()), (bytes) => {
      try {
        decodeValue(bytes, 8);
      } catch (error) {
        assert.ok(error instanceof RpcError && error.code === "serialization");
      }
      assert.deepEqual(roundTrip([{ a: 1 }, new Map([[1, 2]])]), [{ a: 1 }, new Map([[1, 2]])]);
      assert.deepEqual(Object.keys(Object.prototype), []);
    }),
    2000,
  );
});
