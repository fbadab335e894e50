import assert from "node:assert/strict";
import { clusters } from "../../src/cluster/strategies.ts";
import type { StrategyContext } from "../../src/cluster/context.ts";
import type { ConsumerMethodOptions } from "../../src/config/options.ts";
import type { Call } from "../../src/invoker/call.ts";
import { refusal, RpcError } from "../../src/service/error.ts";
import { untypedMethod } from "../../src/service/method.ts";
import { eventually } from "../support/wait.ts";
import { call, CALLERS_MISTAKES, endpoint, recordingLogger } from "./support.ts";

type Behaviour = (call: Call) => Promise<unknown>;

const answers = (value: unknown): Behaviour => () => Promise.resolve(value);
const refuses: Behaviour = () => Promise.reject(refusal("unavailable", "refused"));
const drops: Behaviour = () => Promise.reject(new RpcError("unavailable", "dropped"));
const throws: Behaviour = () => Promise.reject(new RpcError("application", "thrown"));
const hangs: Behaviour = (call) => new Promise((_, reject) => call.onCancel(reject));

/** A strategy over scripted endpoints, which are chosen in order. */
function rig(cluster: string, behaviours: Behaviour[], settings: ConsumerMethodOptions = {}) {
  const attempts: { index: number; call: Call }[] = [];
  const endpoints = behaviours.map((_, index) =>
    endpoint(`tcp://10.0.0.${index}:1`, {
      invoke(call) {
        attempts.push({ index, call: call as Call });
        return behaviours[index](call as Call);
      },
    })
  );
  const closer = new AbortController();
  const log = recordingLogger();
  const list = () => {
    if (!endpoints.length) throw refusal("no_provider", "nobody");
    return endpoints;
  };
  const context: StrategyContext = {
    method: untypedMethod("get"),
    settings,
    log,
    closed: closer.signal,
    list,
    candidates: list,
    selectFirst: () => list()[0],
    redirect: (_call, _tried, error) => Promise.reject(error),
    invokeWithBackup: (call, tried) => tried.at(-1)!.invoke(call),
    select: (_, tried) => list().find((it) => !tried?.includes(it)) ?? endpoints[0],
    mayRetry: (_, error) =>
      (error as RpcError).code !== "application" && ((error as RpcError).neverRan || settings.idempotent === true),
  };
  return {
    invoke: clusters[cluster](context),
    context,
    attempts,
    endpoints,
    warnings: log.warnings,
    order: () => attempts.map(({ index }) => index),
    [Symbol.dispose]: () => closer.abort(),
  };
}

/** Turns failback's five seconds into one ms until disposed. */
function quickPeriod(): Disposable {
  const original = globalThis.setTimeout;
  globalThis.setTimeout = ((work: () => void, ms: number) => original(work, ms === 5000 ? 1 : ms)) as never;
  return { [Symbol.dispose]: () => void (globalThis.setTimeout = original) };
}

for (const name of Object.keys(clusters)) {
  Deno.test(`${name} gives a result, passes on a handler's error, and never throws at once`, async () => {
    assert.equal(await rig(name, [answers("a")], { idempotent: true }).invoke(call()), "a");
    const failing = rig(name, [throws], { idempotent: true });
    await assert.rejects(failing.invoke(call()), { code: "application" });
    assert.deepEqual(failing.order(), [0]);
    using empty = rig(name, [], { idempotent: true });
    const outcome = await empty.invoke(call()).catch((error) => error.code);
    assert.equal(outcome, name === "failsafe" || name === "failback" ? null : "no_provider");
  });
}

Deno.test("failover makes retries + 1 attempts, on providers that it has not tried", async () => {
  for (const [retries, expected] of [[undefined, [0, 1, 2]], [0, [0]], [-1, [0]], [4, [0, 1, 2, 3, 0]]] as const) {
    const { invoke, order } = rig("failover", [refuses, refuses, refuses, refuses], { retries });
    await assert.rejects(invoke(call()), { code: "unavailable", neverRan: true });
    assert.deepEqual(order(), expected);
  }
});

Deno.test("failover lets a retries attachment beat the setting", async () => {
  const { invoke, order } = rig("failover", [refuses, refuses, refuses]);
  await assert.rejects(invoke(call([], "get", { retries: "1" })));
  assert.deepEqual(order(), [0, 1]);
});

Deno.test("failover never reports that a call did not run when one attempt may have", async () => {
  const { invoke } = rig("failover", [drops, refuses, refuses], { idempotent: true });
  await assert.rejects(invoke(call()), { message: "dropped", neverRan: false });
});

Deno.test("failover reports the failed attempt when no provider is left to retry on", async () => {
  const test = rig("failover", [(call) => (test.endpoints.length = 0, refuses(call))]);
  await assert.rejects(test.invoke(call()), { message: "refused" });
});

Deno.test("failsafe logs a fault and gives null, but passes on a cancellation", async () => {
  const { invoke, warnings, order } = rig("failsafe", [refuses, answers("b")]);
  assert.equal(await invoke(call()), null);
  assert.deepEqual(order(), [0]);
  assert.match(warnings[0], /failsafe.*refused/);
  const cancelled = call();
  const pending = rig("failsafe", [hangs]).invoke(cancelled);
  cancelled.cancel(new RpcError("cancelled", "enough"));
  await assert.rejects(pending, { code: "cancelled" });
});

