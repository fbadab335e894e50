/** Programs that need no protection from overload, and must not be harmed by it. */
import assert from "node:assert/strict";
import { memory } from "../../adapters/transport/memory/mod.ts";
import { Bootstrap, withOptions } from "../../mod.ts";
import { deferred } from "../../src/util/deferred.ts";
import { pool, seeded } from "./simulation/load.ts";
import { simulate, Work } from "./simulation/scene.ts";

function assertAllServed(outcomes, what = "") {
  const failed = outcomes.filter(Boolean);
  assert.equal(failed.length, 0, `${what}: ${failed.length} of ${outcomes.length} failed, such as ${failed[0]}`);
}

/** Each of `count` workers makes one call after another, for `seconds`. They start `gap` ms apart. */
async function work({ time }, { count, seconds, gap }, call) {
  const outcomes = [], end = time.now + seconds * 1000;
  await time.run(Promise.all(Array.from({ length: count }, async (_, i) => {
    await time.sleep(i * gap);
    while (time.now < end) outcomes.push(await call().then(() => {}, (error) => error));
  })));
  return outcomes;
}

/** A handler that takes `before` ms and, from `at` ms on, `after` ms, however many calls run. */
function slowingDown(time, { before, after, at }, random = seeded(1)) {
  const changesAt = time.now + at;
  return { work: () => time.sleep((time.now < changesAt ? before : after) * (0.9 + random() / 5)) };
}

for (const count of [8, 50]) {
  Deno.test(`${count} workers lose no call when what they wait for slows down`, async () => {
    await using scene = await simulate("tcp", (time) => slowingDown(time, { before: 100, after: 700, at: 1000 }));
    assertAllServed(await work(scene, { count, seconds: 10, gap: 2 }, () => scene.proxy.work()));
  });
}

for (const [before, after] of [[100, 700], [100, 850], [300, 650]]) {
  Deno.test(`steady callers lose no call when what they wait for goes from ${before} to ${after} ms`, async () => {
    await using scene = await simulate("tcp", (time) => slowingDown(time, { before, after, at: 1000 }));
    assertAllServed(await scene.offer(100, 6, () => scene.proxy.work()));
  });
}

Deno.test("long polls are all let in when their events grow rare", async () => {
  await using scene = await simulate("tcp", (time) => slowingDown(time, { before: 500, after: 25_000, at: 3000 }), {
    reference: { timeout: 30_000 },
  });
  assertAllServed(await work(scene, { count: 40, seconds: 120, gap: 50 }, () => scene.proxy.work()));
});

Deno.test("calls of very mixed lengths are not taken for a crowd", async () => {
  for (const random of [1, 2, 3].map(seeded)) {
    await using scene = await simulate("tcp", (time) => ({ work: () => time.sleep(random() < 0.5 ? 30 : 800) }));
    assertAllServed(await work(scene, { count: 20, seconds: 10, gap: 20 }, () => scene.proxy.work()));
  }
});

Deno.test("patient handlers that wait for each other meet, though another method is crowded", async () => {
  const everyone = deferred();
  let present = 0;
  const meet = () => (++present === 10 && everyone.resolve(), everyone.promise);
  await using scene = await simulate("tcp", (time) => ({ work: pool(time, 100), quick: meet }));
  const { proxy } = scene;
  const outcomes = await scene.offer(
    40,
    5,
    (_, i) =>
      i === 190
        ? Promise.all(Array.from({ length: 10 }, () => withOptions(proxy, { timeout: 30_000 }).quick()))
        : proxy.work().catch(() => {}),
  );
  assertAllServed(outcomes);
});

Deno.test("a slow rise in durations, which looks like a queue, costs calls only until a limit has been tried", async () => {
  const rising = (time, began = time.now) => ({ work: () => time.sleep(Math.min(700, 100 + (time.now - began) / 15)) });
  await using scene = await simulate("tcp", (time) => rising(time));
  const outcomes = await scene.offer(60, 20, () => scene.proxy.work());
  const failed = outcomes.filter(Boolean).length;
  assert.ok(failed <= 0.15 * outcomes.length, `${failed} of ${outcomes.length} failed`);
  assertAllServed(outcomes.slice(-480));
});

Deno.test("a pool whose database slows down is still limited", async () => {
  await using scene = await simulate("tcp", (time) => {
    const [quick, slow] = [pool(time, 25), pool(time, 100)];
    return { work: (i) => i < 80 ? quick() : slow() };
  }, { reference: { retries: 0 } });
  const served = (await scene.offer(40, 22, (_, i) => scene.proxy.work(i))).slice(80).filter((error) => !error).length;
  assert.ok(served >= 0.8 * 400, `${served} of a possible 400 were served`);
});

Deno.test("short calls are not refused by an idle provider because long ones held its event loop", async () => {
  await using scene = await simulate("tcp", (time) => ({ work: (ms) => time.block(ms) }));
  const { time, proxy } = scene;
  for (let i = 0; i < 8; i++) await time.run(withOptions(proxy, { timeout: 30_000 }).work(2000));
  await time.run(Promise.all(Array.from({ length: 100 }, () => proxy.work(3))));
});

Deno.test("a user's test that fakes timers, and not the clock, does not look like a blocked event loop", async () => {
  const provider = await new Bootstrap().use(memory()).protocol({ name: "memory", port: 0 })
    .service({ interface: Work, ref: { work: () => "served", quick() {}, note() {} } }).start();
  const consumer = await new Bootstrap().use(memory())
    .reference({ interface: Work, url: provider.addresses()[0], timeout: 0 }).start();
  const proxy = consumer.getCache().get(Work);
  const { setTimeout } = globalThis;
  globalThis.setTimeout = () => 0;
  try {
    await proxy.work();
    // Longer than the lag that means pressure.
    await new Promise((resolve) => setTimeout(resolve, 60));
    assert.equal(await proxy.work(), "served");
  } finally {
    globalThis.setTimeout = setTimeout;
    await consumer.stop();
    await provider.stop();
  }
});
