import assert from "node:assert/strict";
import { withOptions } from "../../mod.ts";
import { deferred } from "../../src/util/deferred.ts";
import { pool, seeded } from "./simulation/load.ts";
import { SIMULATED } from "./simulation/network.ts";
import { simulate } from "./simulation/scene.ts";

/** Each serves 20 calls a second. */
const PROVIDERS = {
  "holds the event loop": { work: (time) => () => time.block(50) },
  "awaits, then holds the event loop": { work: (time) => () => time.sleep(3).then(() => time.block(50)) },
  "waits behind threads and queues": { work: (time) => () => time.sleep(200), protocol: { threads: 4, queues: -1 } },
  "waits for a pool of its own": { work: (time) => pool(time, 100) },
};
const PATIENT = { circuitBreaker: { enabled: false }, retries: 0 };
const isServed = (error) => !error;

for (const [what, { work, protocol }] of Object.entries(PROVIDERS)) {
  const start = (name, connections = 0) =>
    simulate(name, (time) => ({ work: work(time) }), { protocol, reference: { ...PATIENT, connections } });

  for (const [load, name, connections] of [[1.2, "tcp", 0], [2, "dubbo", 0], [10, "tcp", 8]]) {
    Deno.test(`a handler that ${what} keeps its goodput at ${load} times its capacity`, async () => {
      await using scene = await start(name, connections);
      // The consumer shares the provider's event loop here, so a call that it makes late has that much less time.
      const call = (late) => withOptions(scene.proxy, { timeout: Math.max(1, 1000 - late) }).work();
      const outcomes = await scene.offer(20 * load, 20, call);
      const served = outcomes.filter(isServed).length;
      const shed = outcomes.filter((error) => error?.neverRan).length;
      assert.ok(served >= 0.8 * 400, `${served} of a possible 400 were served`);
      assert.ok(shed >= 0.7 * (outcomes.length - served), `${shed} of ${outcomes.length - served} failures were shed`);
    });
  }

  Deno.test(`a handler that ${what} serves bursts that fit their deadline`, async () => {
    await using scene = await start("tcp");
    for (let round = 0; round < 4; round++) {
      await scene.time.run(Promise.all(Array.from({ length: 16 }, () => scene.proxy.work())));
      await scene.time.pass(100);
    }
  });
}

Deno.test("a burst of light calls that holds the event loop is served whole, and in order", async () => {
  const started = [];
  const work = (time) => (i) => void (started.push(i), time.block(0.05));
  await using scene = await simulate("tcp", (time) => ({ work: work(time) }), { reference: PATIENT });
  const numbers = Array.from({ length: 6000 }, (_, i) => i);
  await scene.time.run(Promise.all(numbers.map((i) => scene.proxy.work(i))));
  assert.deepEqual(started, numbers);
});

Deno.test("light calls that turn heavy in a long line do not start after their deadline", async () => {
  const startedAt = [];
  const work = (time) => (i) => void (startedAt.push(time.now), time.block(i < 5000 ? 0.05 : 200));
  await using scene = await simulate("tcp", (time) => ({ work: work(time) }), { reference: PATIENT });
  const proxy = withOptions(scene.proxy, { timeout: 1000 });
  const deadline = scene.time.now + 1000;
  await scene.time.run(Promise.allSettled(Array.from({ length: 6000 }, (_, i) => proxy.work(i))));
  await scene.time.pass(10_000);
  assert.ok(startedAt.length > 5000);
  assert.ok(startedAt.at(-1) < deadline, `the last started ${startedAt.at(-1) - deadline} ms late`);
});

for (const load of [2, 10]) {
  Deno.test(`two methods that share a pool keep their goodput at ${load} times its capacity`, async () => {
    for (const random of [1, 2].map(seeded)) {
      const sharing = (time, take = pool(time, 100)) => ({ work: take, quick: take });
      await using scene = await simulate("tcp", (time) => sharing(time), { reference: PATIENT });
      const call = () => random() < 0.5 ? scene.proxy.work() : scene.proxy.quick();
      await scene.offer(6, 2, call);
      const served = (await scene.offer(20 * load, 20, call)).filter(isServed).length;
      assert.ok(served >= 0.8 * 400, `${served} of a possible 400 were served`);
    }
  });
}