Deno.test("failsafe and failback hide no mistake of the caller, and log at a bounded rate", async () => {
  for (const name of ["failsafe", "failback"]) {
    for (const error of CALLERS_MISTAKES) {
      using test = rig(name, [() => Promise.reject(error)]);
      await assert.rejects(test.invoke(call()), error);
    }
    using test = rig(name, [drops]);
    for (let i = 0; i < 50; i++) assert.equal(await test.invoke(call()), null);
    assert.equal(test.warnings.length, 1);
  }
});

Deno.test("failback sends a copy to another provider, with a deadline of its own", async () => {
  using _ = quickPeriod();
  using test = rig("failback", [refuses, answers("b")], { timeout: 60_000 });
  const original = call(["x"], "get", { tenant: "a" });
  original.expiresAt = 0;
  assert.equal(await test.invoke(original), null);
  await eventually(() => test.attempts[1]?.call.finished === true);
  const { index, call: copy } = test.attempts[1];
  assert.deepEqual([index, copy.args, copy.sent], [1, ["x"], { tenant: "a" }]);
  assert(copy.expiresAt > performance.now());
  assert.deepEqual(test.warnings, []);
});

Deno.test("failback retries three times, and resends what may have run only if idempotent", async () => {
  using _ = quickPeriod();
  const tooLarge = () => Promise.reject(new RpcError("too_large", "a big reply"));
  const cases = [[refuses, false, 4], [drops, false, 1], [drops, true, 4], [hangs, true, 4], [
    tooLarge,
    true,
    1,
  ]] as const;
  for (const [behaviour, idempotent, expected] of cases) {
    using test = rig("failback", [behaviour], { idempotent, timeout: 5 });
    const first = call();
    const pending = test.invoke(first);
    first.expire();
    assert.equal(await pending, null);
    await eventually(() => test.warnings.length === 1);
    assert.equal(test.attempts.length, expected);
  }
});

Deno.test("failback keeps failbacktasks calls for a reference, and leaves no timer once it is destroyed", async () => {
  const test = rig("failback", [refuses], { failbacktasks: 3 });
  const rebuilt = clusters.failback(test.context);
  for (let i = 0; i < 5; i++) await (i % 2 ? rebuilt : test.invoke)(call());
  assert.equal(test.warnings.length, 2);
  test[Symbol.dispose]();
  assert.equal(test.attempts.length, 5);
});

Deno.test("forking takes the first answer with its attachments, and cancels the rest", async () => {
  const tagged: Behaviour = (call) => (call.replyAttachments.from = "c", Promise.resolve("c"));
  const { invoke, attempts } = rig("forking", [hangs, refuses, tagged, hangs], { forks: 3, idempotent: true });
  const original = call();
  assert.equal(await invoke(original), "c");
  assert.deepEqual(original.replied, { from: "c" });
  assert.equal(original.cancelled, undefined);
  assert.deepEqual(attempts.map(({ call }) => call.cancelled?.code), ["cancelled", undefined, undefined]);
});

Deno.test("forking fails once every fork has, and calls all providers when forks is 0", async () => {
  const { invoke, order } = rig("forking", [refuses, drops, refuses], { forks: 0, idempotent: true });
  await assert.rejects(invoke(call()), { message: "dropped" });
  assert.deepEqual(order(), [0, 1, 2]);
});

Deno.test("forking passes the caller's deadline to every fork", async () => {
  const { invoke, attempts } = rig("forking", [hangs, hangs], { idempotent: true });
  const original = call();
  const pending = invoke(original);
  original.expire();
  await assert.rejects(pending, { code: "timeout" });
  assert(attempts.every(({ call }) => call.cancelled && call.finished));
});

Deno.test("forking runs a method that is not idempotent once, and says so once", async () => {
  const { invoke, order, warnings } = rig("forking", [answers("a"), answers("b")]);
  assert.deepEqual([await invoke(call()), await invoke(call())], ["a", "a"]);
  assert.deepEqual(order(), [0, 0]);
  assert.equal(warnings.length, 1);
  assert.match(warnings[0], /idempotent: true/);
});

Deno.test("broadcast calls everyone, then gives the last result or a failure that admits that some ran", async () => {
  assert.equal(await rig("broadcast", [answers("a"), answers("b")]).invoke(call()), "b");
  const { invoke, order } = rig("broadcast", [answers("a"), refuses, answers("c")]);
  await assert.rejects(invoke(call()), { code: "unavailable", neverRan: false });
  assert.deepEqual(order(), [0, 1, 2]);
});

Deno.test("broadcast stops at broadcastFailPercent, and at its deadline", async () => {
  const half = rig("broadcast", [throws, answers("b"), throws, answers("d")], { broadcastFailPercent: 50 });
  await assert.rejects(half.invoke(call()), { code: "application" });
  assert.deepEqual(half.order(), [0, 1, 2]);
  const slow = rig("broadcast", [hangs, answers("b")]);
  const original = call();
  const pending = slow.invoke(original);
  original.expire();
  await assert.rejects(pending, { code: "timeout" });
  assert.deepEqual(slow.order(), [0]);
});
