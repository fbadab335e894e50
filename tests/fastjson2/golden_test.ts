import assert from "node:assert/strict";
import { readThrowable } from "../../adapters/java/calls/exceptions.ts";
import { fastjson2Builder } from "../../adapters/java/fastjson2/build.ts";
import { Fastjson2Parser } from "../../adapters/java/fastjson2/parser.ts";
import { build } from "../../adapters/java/hessian/build.ts";
import { Parser } from "../../adapters/java/hessian/parser.ts";
import { java } from "../../adapters/java/types/mod.ts";
import { ANY, declaredShape } from "../../adapters/java/types/shape.ts";
import { AS_RECEIVED, MATRIX, ROWS } from "../interop/matrix/rows.ts";
import { decode, LIMITS, readGolden } from "./golden.ts";

const GOLDEN = "dunnart.interop.tri.Fastjson2Golden";
const shape = (type) => declaredShape(type)!;
const parseHessian = (bytes) => new Parser(bytes, 0, bytes.length, LIMITS).value();

const Role = java.enum(`${MATRIX}$Role`, ["ADMIN", "GUEST", "OWNER"]);
const node = java.nullable(java.lazy(() => AnyNode));
const nodeFields = {
  label: java.string(),
  count: java.int(),
  flag: java.boolean(),
  role: java.nullable(Role),
  parent: node,
  self: node,
  children: java.nullable(java.list(node)),
  array: java.nullable(java.array(node)),
  set: java.nullable(java.set(node)),
  byKey: java.nullable(java.map(java.any(), node)),
  roles: java.nullable(java.list(Role)),
};
const Leaf = java.object(`${GOLDEN}$Leaf`, { ...nodeFields, weight: java.nullable(java.long()) });
const AnyNode = java.oneOf(java.object(`${GOLDEN}$Node`, nodeFields), [Leaf]);

/** fastjson2 writes these as local times, which were in UTC where the samples were made. */
const LOCAL_TIMES = { sqlTime: new Date(1970, 0, 1, 10, 15, 30), timestamp: new Date(2024, 1, 29, 10, 15, 30, 123) };
/** In a field an enum is its position, so its contract needs the constants that come before. */
const Unit = java.enum(
  "java.util.concurrent.TimeUnit",
  ["NANOSECONDS", "MICROSECONDS", "MILLISECONDS", "SECONDS", "MINUTES", "HOURS", "DAYS"],
);
const rows = ROWS.filter(({ name, value }) => value !== AS_RECEIVED && name !== "adder")
  .map((row) => ({ ...row, type: row.name === "unit" ? Unit : row.type, value: LOCAL_TIMES[row.name] ?? row.value }));
const fields = Object.fromEntries(rows.map(({ name, type }) => [name, java.nullable(type)]));
const fieldValues = Object.fromEntries(rows.map(({ name, value }) => [name, value]));

for (const version of ["3.3", "3.2"]) {
  const golden = readGolden(version);
  const read = (name: string, type?) => decode(golden.get(name)!.fastjson2, type ? shape(type) : ANY);
  const readHessian = (name: string, type?) => build(type ? shape(type) : ANY, parseHessian(golden.get(name)!.hessian));
  const readError = (name: string, throws) => {
    const raw = new Fastjson2Parser(golden.get(name)!.fastjson2, LIMITS).value();
    return readThrowable(raw, LIMITS, throws.map(shape), undefined, fastjson2Builder);
  };

  Deno.test(`fastjson2 of Dubbo ${version}: the JDK's values as results, fields and an exception's fields`, () => {
    for (const { name, type, value } of rows) {
      const expected = name === "timestampAsDate" ? LOCAL_TIMES.timestamp : value;
      assert.deepEqual({ [name]: read(`row ${name}`, type) }, { [name]: expected });
    }
    assert.deepEqual(read("holder", java.object(`${MATRIX}$Holder`, fields)), fieldValues);
    const { data } = readError("failure", [java.object(`${MATRIX}$Failure`, fields)]);
    for (const { name, value } of rows) assert.deepEqual({ [name]: data[name] }, { [name]: value });
    for (const { name, value } of ROWS) {
      if (value === AS_RECEIVED && golden.get(`row ${name}`)!.fastjson2) assert.notEqual(read(`row ${name}`), null);
    }
  });

  Deno.test(`fastjson2 of Dubbo ${version}: what it leaves out is an error that names the fix`, () => {
    assert.throws(() => read("row adder", ROWS.find(({ name }) => name === "adder")!.type), /set prefer-serialization/);
    const Partial = java.object(`${MATRIX}$Holder`, { role: java.enum(`${MATRIX}$Role`, ["GUEST"]) });
    assert.throws(() => read("holder", Partial), /no constant number 1: list all its constants, in Java's order/);
  });

  Deno.test(`fastjson2 of Dubbo ${version}: values with no declared type are those that Hessian gives`, () => {
    const names = [...golden.keys()].filter((name) => name.startsWith("any ") && name !== "any dates");
    const named = ["role", "day", "unit", "currency", "atomicInt", "enumKeys", "aTreeSet", "enumSet", "timeYear"];
    // Dubbo 3.3 writes a Year as a bare string, which is its value here too.
    for (const name of [...names, ...named.map((row) => `row ${row}`)]) {
      if (!golden.get(name)!.hessian || (version === "3.2" && name === "row enumSet")) continue;
      assert.deepEqual({ [name]: read(name) }, { [name]: readHessian(name) });
    }
    const dates = java.list(java.date());
    assert.deepEqual(read("any dates", dates).slice(0, 4), readHessian("any dates", dates).slice(0, 4));
  });

  Deno.test(`fastjson2 of Dubbo ${version}: references, subclasses and default values`, () => {
    const root = read("node graph", AnyNode);
    assert.deepEqual(root, readHessian("node graph", AnyNode));
    const [child, leaf] = root.array;
    assert(child.parent === root && child.self === child && leaf.$class === Leaf.className);
    assert(root.children[0] === leaf && root.children[1] === child && root.children[2] === child);
    assert([...root.byKey.values()].every((member) => root.set.has(member)));

    const Zeros = java.object(`${GOLDEN}$Zeros`, {
      ...{ count: java.int(), letter: java.char(), flag: java.boolean(), ratio: java.double() },
      ...{ boxedCount: java.nullable(java.int()), boxedLong: java.nullable(java.long()) },
      ...{ boxedFlag: java.nullable(java.boolean()), boxedRatio: java.nullable(java.double()) },
      ...{ text: java.string(), first: Role, none: java.nullable(Role), any: java.any() },
      ...{ list: java.list(java.string()), map: java.map(java.long(), java.string()) },
    });
    assert.deepEqual(read("zeros", Zeros), readHessian("zeros", Zeros));
  });

  Deno.test(`fastjson2 of Dubbo ${version}: exceptions are those that Hessian gives`, () => {
    const throws = [java.object(`${GOLDEN}$Refused`, { code: java.int(), role: Role })];
    const seen = ({ name, code, message, applicationCode, data }) => {
      const given = Object.entries(data ?? {}).filter(([, value]) => value !== null);
      return { name, code, message, applicationCode, data: Object.fromEntries(given) };
    };
    const names = [...golden.keys()].filter((name) => name.startsWith("throw "));
    assert.equal(names.length, 7);
    for (const name of names) {
      const expected = readThrowable(parseHessian(golden.get(name)!.hessian), LIMITS, throws.map(shape));
      assert.deepEqual(seen(readError(name, throws)), seen(expected));
    }
  });
}
