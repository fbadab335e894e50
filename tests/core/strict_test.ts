import assert from "node:assert/strict";
import { z } from "zod";
import { triple } from "../../adapters/transport/triple/mod.ts";
import { defineService, RpcError } from "../../mod.ts";
import { stackOf } from "../../src/util/stack.ts";
import { app, failure, pair } from "../support/apps.ts";
import { anyApp, pairOver, ROUTES, STREAM_ROUTES } from "./routes.ts";

const User = z.object({ id: z.string() });
const row = { id: "1", passwordHash: "s3cret" };
const methods = {
  find: { returns: User },
  touch: { args: [] },
  list: { yields: User },
  fail: { args: [], errors: { TAKEN: { status: 409, data: User } } },
};
const Users = defineService("test.Users", methods, { strict: true });
const users = {
  find: () => row,
  touch: () => Promise.resolve(row),
  async *list() {
    yield row;
    throw Users.errors.TAKEN(row);
  },
  fail() {
    throw Users.errors.TAKEN(row);
  },
};
const loud = (logged) => logged.filter(({ level }) => level === "warn" || level === "error");

for (const route of ROUTES) {
  Deno.test(`only declared fields leave a strict provider over ${route}`, async () => {
    await using both = await pairOver(route, Users, users);
    assert.deepEqual(await both.proxy.find(), { id: "1" });
    assert.equal(await both.proxy.touch() ?? undefined, undefined);
    assert.deepEqual((await failure(both.proxy.fail(), "application")).data, { id: "1" });
    assert.deepEqual(await both.proxy.$echo(row), row);
  });
}

const Opaque = defineService("test.Opaque", {
  get: { returns: z.unknown() },
  fail: { args: [], errors: { BAD: { data: z.unknown() } } },
  list: { yields: z.unknown() },
}, { strict: true });
const throwing = {
  toJSON() {
    throw new Error("s3cret");
  },
};
const opaque = {
  get: () => ({ row: throwing }),
  fail: () => Promise.reject(Opaque.errors.BAD(throwing)),
  async *list() {
    yield throwing;
  },
};

for (const route of [...ROUTES, "tri"]) {
  Deno.test(`what a strict reply's toJSON throws goes only to the log, over ${route}`, async () => {
    const logged = [];
    const provider = anyApp(logged).use(triple());
    await using both = route === "tri"
      ? await pair(Opaque, opaque, { protocol: { name: "tri" }, provider, consumer: anyApp().use(triple()) })
      : await pairOver(route, Opaque, opaque, { provider });
    const errors = [await failure(both.proxy.get(), "serialization"), await failure(both.proxy.fail(), "application")];
    if ([...STREAM_ROUTES, "tri"].includes(route)) {
      errors.push(await failure(both.proxy.list().next(), "serialization"));
    }
    for (const error of errors) assert.doesNotMatch(`${error.message} ${error.cause}`, /s3cret/);
    assert.match(logged.find(({ errorId }) => errorId === errors[0].errorId).stack, /at row.*s3cret/);
  });
}

for (const route of STREAM_ROUTES) {
  Deno.test(`a strict stream's items are parsed, and a bad one ends it, over ${route}`, async () => {
    const logged = [];
    const closed = Promise.withResolvers();
    async function* list() {
      try {
        yield* [row, { id: 2 }, row];
      } finally {
        closed.resolve();
      }
    }
    await using both = await pairOver(route, Users, { ...users, list }, { provider: anyApp(logged) });
    const items = both.proxy.list();
    assert.deepEqual((await items.next()).value, { id: "1" });
    const { errorId } = await failure(items.next(), "internal");
    await closed.promise;
    assert.deepEqual(loud(logged).map((line) => [line.message, line.errorId]), [
      ["A stream item does not fit its schema", errorId],
    ]);
  });
}

Deno.test("without strict, a result leaves as it is", async () => {
  await using both = await pair(defineService("test.Users", methods), users);
  assert.deepEqual([await both.proxy.find(), await both.proxy.touch()], [row, row]);
  assert.deepEqual((await failure(both.proxy.fail(), "application")).data, row);
});

