/** What tests/interop/estate_test.ts proves against Java, as far as it can be held without one. */
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { buildGeneric } from "../../adapters/java/calls/conversions.ts";
import { readThrowable } from "../../adapters/java/calls/exceptions.ts";
import { build } from "../../adapters/java/hessian/build.ts";
import { Parser } from "../../adapters/java/hessian/parser.ts";
import { Writer } from "../../adapters/java/hessian/writer.ts";
import { java, type JavaType } from "../../adapters/java/types/mod.ts";
import { shapeOf } from "../../adapters/java/types/type.ts";
import { parseValue } from "../../adapters/cli/values.ts";
import { parseJavaDefinition } from "../../adapters/java/discovery/java_definition.ts";
import { defineService } from "../../mod.ts";
import { AS_RECEIVED, ROWS } from "../interop/matrix/rows.ts";
import { fails, pair } from "./support.ts";

const LIMITS = { payload: 2 ** 23, maxDepth: 64 };
const shape = (type: JavaType) => shapeOf(type, "The type");

function encode(type: JavaType, value: unknown): Uint8Array {
  const writer = new Writer(LIMITS);
  writer.value(shape(type), value);
  return writer.finish().slice();
}

const parse = (bytes: Uint8Array) => new Parser(bytes, 0, bytes.length, LIMITS).value();
const roundTrip = (type: JavaType, value: unknown) => build(shape(type), parse(encode(type, value)));
const check = (type: JavaType, value: unknown) => type["~standard"].validate(value) as { value?: unknown };

Deno.test("Each JDK value is valid, and comes back from Hessian as it went", () => {
  for (const { name, type, value } of ROWS.filter(({ value }) => value !== AS_RECEIVED)) {
    assert.deepEqual(check(type, value), { value }, name);
    assert.deepEqual(roundTrip(type, value), value, name);
  }
  const big = fc.bigInt({ min: -(2n ** 200n), max: 2n ** 200n });
  fc.assert(fc.property(big, (n) => roundTrip(java.bigInteger(), n) === n), { seed: 1 });
});

Deno.test("JSON's forms and language tags are taken, and what Java could not read is not", () => {
  assert.equal(check(java.bigInteger(), "-12").value, -12n);
  const tags = { "zh-CN": "zh_CN", "zh-Hant-TW": "zh_TW_#Hant", "sr-Latn": "sr__#Latn", en: "en" };
  for (const [tag, locale] of Object.entries(tags)) assert.equal(check(java.locale(), tag).value, locale);
  const wrong: [JavaType, unknown][] = [
    [java.bigInteger(), 1.5],
    [java.locale(), "not a locale"],
    [java.jdk("java.lang.Number"), "five"],
    [java.jdk("java.net.URI"), "a b"],
    [java.jdk("java.util.BitSet"), -1n],
  ];
  for (const [type, value] of wrong) {
    assert(!("value" in check(type, value)));
    assert.throws(() => encode(type, value), /^Error: expected /);
  }
});

