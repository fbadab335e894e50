import assert from "node:assert/strict";
import * as fc from "fast-check";
import { z } from "zod";
import * as mini from "zod/mini";
import { java, type JavaType } from "../../adapters/java/types/mod.ts";
import { joinDescriptors, signatureOf, typeNamesFor } from "../../adapters/java/calls/signature.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { websocket } from "../../adapters/transport/websocket/mod.ts";
import type { Schema } from "../../mod.ts";
import { untypedMethod } from "../../src/service/method.ts";
import { holds } from "../support/property.ts";
import { ARBITRARIES, everything } from "./arbitraries.ts";
import { decode, encode } from "./codec.ts";
import { ADA, AnyAnimal, Color, Dog, Everything, Person, sampleTree, Tree, type TypeName, TYPES } from "./model.ts";
import { echoingTypes, echoName, Types } from "./services.ts";
import { application, fails, providerOf, refer } from "./support.ts";

const check = (type: JavaType, value: unknown) => type["~standard"].validate(value);

function descriptor(args: Schema[] | undefined, values: unknown[] = []) {
  return joinDescriptors(typeNamesFor(signatureOf({ ...untypedMethod("m"), args }), values));
}

Deno.test("The helpers give JVM descriptors", () => {
  const { boolean, byte, short, int, long, float, double, char } = TYPES;
  assert.equal(descriptor([boolean, byte, short, int, long, float, double, char]), "ZBSIJFDC");
  assert.equal(descriptor([TYPES.intBox, TYPES.longBox, TYPES.bytes]), "Ljava/lang/Integer;Ljava/lang/Long;[B");
  assert.equal(descriptor([TYPES.longGrid, java.array(java.bytes()), TYPES.intBoxes]), "[[J[[B[Ljava/lang/Integer;");
  assert.equal(descriptor([java.lazy(() => Dog)]), "Ldunnart/interop/wire/Model$Dog;");
  assert.equal(descriptor([TYPES.longList, TYPES.treeMap]), "Ljava/util/List;Ljava/util/TreeMap;");
});

Deno.test("Descriptors are guessed from other schemas, and failing that from values", () => {
  assert.equal(descriptor([z.string(), mini.boolean(), z.int(), z.number(), z.bigint()]), "Ljava/lang/String;ZIDJ");
  assert.equal(descriptor([z.boolean().optional(), z.int().nullable()]), "Ljava/lang/Boolean;Ljava/lang/Integer;");
  assert.equal(
    descriptor([z.date(), z.array(z.date()), z.enum(["a"])]),
    "Ljava/util/Date;Ljava/util/List;Ljava/lang/String;",
  );
  assert.equal(descriptor([z.int(), z.instanceof(Uint8Array)], [2 ** 40, new Uint8Array()]), "J[B");
  assert.equal(descriptor(undefined, [true, 1, 1.5, 1n, { $class: "a.B" }, null]), "ZIDJLa/B;Ljava/lang/Object;");
  const jsonSchema = { input: () => ({ type: ["string", "null"] }) };
  const foreign = { "~standard": { version: 1, vendor: "other", validate: () => ({ value: 0 }), jsonSchema } } as const;
  assert.equal(descriptor([foreign], [null]), "Ljava/lang/String;");
});

Deno.test("Validation passes a valid value on as it is, cycles included", async () => {
  await holds(fc.property(everything, (value) => assert.equal(Object(check(Everything, value)).value, value)), 50);
});

Deno.test("Validation and the encoder refuse the same values", () => {
  const bad: [JavaType, ...unknown[]][] = [
    [java.boolean(), 1, "true", null],
    [java.byte(), 128, -129],
    [java.short(), 32768],
    [java.int(), 2 ** 31, 1.5, 1n, "1", NaN],
    [java.long(), 2n ** 63n, 2 ** 53, 1.5, "1e3", ""],
    [java.float(), 1e39],
    [java.char(), "", "ab", "😀"],
    [java.string(), null, undefined, 1],
    [java.bytes(), [1], "not base64", "===="],
    [java.date(), new Date(NaN), "yesterday"],
    [java.bigDecimal(), "1,5", "", "NaN", NaN],
    [java.uuid(), "123"],
    [java.localDate(), "2023-02-29", "2024-13-01", "2024-01-00", "2024-1-1", new Date()],
    [java.localTime(), "24:00", "10:15:30.1234567890"],
    [java.localDateTime(), "2024-02-29", "2024-02-29T10:15Z"],
    [java.instant(), "2024-02-29T10:15:30", "+999999999-12-31T23:59:60Z"],
    [java.zonedDateTime(), "2024-02-29T10:15[Europe/Paris]", "2024-02-29T10:15Z[two words]"],
    [java.zoneOffset(), "+18:01"],
    [java.duration(), "P", "PT", "P1Y", "PT9223372036854775808S"],
    [java.period(), "P", "P2147483648D"],
    [java.monthDay(), "--02-30"],
    [Color, "PINK", "toString", 0],
    [TYPES.ints, [1, null], new Set([1]), { length: 0 }],
    [TYPES.chars, ["ab"]],
    [TYPES.intMap, new Map([["one", "1"]]), [1]],
    [Person, null, [], new Map(), { ...ADA, age: undefined }],
    [AnyAnimal, { name: "Rex" }, { $class: "java.lang.Runtime" }],
  ];
  for (const [type, ...values] of bad) {
    for (const value of values) {
      assert.match(check(type, value).issues?.[0].message ?? "", /^expected /, Deno.inspect(value));
      assert.throws(() => encode(type, value), /expected /);
    }
  }
});