Deno.test("a method that is only slow is not limited along with a crowded one", async () => {
  const handlers = (time) => ({ work: pool(time, 100), quick: () => time.sleep(700) });
  await using scene = await simulate("tcp", handlers, { reference: PATIENT });
  await scene.offer(50, 2, () => scene.proxy.quick());
  const outcomes = await scene.offer(100, 8, (_, i) => i % 2 ? scene.proxy.work() : scene.proxy.quick());
  assert.deepEqual(outcomes.filter((error, i) => error && i % 2 === 0), []);
});

Deno.test("a pool's limit outlasts a pause in the flood", async () => {
  await using scene = await simulate("tcp", (time) => ({ work: pool(time, 100) }), { reference: PATIENT });
  await scene.offer(40, 5, () => scene.proxy.work());
  await scene.time.pass(2000);
  await scene.time.run(Promise.allSettled(Array.from({ length: 300 }, () => scene.proxy.work())));
  assert.deepEqual((await scene.offer(10, 2, () => scene.proxy.work())).filter(Boolean), []);
});

Deno.test("quick calls are not judged by slow ones, nor a method by one outlier", async () => {
  await using scene = await simulate("tcp", (time) => ({ work: (ms) => time.block(ms), quick: () => time.block(0.5) }));
  const { time, proxy } = scene;
  for (const ms of [200, 200, 200]) await time.run(proxy.work(ms));
  await time.run(Promise.all([proxy.work(200), ...Array.from({ length: 1000 }, () => proxy.quick())]));
  for (const ms of [5, 5, 5, 5, 5, 900]) await time.run(proxy.work(ms));
  await time.run(Promise.all(Array.from({ length: 150 }, () => proxy.work(5))));
});

Deno.test("calls that are slow whatever their number are not limited", async () => {
  const random = seeded(1);
  const shapes = [() => 800, () => 900 * random(), (i) => i < 300 ? 10 : 700, (i) => i % 10 ? 20 : 950];
  for (const duration of shapes) {
    await using scene = await simulate("tcp", (time) => ({ work: (i) => time.sleep(duration(i)) }));
    const failed = (await scene.offer(100, 8, (_, i) => scene.proxy.work(i))).filter(Boolean);
    assert.equal(failed.length, 0, `${duration}: ${failed[0]}`);
  }
});

for (const name of SIMULATED) {
  Deno.test(`${name}: large callers share one memory bound, and leave room for a small one`, async () => {
    const release = deferred();
    let holding = 0;
    await using scene = await simulate(
      name,
      () => ({ work: () => (holding++, release.promise), quick: () => "served" }),
      {
        providers: 2,
        application: { memoryLimit: 8 * 2 ** 20 },
        reference: { ...PATIENT, connections: 2, timeout: 60_000 },
      },
    );
    const { time, proxy } = scene;
    const large = () => proxy.work(new Uint8Array(2 ** 19)).catch((error) => error);
    const calls = Array.from({ length: 24 }, large);
    await time.pass(100);
    // Hessian's estimate of an argument is the more cautious.
    assert.ok(holding >= (name === "tcp" ? 10 : 4) && holding <= 13, `${holding} calls of half a MiB are held`);
    assert.equal(await time.run((await scene.refer({ connections: 1 })).quick()), "served");
    release.resolve();
    const refused = (await time.run(Promise.all(calls))).filter((outcome) => outcome instanceof Error);
    assert.equal(refused.length, 24 - holding);
    for (const { neverRan, message } of refused) assert.ok(neverRan && /memoryLimit/.test(message), message);
    assert.ok(!(await time.run(large()) instanceof Error));
  });
}