Deno.test("what a filter returns is parsed too, and nothing is parsed twice", async () => {
  const length = z.string().transform((text) => Promise.resolve(text.length));
  const Text = defineService("test.Text", {
    measure: { args: [z.string()], returns: length, errors: { LONG: { data: length } } },
  }, { strict: true });
  const cache = { name: "cache", side: "provider", invoke: (call, next) => call.args[0] ? next(call) : "cached" };
  const measure = (text) => text.length > 3 ? Promise.reject(Text.errors.LONG(text)) : text;
  await using both = await pair(Text, { measure }, { provider: app().filter(cache) });
  assert.deepEqual([await both.proxy.measure("ab"), await both.proxy.measure("")], [2, 6]);
  assert.equal((await failure(both.proxy.measure("abcd"), "application")).data, 4);
});

Deno.test("a result or an error's data that does not fit is masked, and the log names the path", async () => {
  const logged = [];
  const bad = { ...users, find: () => ({ id: 1 }), fail: () => Promise.reject(Users.errors.TAKEN({})) };
  await using both = await pair(Users, bad, { provider: app(logged) });
  for (const method of ["find", "fail"]) {
    const { errorId, data, message } = await failure(both.proxy[method](), "internal");
    assert.ok(data === undefined && message.includes(errorId));
    assert.match(logged.find((line) => line.errorId === errorId).error.message, /^id: /);
  }
});

Deno.test("any other throw is masked, and logged with its stack, its causes and the caller's id", async () => {
  const logged = [];
  const seen = [];
  const thrown = [
    Object.assign(new Error("s3cret", { cause: new RangeError("deeper") }), { code: "E_S3CRET", data: row }),
    new RpcError("unauthorized", "s3cret"),
    "s3cret",
    undefined,
  ];
  const watcher = {
    name: "watcher",
    side: "provider",
    invoke: (call, next) => next(call).catch((error) => (seen.push(error.cause), Promise.reject(error))),
  };
  const find = () => Promise.reject(thrown[seen.length]);
  await using both = await pair(Users, { ...users, find }, { provider: app(logged).filter(watcher) });
  for (const _ of thrown) {
    const error = await failure(both.proxy.find(), "application", /^The call failed; .* under [\da-f]{12}$/);
    assert.doesNotMatch(Deno.inspect(error), /s3cret/i);
    assert.deepEqual([loud(logged).at(-1).level, loud(logged).at(-1).errorId], ["error", error.errorId]);
  }
  assert.deepEqual(seen, thrown);
  assert.match(loud(logged)[0].stack, /^Error: s3cret\n +at .*strict_test[^]*\nCaused by: RangeError: deeper\n +at /);
});

Deno.test("a flood of failures logs few lines, hides no other kind, and every id leads to a line", async () => {
  const logged = [];
  let count = 0;
  const crashing = { ...users, find: () => Promise.reject(new Error(`row ${count++}`)), touch: () => undefined.x };
  await using both = await pair(Users, crashing, { provider: app(logged) });
  const errors = await Promise.all(Array.from({ length: 150 }, () => failure(both.proxy.find(), "application")));
  errors.push(await failure(both.proxy.touch(), "application"));
  const lines = loud(logged);
  assert.ok(lines.length <= 11, `${lines.length} lines`);
  assert.match(lines.at(-1).stack, /^TypeError: /);
  assert.deepEqual(new Set(errors.map(({ errorId }) => errorId)), new Set(lines.map(({ errorId }) => errorId)));
});

Deno.test("a stack's text survives cycles, hostile getters and messages that look like frames", () => {
  const cyclic = new Error("one\n    at forged (a.ts:1:1)");
  cyclic.cause = new AggregateError([cyclic, "text"], "two");
  const headings = stackOf(cyclic).split("\n").filter((line) => !/^ +at /.test(line));
  assert.deepEqual(headings, [
    "Error: one\\n    at forged (a.ts:1:1)",
    "Caused by: AggregateError: two",
    "Caused by: text",
  ]);
  assert.equal(stackOf(new Proxy({}, { get: () => undefined.x })), "a value that cannot be printed");
});