Deno.test("An issue has the path to the fault and does not quote the value", () => {
  assert.deepEqual(check(java.record(java.list(Person)), { team: [ADA, { ...ADA, age: "secret" }] }).issues, [{
    message: "expected an integer from -2147483648 to 2147483647, got string",
    path: ["team", 1, "age"],
  }]);
});

Deno.test("A value of the right type that does not fit is told why, without being quoted", () => {
  const cases: [JavaType, unknown, RegExp][] = [
    [java.enum("a.Role", ["ADMIN", "GUEST"]), "secret", /ADMIN, GUEST, got a string that is not one of them$/],
    [java.int(), 2 ** 31, /got a number that is out of range$/],
    [java.int(), 1.5, /got a number that is not whole$/],
    [java.long(), 2n ** 63n, /got a bigint that is out of range$/],
  ];
  for (const [type, value, message] of cases) {
    assert.match(check(type, value).issues?.[0].message ?? "", message);
    assert.throws(() => encode(type, value), message);
  }
});

Deno.test("Validation takes the JSON form of a value, and drops undeclared fields", () => {
  const cases: [JavaType, unknown, unknown][] = [
    [java.long(), "9007199254740993", 9007199254740993n],
    [java.bytes(), "AQL/", Uint8Array.of(1, 2, 255)],
    [java.date(), "1970-01-01T00:00:01.000Z", new Date(1000)],
    [java.bigDecimal(), 12.5, "12.5"],
    [TYPES.stringSet, ["a"], new Set(["a"])],
    [TYPES.intMap, { 1: "one" }, new Map([[1, "one"]])],
    [Person, { ...ADA, id: 1, admin: true }, { ...ADA, id: 1n }],
    [Dog, { name: "Rex", admin: true }, { name: "Rex", collar: null }],
  ];
  for (const [type, given, value] of cases) {
    assert.deepEqual(check(type, given), { value });
    assert.deepEqual(decode(type, encode(type, given)), value);
  }
});

Deno.test("Times arrive in the form that Java prints", () => {
  const cases: [JavaType, string, string][] = [
    [java.localTime(), "10:15:00", "10:15"],
    [java.instant(), "2024-03-01T00:30+01:00", "2024-02-29T23:30:00Z"],
    [java.duration(), "-P1DT90M", "PT-25H-30M"],
    [java.period(), "P0Y", "P0D"],
  ];
  for (const [type, given, printed] of cases) assert.equal(decode(type, encode(type, given)), printed);
});

Deno.test("JSON Schema describes every type, recursive ones included", () => {
  const json = (type: JavaType, target = "draft-2020-12") => type["~standard"].jsonSchema.input({ target });
  const tree = z.fromJSONSchema(json(Tree));
  assert(tree.safeParse({ label: "a", children: [{ label: "b", children: [] }] }).success);
  assert(!tree.safeParse({ label: "a", children: [{ label: 1, children: [] }] }).success);
  assert.equal(json(TYPES.intBox)["x-java-type"], "java.lang.Integer");
  assert.deepEqual(JSON.parse(JSON.stringify(json(Everything, "draft-07"))), json(Everything, "draft-07"));
  assert.throws(() => json(Tree, "openapi-1"), /draft-2020-12/);
});

Deno.test("A wrong declaration is refused at once, with the fix", () => {
  assert.throws(() => java.list(java.string as never), /called as a function/);
  assert.throws(() => java.object("a.B", { name: z.string() as never }), /Field "name" of a.B must be a java type/);
  assert.throws(() => java.object("a/B", {}), /class name such as/);
  assert.throws(() => java.array(java.byte()), /java\.bytes\(\)/);
  assert.throws(() => java.boxed(java.string()), /primitive/);
  assert.throws(() => java.enum("a.B", []), /names of its constants/);
  assert.throws(() => java.oneOf("a.B", [Color as never]), /java\.object/);
});

/** CBOR has no cycles, no halves of surrogate pairs and no `__proto__` key. */
function beyondCbor(value: unknown): boolean {
  if (typeof value === "string") return !value.isWellFormed() || value === "__proto__";
  if (value instanceof Map || value instanceof Set) return [...value].some(beyondCbor);
  return Object(value) === value && ("parent" in Object(value) || Object.entries(value!).flat().some(beyondCbor));
}

Deno.test("One contract serves on dubbo, tcp and ws", async () => {
  await using provider = await providerOf(Types, echoingTypes).use(tcp(), websocket())
    .protocol({ name: "tcp", port: 0 }).protocol({ name: "ws", port: 0 }).start();
  await using consumer = await application().use(tcp(), websocket()).start();
  assert.equal(provider.addresses().length, 3);
  for (const url of provider.addresses()) {
    const types = await refer(consumer, Types, url);
    for (const name of Object.keys(TYPES) as TypeName[]) {
      for (const value of await fc.sample(ARBITRARIES[name], { seed: 5, numRuns: 5 })) {
        if (url.startsWith("dubbo") || !beyondCbor(value)) assert.deepEqual(await types[echoName(name)](value), value);
      }
    }
    await fails(types.echoInt(1.5), { code: "invalid_argument", neverRan: true });
    if (!url.startsWith("dubbo")) await fails(types.echoTree(sampleTree()), { code: "serialization" });
  }
});
