import assert from "node:assert/strict";
import * as fc from "fast-check";
import { readThrowable } from "../../adapters/java/calls/exceptions.ts";
import { java } from "../../adapters/java/types/mod.ts";
import { textOf } from "../../adapters/transport/dubbo/serializations.ts";
import { RpcError } from "../../mod.ts";
import { holds } from "../support/property.ts";
import { ARBITRARIES, everything } from "./arbitraries.ts";
import { decode, encode, LIMITS, parse } from "./codec.ts";
import { fromHex, GOLDEN_VERSIONS, readGolden } from "./golden.ts";
import { ADA, Color, Everything, PACKAGE, Person, Tree, type TypeName, TYPES } from "./model.ts";
import { sampleNamed } from "./samples.ts";

const any = java.any();

for (const version of GOLDEN_VERSIONS) {
  const golden = readGolden(version);

  Deno.test(`Hessian reads what Dubbo ${version} writes, and writes the same bytes where they are fixed`, () => {
    assert(golden.size > 100);
    for (const [name, bytes] of golden) {
      const sample = sampleNamed(name);
      if (!sample) continue;
      const { type, value, exact } = sample;
      assert.deepEqual(decode(type, bytes), value, name);
      assert.deepEqual(decode(type, encode(type, value)), value, name);
      if (exact) assert.deepEqual(encode(type, value), bytes, name);
    }
  });

  Deno.test(`Dubbo ${version}'s values are plain when no type is declared`, () => {
    const read = (name: string) => decode(any, golden.get(name)!);
    assert.deepEqual(read("person"), ADA);
    assert.equal(Object(read("person")).$class, Person.className);
    assert.equal(Object.getPrototypeOf(read("person")), Object.prototype);
    assert.equal(read("big integer"), -123456789012345678901234567890n);
    assert.deepEqual(read("set"), new Set(["a", "b"]));
    assert.deepEqual(read("map"), new Map([[1, "one"]]));
    assert.equal(Object(read("map with __proto__")).admin, undefined);
  });

  Deno.test(`Dubbo ${version}'s exception is read without its stack`, () => {
    const error = readThrowable(parse(golden.get("exception")!), LIMITS);
    assert.deepEqual([error.name, error.message], [`${PACKAGE}.Model$OrderException`, "out of stock"]);
    assert.deepEqual(error.data, { code: 42, order: "A-1" });
  });

  Deno.test(`Dubbo ${version}'s fastjson2 strings are read`, () => {
    const read = (name: string) => {
      const bytes = golden.get(`fastjson2 ${name}`)!;
      return textOf({ flags: 23, status: 70, high: 0, low: 0, bytes, start: 0, length: bytes.length });
    };
    assert.deepEqual(
      ["event", "long", "latin", "chinese", "mixed"].map(read),
      ["R", "x".repeat(3000), "café ".repeat(12), "参数错误".repeat(12), "Service not found: 参数"],
    );
  });
}

Deno.test("A random value of every type survives Hessian", async () => {
  for (const [name, type] of Object.entries(TYPES)) {
    const property = fc.property(ARBITRARIES[name as TypeName], (value) => {
      assert.deepEqual(decode(type, encode(type, value)), value);
    });
    await holds(property, 60);
  }
});

Deno.test("Hessian cut short anywhere is refused", async () => {
  await holds(
    fc.property(everything, fc.nat(), (value, cut) => {
      const bytes = encode(Everything, value);
      assert.deepEqual(decode(Everything, bytes), value);
      assert.throws(() => parse(bytes.subarray(0, cut % bytes.length)), { code: "serialization" });
    }),
    60,
  );
});

Deno.test("Damaged Hessian gives a value or an RpcError, and validation copes with the value", async () => {
  const seeds = [...readGolden("3.3")].filter(([name, bytes]) => sampleNamed(name) && bytes.length < 2000);
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
  await holds(
    fc.property(fc.constantFrom(...seeds), edits, ([name, original], changes) => {
      const bytes = original.slice();
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      for (const type of [any, sampleNamed(name)!.type, Tree]) {
        try {
          type["~standard"].validate(decode(type, bytes));
        } catch (error) {
          assert(error instanceof RpcError || /left over/.test(String(error)), error as Error);
        }
      }
    }),
    3000,
  );
});

