import assert from "node:assert/strict";
import { withOptions } from "../../mod.ts";
import { failure } from "../support/apps.ts";
import { SIMULATED } from "./simulation/network.ts";
import { simulate } from "./simulation/scene.ts";

const echo = () => ({ work: (value) => value });

for (const name of SIMULATED) {
  for (const lost of ["both", "requests", "replies"] as const) {
    Deno.test(`${name}: a provider cut off (${lost}) costs under a second of its calls, and is soon back`, async () => {
      const starts = [];
      await using scene = await simulate(name, (time, port) => ({
        work: (sentAt) => void starts.push({ port, at: time.now, age: time.now - sentAt }),
      }), { providers: 3, reference: { loadbalance: "roundrobin", circuitBreaker: { enabled: false } } });
      const { time, path, proxy, offer } = scene;
      const call = () => proxy.work(time.now);
      await offer(30, 1, call);
      path.cut(lost);
      const failed = (await offer(30, 20, call)).filter(Boolean);
      assert.ok(failed.length > 0 && failed.length <= 10, `${failed.length} of 600 failed`);
      path.heal();
      const healedAt = time.now;
      assert.deepEqual((await offer(30, 4, call)).filter(Boolean), []);
      assert.ok(starts.some(({ port, at }) => port === 1 && at > healedAt));
      assert.deepEqual(starts.filter(({ age }) => age >= 1000), []);
    });
  }

  Deno.test(`${name}: a forgotten connection is replaced, and its calls with no deadline end`, async () => {
    await using scene = await simulate(name, echo);
    const { time, path, proxy } = scene;
    path.forget();
    const stranded = failure(withOptions(proxy, { timeout: 0 }).work(1), "unavailable", /went silent/);
    await time.pass(900);
    assert.equal(await time.run(proxy.work(2), 50), 2);
    assert.ok(!(await time.run(stranded, 6000)).neverRan);
  });

  Deno.test(`${name}: one-way calls alone show that a connection is silent`, async () => {
    let notes = 0;
    await using scene = await simulate(name, () => ({ note: () => void notes++ }));
    scene.path.forget();
    await scene.offer(10, 3, () => scene.proxy.note());
    assert.ok(notes >= 20, `${notes} of 30 arrived`);
  });

  Deno.test(`${name}: a provider that stalls for a minute keeps its connection and its calls`, async () => {
    await using scene = await simulate(name, (time) => ({ work: (value) => time.sleep(70_000).then(() => value) }), {
      reference: { timeout: 200_000 },
    });
    const { time, path, proxy } = scene;
    const running = proxy.work(1);
    await time.pass(10);
    path.cut();
    await time.pass(20_000);
    const later = proxy.work(2);
    await time.pass(40_000);
    path.heal();
    assert.deepEqual(await time.run(Promise.all([running, later])), [1, 2]);
    assert.deepEqual(path.pairs.flat().filter(({ isOpen }) => isOpen).length, 2);
  });

  Deno.test(`${name}: a large call on a slow link is not taken for silence`, async () => {
    await using scene = await simulate(name, () => ({ work: ({ length }) => length }), {
      reference: { timeout: 60_000 },
    });
    scene.path.bandwidth = 100;
    assert.equal(await scene.time.run(scene.proxy.work(new Uint8Array(2e6))), 2e6);
    assert.equal(scene.path.pairs.length, 1);
  });

  Deno.test(`${name}: a distant provider is not taken for a silent one`, async () => {
    await using scene = await simulate(name, (time) => ({ work: () => time.sleep(200) }), {
      prepare: (network) => network.path().latency = 300,
    });
    assert.deepEqual((await scene.offer(1, 10, () => scene.proxy.work())).filter(Boolean), []);
    assert.equal(scene.path.pairs.length, 1);
  });

  Deno.test(`${name}: an idle connection carries something each way well within a proxy's 30 s`, async () => {
    await using scene = await simulate(name, echo);
    const gaps = [];
    for (const link of scene.path.pairs[0]) {
      const write = link.write.bind(link);
      let last = scene.time.now;
      link.write = (bytes) => (gaps.push(scene.time.now - last), last = scene.time.now, write(bytes));
    }
    await scene.time.pass(100_000);
    assert.ok(gaps.length >= 10 && Math.max(...gaps) < 20_000, `${gaps}`);
  });

  for (const how of ["is reset", "is silent"]) {
    Deno.test(`${name}: the first call after a freeze succeeds, when the old connection ${how}`, async () => {
      let runs = 0;
      await using scene = await simulate(name, () => ({ work: () => ++runs }), { reference: { cluster: "failfast" } });
      const { time, path, proxy } = scene;
      path.forget();
      time.suspend(600_000);
      const first = proxy.work();
      if (how === "is reset") time.sleep(2).then(() => path.reset());
      assert.equal(await time.run(first), 1);
    });
  }
}
