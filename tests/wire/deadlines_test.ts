import assert from "node:assert/strict";
import { RpcContext, withOptions } from "../../mod.ts";
import { clockReading, PeerClock } from "../../src/wire/kit/peer_clock.ts";
import { failure, pair } from "../support/apps.ts";
import { frame, MAGIC, RawPeer, T } from "../support/raw_peer.ts";
import { SIMULATED } from "./simulation/network.ts";
import { simulate, Work } from "./simulation/scene.ts";

for (const name of SIMULATED) {
  Deno.test(`${name}: a handler's deadline counts the time that its call was held up`, async () => {
    await using scene = await simulate(name, () => ({ work: () => RpcContext.current().deadline }));
    for (const heldUp of [0, 150, 300]) {
      const expected = Date.now() + 500;
      scene.path.cut("requests");
      scene.time.sleep(heldUp).then(() => scene.path.heal());
      const deadline = Number(await scene.time.run(withOptions(scene.proxy, { timeout: 500 }).work()));
      assert.ok(Math.abs(deadline - expected) <= 3, `${deadline - expected} ms off`);
    }
  });

  Deno.test(`${name}: a call that arrives with its cancellation, or after its timeout, does not start`, async () => {
    let runs = 0;
    await using scene = await simulate(name, () => ({ work: () => ++runs }));
    const { time, path, proxy } = scene;
    for (const code of ["cancelled", "timeout"]) {
      const abort = new AbortController();
      path.cut();
      const failed = failure(withOptions(proxy, { signal: abort.signal, timeout: 200 }).work(), code);
      if (code === "cancelled") time.sleep(5).then(() => abort.abort());
      await time.run(failed);
      await time.pass(2);
      path.heal();
      await time.pass(100);
    }
    assert.equal(await time.run(proxy.work()), 1);
  });
}

Deno.test("a call from a consumer whose clock stood still waits for a check of it, and then runs", async () => {
  await using both = await pair(Work, { work: () => "ran", quick() {}, note() {} });
  using peer = await RawPeer.dial(both.provider.addresses()[0]);
  const reading = (lag) => clockReading(performance.now() + 1e6 - lag);
  await peer.send({ type: T.HELLO, id: MAGIC, value: { version: 1, features: ["clock"], clock: reading(0) } });
  assert.deepEqual((await peer.next()).value.features, ["clock"]);
  await peer.send({ type: T.CLOCK, flags: 1, extra: reading(0) });
  await peer.send({ type: T.ROUTE, value: [Work.name, "", "", "work"] });
  await peer.send({ type: T.PING });
  await peer.next();
  // The provider takes an estimate on trust for half a timeout after it was checked.
  const real = performance.now;
  performance.now = () => real.call(performance) + 600_000;
  try {
    await peer.send({ type: T.CLOCK, extra: reading(600_000) });
    await peer.send({ type: T.CALL, id: 1, extra: 60_000, value: [] });
    assert.equal((await peer.next()).type, T.CLOCK);
    await peer.send({ type: T.CLOCK, flags: 1, extra: reading(600_000) });
    assert.equal((await peer.next()).value, "ran");
  } finally {
    delete performance.now;
  }
});

Deno.test("a released consumer's call does not start when its CANCEL is in the same read", async () => {
  let runs = 0;
  await using both = await pair(Work, { work: () => ++runs, quick() {}, note() {} });
  using peer = await RawPeer.open(both.provider.addresses()[0], Work.name, "work");
  const call = (id) => frame({ type: T.CALL, id, extra: 60_000, value: [] });
  await peer.write(Uint8Array.from([...call(1), ...frame({ type: T.CANCEL, id: 1, extra: 1 }), ...call(2)]));
  assert.deepEqual(await peer.next().then(({ id, value }) => [id, value]), [2, 1]);
});

Deno.test("a peer's clock is followed through drift, a stalled greeting and the wrap of its readings", () => {
  for (const rate of [0.999, 1, 1.001]) {
    for (const stall of [0, 2500]) {
      const theirs = (time) => clockReading(2 ** 32 - 60_000 + time * rate);
      let asked = true;
      const clock = new PeerClock(() => asked = true);
      clock.introduce(theirs(0), stall + 1, stall + 1);
      for (let time = stall + 2; time < 3_600_000; time += 250) {
        clock.observe(theirs(time), time + 1);
        assert.ok(Math.abs(clock.sentAt - time) < 25, `${clock.sentAt - time} ms off at ${time}`);
        if (asked) clock.observe(theirs(time + 2), time + 3, !(asked = false));
      }
    }
  }
});
