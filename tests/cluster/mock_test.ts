import assert from "node:assert/strict";
import { z } from "zod";
import { withMock as withLoggedMock } from "../../src/cluster/mock.ts";
import type { Invocation, Next } from "../../src/invoker/invocation.ts";
import { RpcError, type RpcErrorCode } from "../../src/service/error.ts";
import { ECHO, untypedMethod } from "../../src/service/method.ts";
import { call, CALLERS_MISTAKES, recordingLogger } from "./support.ts";

const withMock = (mock, method, next, log = recordingLogger()) => withLoggedMock(mock, method, next, log);
const method = untypedMethod("get");
const failing = (code: RpcErrorCode): Next => () => Promise.reject(new RpcError(code, "down"));
const down = failing("unavailable");
const up: Next = () => Promise.resolve("real");

Deno.test("a mock expression returns Dubbo's literals and JSON", async () => {
  const cases: [string, unknown][] = [
    ["return", null],
    ["return null", null],
    ["fail:return null", null],
    [" fail: return true ", true],
    ["force:return+false", false],
    ["return 12", 12],
    ["return -1.5", -1.5],
    ['return "quoted"', "quoted"],
    ["return 'single'", "single"],
    ["return plain words", "plain words"],
    ["return [1, 2]", [1, 2]],
    ["return {`a`: 1}", { a: 1 }],
    ["return empty", null],
  ];
  for (const [mock, expected] of cases) assert.deepEqual(await withMock(mock, method, down)(call()), expected, mock);
});

Deno.test("the result's schema decides what a mock's value means", async () => {
  const cases = [
    ["empty", z.string(), ""],
    ["empty", z.number(), 0],
    ["empty", z.boolean(), false],
    ["empty", z.array(z.string()), []],
    ["empty", z.record(z.string(), z.number()), {}],
    ["empty", z.map(z.string(), z.number()), new Map()],
    ["empty", z.object({ id: z.number() }), null],
    ["12", z.string(), "12"],
    ["9007199254740993", z.bigint(), 9007199254740993n],
    ["null", z.string(), null],
  ] as const;
  for (const [text, returns, expected] of cases) {
    assert.deepEqual(await withMock(`return ${text}`, { ...method, returns }, down)(call()), expected);
  }
});

Deno.test("callers do not share a mock's value", async () => {
  const mocked = withMock("return []", method, down);
  assert.notEqual(await mocked(call()), await mocked(call()));
});

Deno.test("force skips the call, and fail hides only faults", async () => {
  assert.equal(await withMock("force:return 1", method, () => assert.fail("called"))(call()), 1);
  assert.equal(await withMock("return 1", method, up)(call()), "real");
  assert.equal(await withMock("return 1", method, failing("timeout"))(call()), 1);
  for (const code of ["application", "cancelled"] as const) {
    await assert.rejects(withMock("return 1", method, failing(code))(call()), { code });
  }
});

Deno.test("a mock hides no mistake of the caller, and a real fallback is logged at a bounded rate", async () => {
  const log = recordingLogger();
  for (const error of CALLERS_MISTAKES) {
    await assert.rejects(withMock("return 0", method, () => Promise.reject(error), log)(call()), error);
  }
  await withMock("force:return 0", method, down, log)(call());
  assert.deepEqual(log.warnings, []);
  const mocked = withMock("return 0", method, down, log);
  for (let i = 0; i < 50; i++) assert.equal(await mocked(call()), 0);
  assert.equal(log.warnings.length, 1);
  assert.match(log.warnings[0], /mock.*"get".*down/);
});

Deno.test("a mock can throw", async () => {
  await assert.rejects(withMock("force:throw", method, up)(call()), { code: "unavailable", message: /mocked/ });
  await assert.rejects(withMock("throw com.example.Busy", method, down)(call()), {
    code: "application",
    name: "com.example.Busy",
  });
});

Deno.test("a mock function gets the call and the error, and a mock object the arguments", async () => {
  const byFunction = (call: Invocation, error: RpcError) => `${call.args} ${error.code}`;
  assert.equal(await withMock(byFunction, method, down)(call(["x"])), "x unavailable");
  class Cached {
    #prefix = "cached";
    get(id: string) {
      return `${this.#prefix} ${id}`;
    }
  }
  assert.equal(await withMock(new Cached(), method, down)(call(["x"])), "cached x");
  assert.equal(withMock(new Cached(), untypedMethod("put"), down), down);
});

Deno.test("a mock of a streaming method gives a stream", async () => {
  const items = async (mock: string | object) =>
    await Array.fromAsync(await withMock(mock, untypedMethod("get", "server-stream"), down)(call()) as never);
  assert.deepEqual(await items("return null"), []);
  assert.deepEqual(await items("return [1, 2]"), [1, 2]);
  assert.deepEqual(await items("return ab"), ["ab"]);
  assert.deepEqual(
    await items({
      async *get() {
        yield 7;
      },
    }),
    [7],
  );
});

Deno.test("false and the echo probe are left alone, and a bad expression is refused at once", () => {
  for (const mock of [false, "false", ""]) assert.equal(withMock(mock, method, up), up);
  assert.equal(withMock("force:return 1", ECHO, up), up);
  for (const mock of [true, "force", "com.example.DemoMock", "returnnull", "return {a"]) {
    assert.throws(() => withMock(mock, method, up), { name: "TypeError", message: /mock/ });
  }
});
