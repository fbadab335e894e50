import assert from "node:assert/strict";
import { defineService } from "@dunnart/rpc";
import { z } from "zod";
import { openApi } from "@dunnart/rpc/openapi";
import { commands, dunnart } from "../cli/support.ts";
import { Echo, Orders, services } from "./contracts.ts";

const MODULE = "tests/openapi/contracts.ts";
const bodyOf = (part) => part.content["application/json"].schema;
const operation = (document, path) => document.paths[path].post;

Deno.test("openApi: paths begin with the contextpath, and streams are named as left out", () => {
  const document = openApi([Orders], { contextpath: "rpc/", server: "https://shop.example.com/" });
  assert.deepEqual(
    Object.keys(document.paths),
    ["find", "search", "reset", "audit"].map((method) => `/rpc/test.Orders/${method}`),
  );
  assert.deepEqual(document.servers, [{ url: "https://shop.example.com" }]);
  assert.deepEqual(document.tags[0]["x-left-out"], ["watch", "load"]);
});

Deno.test("openApi: a named schema is stored once, or twice if its input and output differ", () => {
  const { schemas } = openApi(services).components;
  assert.deepEqual(
    Object.keys(schemas)
      .filter((name) => /^(Money|Address)/.test(name))
      .sort(),
    ["Address", "Money", "MoneyInput"],
  );
  assert.deepEqual([schemas.Money.required, schemas.MoneyInput.required], [["cents", "currency"], ["cents"]]);
  assert.deepEqual(schemas.Money.properties.cents, { type: "integer", format: "bigint", minimum: 0 });
  assert.equal(schemas.Address.readOnly, undefined);
});

Deno.test("openApi: two schemas with one name stay apart, and so do those that hold them", () => {
  const holder = (item) => z.object({ item: item.meta({ id: "Item" }) }).meta({ id: "Holder" });
  const Both = defineService("Both", { a: { returns: holder(z.string()) }, b: { returns: holder(z.int()) } });
  const document = openApi([Both]);
  const follow = ({ $ref }) => document.components.schemas[$ref.split("/").at(-1)];
  const typeOf = (path) => follow(follow(bodyOf(operation(document, path).responses[200])).properties.item).type;
  assert.deepEqual([typeOf("/Both/a"), typeOf("/Both/b")], ["string", "integer"]);
});

Deno.test("openApi: a header is required only where it tells exports apart, and a token stays out", () => {
  const headers = (...exports) =>
    operation(openApi(exports.map((it) => ({ interface: Orders, ...it }))), "/test.Orders/find").parameters.map(
      ({ name, required, schema }) => [name, required, schema.enum],
    );
  assert.deepEqual(headers({}), []);
  assert.deepEqual(headers({ token: "false" }), []);
  assert.deepEqual(headers({ group: "eu", version: "1" }, { group: "eu", version: "2" }), [
    ["tri-service-group", false, ["eu"]],
    ["tri-service-version", true, ["1", "2"]],
  ]);
  assert.deepEqual(headers({ token: "s3cret" }), [["token", true, undefined]]);
  assert.doesNotMatch(JSON.stringify(openApi([{ interface: Orders, token: "s3cret" }])), /s3cret/);
});

const resultOf = (returns) =>
  bodyOf(operation(openApi([defineService("S", { get: { returns } })]), "/S/get").responses[200]);

Deno.test("openApi: a result's field that may be undefined is not required, since JSON leaves it out", () => {
  const text = z.string();
  const fields = { a: text, b: text.or(z.undefined()), c: text.optional().transform((c) => c), d: text.default("") };
  assert.deepEqual(resultOf(z.object(fields)).required, ["a", "d"]);
  assert.equal(resultOf(z.record(z.enum(["a"]), text.optional())).required, undefined);
});

Deno.test("openApi: examples are given as JSON, and a default only if it is always the same", () => {
  const { properties } = resultOf(z.object({
    cents: z.bigint().meta({ examples: [5n] }),
    count: z.bigint().catch(0n),
    epoch: z.date().default(new Date(0)),
    at: z.date().default(() => new Date()),
    id: z.string().default(() => crypto.randomUUID()),
  }));
  assert.deepEqual(properties.cents.examples, [5]);
  const defaults = Object.values(properties).map((field) => field.default);
  assert.deepEqual(defaults, [undefined, 0, "1970-01-01T00:00:00.000Z", undefined, undefined]);
});

Deno.test("openApi: a Map's bigint keys may have any number of digits", () => {
  assert.match(`${2n ** 62n}`, new RegExp(resultOf(z.map(z.int64(), z.string())).propertyNames.pattern));
});

Deno.test("openApi: a schema that cannot be converted says so", () => {
  const opaque = { "~standard": { version: 1, vendor: "other", validate: () => ({ issues: [] }) } };
  const document = openApi([defineService("Odd", { get: { returns: opaque } })]);
  assert.match(bodyOf(operation(document, "/Odd/get").responses[200]).description, /Not described: this other schema/);
});

Deno.test("openApi: bad input is refused with the fix", () => {
  assert.throws(() => openApi(Orders), /an array of contracts/);
  assert.throws(() => openApi([Echo, null]), /item 2 is neither a contract/);
  assert.throws(() => openApi([Orders, defineService("test.Orders", {})]), /make a document for each/);
  assert.throws(() => openApi([Orders], { contextPath: "/rpc" }), /contextpath/);
  assert.throws(() => openApi([Orders], { version: 1 }), /version must be a string/);
});

Deno.test("dunnart openapi: writes what the function gives, and names the streams", async () => {
  const file = await Deno.makeTempFile();
  try {
    const flags = ["--contextpath=/rpc", "--title=Shop", "--api-version=3", "--server=https://shop.example.com"];
    const [printed, written] = await Promise.all([
      dunnart(["openapi", MODULE, ...flags]),
      dunnart(["openapi", MODULE, ...flags, "--out", file]),
      commands().fails(2, /exports no contract/, ["openapi", "adapters/cli/version.ts"]),
    ]);
    const options = { contextpath: "/rpc", title: "Shop", version: "3", server: "https://shop.example.com" };
    assert.deepEqual(JSON.parse(printed.stdout), openApi(services, options));
    assert.match(printed.stderr, /^test.Orders: Left out.*: watch, load\.\n$/);
    assert.match(written.stdout, /^Wrote .*: 21 methods\n$/);
    assert.equal(await Deno.readTextFile(file), printed.stdout);
  } finally {
    await Deno.remove(file);
  }
});
