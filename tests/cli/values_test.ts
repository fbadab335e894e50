import assert from "node:assert/strict";
import * as fc from "fast-check";
import { table } from "../../adapters/cli/terminal.ts";
import { difference, rowsOf } from "../../adapters/cli/top/activity.ts";
import { targetsOf } from "../../adapters/cli/top/endpoints.ts";
import { formatValue, parseValue } from "../../adapters/cli/values.ts";
import { holds } from "../support/property.ts";

const parse = (text, schema) => parseValue(text, schema, "Argument 1");

const { value: anyValue } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom(null, undefined, true, NaN, -Infinity, -0, 2 ** 60, 1e21),
    fc.double(),
    fc.string({ unit: "binary" }),
    fc.bigInt(),
    fc.date({ noInvalidDate: true }),
    fc.uint8Array(),
    fc.array(tie("value"), { maxLength: 3 }),
    fc.array(tie("value"), { maxLength: 3 }).map((items) => new Set(items)),
    fc.array(fc.tuple(tie("value"), tie("value")), { maxLength: 3 }).map((pairs) => new Map(pairs)),
    fc.array(fc.tuple(fc.constantFrom("a", "$date", "$object", "__proto__"), tie("value")), { maxLength: 2 })
      .map(Object.fromEntries),
  ),
}));

Deno.test("what --json prints can be passed back as an argument, and the readable form is JSON too", async () => {
  await holds(
    fc.property(anyValue, (value) => {
      assert.deepEqual(parse(formatValue(value, "exact")), value);
      JSON.parse(formatValue(value, "readable"));
    }),
    500,
  );
});

Deno.test("arguments keep every digit, and follow the schema where JSON is unclear", () => {
  assert.deepEqual(parse('[9007199254740993, "9007199254740993", 1e30]'), [
    9007199254740993n,
    "9007199254740993",
    1e30,
  ]);
  assert.deepEqual([parse("Ada"), parse("true"), parse("true", { type: "string" })], ["Ada", true, "true"]);
  assert.deepEqual(parse("2030-01-31", { "x-type": "date" }), new Date("2030-01-31"));
  assert.deepEqual(parse('[{"a": 1}]', { items: { "x-type": "map" } }), [new Map([["a", 1]])]);
  assert.throws(() => parse("{a: 1}"), /Argument 1 is not JSON/);
  assert.throws(() => parse('{"$date": "May 1"}'), /\$date must be an ISO 8601 date/);
  assert.throws(() => parse('{"$bytes": "no way"}'), /\$bytes must be base64/);
  assert.throws(() => parse("[".repeat(100) + "]".repeat(100)), /nested more than 64 deep/);
});

Deno.test("a schema that also allows null is followed too", () => {
  const orNull = (schema) => ({ anyOf: [schema, { type: "null" }] });
  for (const schema of [orNull({ type: "string" }), { type: ["string", "null"] }]) {
    assert.deepEqual([parse("42", schema), parse("null", schema)], ["42", null]);
  }
  const order = orNull({ properties: { id: orNull({ "x-type": "bigint" }), paid: orNull({ "x-type": "date" }) } });
  assert.deepEqual(parse('{"id": 7, "paid": null}', order), { id: 7n, paid: null });
  assert.equal(parse("42", { anyOf: [{ type: "string" }, { type: "number" }] }), 42);
});

Deno.test("an argument may hold a long string, and $bigint an unquoted integer of any size", () => {
  assert.equal(parse(JSON.stringify({ $bytes: "AAAA".repeat(2_500_000) })).length, 7_500_000);
  assert.equal(parse('{"$bigint": 123456789012345678901}'), 123456789012345678901n);
});

Deno.test("a result that holds itself is printed, and one that expands hugely is refused", () => {
  const ring = { name: "a" };
  ring.next = ring;
  assert.equal(formatValue(ring, "exact"), '{"name":"a","next":"[circular]"}');
  let doubled = Array(1000).fill(0);
  for (let i = 0; i < 40; i++) doubled = [doubled, doubled];
  assert.throws(() => formatValue(doubled, "exact"), /too many to print/);
});

Deno.test("columns line up under wide characters, accents and escapes", () => {
  assert.equal(table([["服务", 1], ["e\u0301", 20], ["\t", 300]], [1]), "服务      1\ne\u0301        20\n\\u0009  300");
});

Deno.test("top's figures come from the difference between two readings", () => {
  const totals = (calls, failures, elapsed, fast) => [{
    service: "S",
    method: "m",
    calls,
    failures,
    elapsed,
    active: 2,
    buckets: new Map([[10, fast], [20, calls], [Infinity, calls]]),
  }];
  const row = (latest, previous) =>
    rowsOf([{ application: "a", process: "p", seconds: 2, methods: difference(latest, previous) }], false)[0];
  assert.deepEqual(row(totals(150, 14, 900, 140), totals(50, 10, 400, 50)), {
    service: "S",
    application: "a",
    process: "p",
    callsPerSecond: 50,
    errorsPerSecond: 2,
    meanMs: 5,
    p99Ms: 19,
    active: 2,
  });
  assert.equal(row(totals(4, 0, 4, 4), totals(50, 10, 400, 50)).callsPerSecond, 2, "after a restart");
});

Deno.test("top never takes another machine's loopback endpoint for this machine's", () => {
  const target = (host, bound) =>
    targetsOf([{
      address: { protocol: "tcp", host, port: 1, path: "" },
      parameters: { "dunnart.operations": bound },
    }])[0];
  assert.deepEqual(target("shop.example", "[::]:9"), {
    url: "http://shop.example:9",
    name: "tcp://shop.example:1",
    problem: undefined,
  });
  assert.match(target("shop.example", "127.0.0.1:9").problem, /on loopback/);
  assert.equal(target("127.0.0.1", "127.0.0.1:9").problem, undefined);
  assert.equal(target("127.0.0.1", "a/b?c:9"), undefined);
});
