import assert from "node:assert/strict";
import { withOptions } from "../../mod.ts";
import { hostOf } from "../../src/bootstrap/bootstrap.ts";
import { eventually } from "../support/wait.ts";
import { Estate, tally } from "./estate.ts";

const REFUSED = { code: "limit_exceeded", neverRan: true };

Deno.test("threads run, queues wait in order, and the rest are refused at once", async () => {
  await using estate = new Estate();
  const a = await estate.provider("a", { protocol: { threads: 2, queues: 2 } });
  const { demo } = await estate.consumer();
  a.mode = "hold";
  const admitted = ["1", "2", "3", "4"].map((id) => demo.write(id));
  await assert.rejects(demo.write("5"), { ...REFUSED, message: /threads/ });
  const [{ active, queued, rejected }] = hostOf(a.app).pools;
  assert.deepEqual([active, queued, rejected, a.received], [2, 2, 1, ["1", "2"]]);
  a.release();
  await Promise.all(admitted);
  assert.deepEqual(a.received, ["1", "2", "3", "4"]);
});

Deno.test("a call whose deadline passes, or that is cancelled, in the queue never runs and frees its place", async () => {
  await using estate = new Estate();
  const a = await estate.provider("a", { protocol: { threads: 1, queues: 1 } });
  const { demo } = await estate.consumer();
  const queued = (count: number) => eventually(() => hostOf(a.app).pools[0].queued === count);
  a.mode = "hold";
  const running = demo.write("first");
  await eventually(() => a.received.length === 1);
  const controller = new AbortController();
  const cancelled = withOptions(demo, { signal: controller.signal }).write("cancelled");
  await queued(1);
  controller.abort();
  await assert.rejects(cancelled, { code: "cancelled" });
  await queued(0);
  // The refusal of the call behind it shows that it has reached the queue, which its own timeout does not.
  await Promise.all([
    assert.rejects(withOptions(demo, { timeout: 100 }).write("late"), { code: "timeout" }),
    assert.rejects(demo.write("behind"), REFUSED),
  ]);
  await queued(0);
  a.release();
  await running;
  await demo.write("last");
  assert.deepEqual(a.received, ["first", "last"]);
});

Deno.test("executes caps each method on its own, and a stream holds its place until it ends", async () => {
  await using estate = new Estate();
  const a = await estate.provider("a", { executes: 1, methods: { read: { executes: 2 } } });
  const { demo } = await estate.consumer();
  a.mode = "hold";
  const running = [demo.write("x"), demo.read("x"), demo.read("x"), Array.fromAsync(demo.watch())];
  await eventually(() => a.received.length === 4);
  await assert.rejects(demo.write("x"), { ...REFUSED, message: /executes/ });
  await assert.rejects(demo.read("x"), REFUSED);
  await assert.rejects(Array.fromAsync(demo.watch()), REFUSED);
  a.release();
  await Promise.all(running);
  a.mode = "throw";
  assert.deepEqual(await tally(3, () => demo.write("x")), { application: 3 });
});

Deno.test("actives makes a consumer's calls wait for their turn, up to their deadline", async () => {
  await using estate = new Estate();
  const a = await estate.provider("a");
  const { demo } = await estate.consumer({ actives: 1 });
  a.mode = "hold";
  const calls = [demo.write("1"), demo.write("2"), demo.read("other method")];
  await assert.rejects(withOptions(demo, { timeout: 50 }).write("late"), { neverRan: true, message: /actives/ });
  await eventually(() => assert.deepEqual(a.received, ["1", "other method"]));
  a.release();
  await Promise.all(calls);
  assert.deepEqual(a.received, ["1", "other method", "2"]);
});

Deno.test("tps refuses calls over the rate, and admits more as time passes", async () => {
  await using estate = new Estate();
  await estate.provider("a", {
    methods: { write: { tps: 3, tpsInterval: 600_000 }, read: { tps: 1, tpsInterval: 100 } },
  });
  const { demo } = await estate.consumer();
  assert.deepEqual(await tally(10, () => demo.write("x")), { a: 3, limit_exceeded: 7 });
  await assert.rejects(demo.write("x"), { ...REFUSED, message: /tps/ });
  const burst = await Promise.allSettled(Array.from({ length: 50 }, () => demo.read("x")));
  assert(burst.some(({ status }) => status === "rejected"));
  assert.equal(await eventually(() => demo.read("x")), "a");
});