Deno.test("False lengths and references are refused before anything is allocated", () => {
  const cases = [
    "58 49 7fffffff 90",
    "58 8f",
    "56 01 61 49 7fffffff",
    "53 ffff 61",
    "42 ffff 00",
    "41 0001 00 90",
    "43 01 61 49 7fffffff",
    "60",
    "4f 8f",
    "51 90",
    "79 51 91",
    "71 90 90",
    "48 90 5a",
    "02 c3 28",
    "01 f0 9f 98 80",
    "40",
  ];
  for (const hex of cases) assert.throws(() => parse(fromHex(hex)), { code: "serialization" }, hex);
});

Deno.test("Forms that only other Hessian libraries write are read", () => {
  assert.equal(decode(any, fromHex("03 f0 9f 98 80 61")), "😀a");
  assert.deepEqual(decode(any, fromHex("57 91 92 5a")), [1, 2]);
  assert.deepEqual(decode(any, fromHex("55 04 5b696e74 91 5a")), [1]);
});

Deno.test("Nesting is limited when reading and writing, also where references make it", () => {
  assert.doesNotThrow(() => parse(fromHex("[79*64]90")));
  for (const hex of ["[79*65]90", "[57*500000]", "[48*500000]"]) assert.throws(() => parse(fromHex(hex)), /maxDepth/);
  const chain: unknown[] = [[]];
  for (let i = 0; i < 100; i++) chain.push([chain[i]]);
  assert.throws(() => parse(encode(any, chain)), /maxDepth/);
  assert.throws(() => encode(any, chain[100]), /maxDepth/);
});

Deno.test("A small message that expands hugely is refused, and ordinary sharing is not", () => {
  let doubled: unknown = [1];
  for (let i = 0; i < 50; i++) doubled = [doubled, doubled];
  const bytes = encode(any, doubled);
  assert(bytes.length < 200);
  assert.throws(() => parse(bytes), { code: "too_large", message: /expands/ });
  assert.throws(() => parse(encode(any, new Array(5000).fill(["x".repeat(100_000)]))), { code: "too_large" });
  const people = decode(TYPES.personList, encode(TYPES.personList, new Array(100_000).fill(ADA))) as unknown[];
  assert.equal(people[0], people[99_999]);
});

Deno.test("The objects in a message are limited by payload", () => {
  const limits = { payload: 80_000, maxDepth: 64 };
  for (const hex of ["57[78*20000]5a", "57[20*20000]5a", `${"430090".repeat(20_000)}4e`]) {
    assert.throws(() => parse(fromHex(hex), limits), { code: "too_large", message: /objects/ });
  }
  assert.throws(() => encode(any, new Array(2 ** 24).fill(0), limits), { code: "too_large" });
});

Deno.test("A field named __proto__ sets no prototype", () => {
  const value = decode(any, fromHex("43 01 61 91 09 5f5f70726f746f5f5f 60 48 05 61646d696e 54 5a")) as object;
  assert.equal(Object.getPrototypeOf(value), Object.prototype);
  assert.deepEqual(Object.keys(value), ["__proto__"]);
});

Deno.test("Classes may differ between the two sides, as in Java", () => {
  const Newer = java.object("a.B", { extra: Person, color: Color, owner: Person });
  const Older = java.object("a.B", { owner: Person, count: java.long(), note: java.nullable(java.string()) });
  assert.deepEqual(decode(Older, encode(Newer, { extra: ADA, color: "RED", owner: ADA })), {
    owner: ADA,
    count: 0n,
    note: null,
  });
});

Deno.test("More than sixteen classes fit in a message", () => {
  const value = Array.from({ length: 40 }, (_, i) => ({ $class: `a.C${i % 20}`, i }));
  const read = decode(any, encode(any, value)) as typeof value;
  assert.deepEqual(read.map(({ $class, i }) => ({ $class, i })), value);
});

Deno.test("A getter that encodes another message does not disturb this one", () => {
  const value = {
    before: "a",
    get inner() {
      return encode(any, "other").length;
    },
    after: "b",
  };
  assert.deepEqual(decode(any, encode(any, [value])), [{ before: "a", inner: 6, after: "b" }]);
});