Deno.test("A collection that a Java field could not hold is refused", () => {
  const Role = java.enum("a.Role", ["A"]);
  assert.throws(() => java.map(Role, java.int(), "java.util.EnumMap"), /cannot send to Java either.*use Map/);
  assert.throws(() => java.set(java.string(), "java.util.EnumSet"), /java\.enum/);
  assert.throws(() => encode(java.list(Role, "java.util.concurrent.BlockingQueue"), []), /use Queue/);
  assert.throws(() => java.jdk("java.lang.Thread" as never), /java\.erased\(java\.any\(\)/);
});

Deno.test("A value inside an Object goes back as the class that it came as, while it still fits", () => {
  const marked = (decimal: unknown) => ({
    double: java.typed(java.double(), 5),
    int: 5,
    decimal,
    list: [1, java.typed(java.double(), 1)],
    longs: java.typed(java.array(java.long()), [1n]),
  });
  const bytes = encode(java.any(), marked(java.typed(java.bigDecimal(), "1.50")));
  const value = build(shape(java.any()), parse(bytes)) as Record<string, unknown>;
  assert.deepEqual(value, { double: 5, int: 5, decimal: "1.50", list: [1, 1], longs: [1n] });
  assert.deepEqual(encode(java.any(), value), bytes);
  value.decimal = "free";
  assert.deepEqual(encode(java.any(), value), encode(java.any(), marked("free")));
  assert.equal(JSON.stringify(java.typed(java.double(), 5)), "5");
});

Deno.test("A superclass given to java.oneOf takes values that name no class, and Java's other subclasses", () => {
  const Animal = java.object("a.Animal", { name: java.string(), constructor: java.nullable(java.string()) });
  const Any = java.oneOf(Animal, [java.object("a.Dog", { tricks: java.int() }, { extends: Animal })]);
  const animal = { $class: "a.Animal", name: "Tom", constructor: null };
  assert.deepEqual(roundTrip(Any, { name: "Tom" }), animal);
  assert.deepEqual(build(shape(Any), parse(encode(java.any(), { $class: "a.Cat", name: "Tom", lives: 9 }))), animal);
  assert(!("value" in check(Any, { $class: "a.Cat", name: "Tom" })));
});

Deno.test("A generic call's arguments are converted as in Java, but lose no high bits", () => {
  const cases: [JavaType, given: unknown, expected: unknown][] = [
    [java.int(), "+3", 3],
    [java.int(), 3.9, 3],
    [java.int(), 4294967299n, undefined],
    [java.int(), "3.9", undefined],
    [java.double(), "2.5f", 2.5],
    [java.boolean(), "TRUE", true],
    [java.date(), 5n, new Date(5)],
    [java.date(), "2024-02-29 10:15:30", new Date(2024, 1, 29, 10, 15, 30)],
    [java.bytes(), [1, -1], Uint8Array.of(1, 255)],
    [java.nullable(java.localDate()), "", null],
    [java.localTime(), "2024-02-29T10:15:30", "10:15:30"],
    [java.map(java.int(), java.bigDecimal()), { 1: 2n }, new Map([[1, "2"]])],
    [java.object("a.B", { n: java.int(), on: java.boolean() }), { on: null }, { n: 0, on: false }],
    [java.object("a.B", { isOn: java.boolean() }), { on: "true" }, { isOn: true }],
    [java.object("a.B", { isOn: java.boolean() }), { on: true, isOn: false }, { isOn: false }],
    [java.object("a.B", { isVip: java.nullable(java.boolean()) }), { vip: true }, { isVip: true }],
    [java.object("a.B", { isOn: java.boolean(), on: java.int() }), { on: 1 }, { isOn: false, on: 1 }],
  ];
  for (const [type, given, expected] of cases) {
    const built = buildGeneric(shape(type), parse(encode(java.any(), given)));
    assert.deepEqual(check(type, built).value, expected, Deno.inspect(given));
  }
});

Deno.test("An exception with no detailMessage gets its text from its fields", () => {
  const message = (fields: object) =>
    readThrowable(parse(encode(java.any(), { $class: "a.E", detailMessage: null, ...fields })), LIMITS).message;
  assert.equal(message({ code: 7, errorMsg: "no funds" }), "no funds");
  assert.equal(message({ desc: "other", message: "no funds" }), "no funds");
  assert.equal(message({ code: 7, order: "A-1" }), "code=7, order=A-1");
  assert.equal(message({}), "");
});

Deno.test("A declared exception crosses two TypeScript peers, and a bad result keeps its code", async () => {
  const Poor = java.object("a.Poor", { balance: java.bigDecimal(), points: java.bigInteger() });
  const data = { balance: "1.50", points: 2n ** 70n };
  const Bank = defineService("a.Bank", { pay: { args: [], throws: [Poor] }, count: { returns: java.int() } });
  await using both = await pair(Bank, {
    pay: () => Promise.reject(java.exception(Poor, "poor", data)),
    count: () => "",
  });
  assert(java.isException(await fails(both.proxy.pay(), { code: "application", message: "poor", data }), Poor));
  assert(!java.isException(await fails(both.proxy.count(), { code: "serialization", neverRan: false }), Poor));
  assert.throws(() => defineService("a.B", { pay: { throws: [java.int() as never] } }), /java\.object/);
});

Deno.test("The command line sends the dates inside an argument as the classes that Java declares", () => {
  const types = [
    { type: "a.Order", properties: { line: "a.Line", note: "java.lang.String" } },
    { type: "a.Line", properties: { at: "java.util.Date", stamp: "java.sql.Timestamp", sent: "java.time.Instant" } },
  ];
  const methods = [{ name: "save", parameterTypes: ["a.Order"] }];
  const stored = JSON.stringify({ canonicalName: "a.B", parameters: { application: "a" }, methods, types });
  const iso = "2024-02-29T10:15:30Z";
  const text = JSON.stringify({ line: { at: iso, stamp: iso, sent: iso }, note: iso });
  const value = parseValue(text, parseJavaDefinition(stored)!.methods[0].args![0], "Argument 1");
  const stamp = java.typed(java.date("java.sql.Timestamp"), new Date(iso));
  const line = { at: new Date(iso), stamp, sent: java.typed(java.instant(), iso) };
  assert.deepEqual(encode(java.any(), value), encode(java.any(), { line, note: iso }));
});
