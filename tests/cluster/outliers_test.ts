import assert from "node:assert/strict";
import { declined, refusal, RpcError } from "../../src/service/error.ts";
import { loadBalancers } from "../../src/cluster/balancers.ts";
import { failures, Simulation, thrown } from "./simulation.ts";

const FAULTS = {
  throwing: (provider) => provider.behave = () => ({ error: thrown() }),
  slow: (provider) => provider.behave = () => ({ ms: 3000 }),
  silent: (provider) => provider.silent = true,
};

function heal(provider) {
  provider.behave = () => ({});
  provider.silent = false;
}

/** Runs a 20 s fault of the busiest provider. Gives the share of calls that failed, and what came after healing. */
async function suffer(sim, fault, load) {
  await sim.run(1, load);
  const sick = sim.providers.reduce((a, b) => b.received.length > a.received.length ? b : a);
  fault(sick);
  const during = await sim.run(20, load);
  heal(sick);
  const after = await sim.run(10, load);
  return { sick, failed: failures(during) / during.length, served: after.filter((it) => it === sick.index).length };
}

for (const [name, fault] of Object.entries(FAULTS)) {
  Deno.test(`a ${name} provider costs under 3% of calls and comes back, under every balancer`, async () => {
    for (const [seed, loadbalance] of Object.keys(loadBalancers).entries()) {
      using sim = new Simulation({ loadbalance, seed: seed + 1 });
      const { sick, failed, served } = await suffer(sim, fault);
      assert(failed < 0.03, `${loadbalance}: ${failed} failed`);
      assert(served >= 5, `${loadbalance}: it served ${served}`);
      assert.equal(sim.attempts, 31 * 200, "each call was sent once");
      assert(sim.events.every(({ index }) => index === sick.index));
    }
  });
}

Deno.test("an outlier is found among two providers, among 1,000, and at one call a second", async () => {
  for (const [size, rate, seconds, most] of [[2, 200, 20, 30], [1000, 4000, 4, 8], [3, 1, 120, 30]]) {
    using sim = new Simulation({ size });
    FAULTS.throwing(sim.providers[1]);
    const failed = failures(await sim.finish(seconds, { rate }));
    assert(failed <= most, `${failed} failed among ${size}`);
    assert(sim.ejections.length > 0 && sim.ejections.every(({ index, reason }) => index === 1 && reason === "errors"));
  }
});

Deno.test("a fault shows in one method of many, over many methods, and beside errors that all providers give", async () => {
  const cases = [
    [(i) => i % 10 ? "write" : "save", ({ method }) => method.name === "save", 0],
    [(i) => `write${i % 30}`, () => true, 0],
    [() => "write", () => Math.random() < 0.4, 0],
    [() => "write", () => true, 0.3],
  ];
  for (const [method, fails, usual] of cases) {
    using sim = new Simulation();
    for (const provider of sim.providers) provider.behave = () => Math.random() < usual ? { error: thrown() } : {};
    await sim.run(2, { method });
    sim.providers[0].behave = (call) => fails(call) ? { error: thrown() } : {};
    const outcomes = await sim.finish(20, { method });
    assert(failures(outcomes) / outcomes.length < usual + 0.03, `${method} ${fails}: ${failures(outcomes)}`);
    assert(sim.ejections.length > 0 && sim.ejections.every(({ index }) => index === 0));
  }
});

Deno.test("a provider that is slow in one method does not earn its traffic back with another", async () => {
  using sim = new Simulation();
  const fault = (sick) => sick.behave = ({ method }) => method.name === "save" ? { ms: 3000 } : {};
  const { failed } = await suffer(sim, fault, { method: (i) => i % 2 ? "save" : "write" });
  assert(failed < 0.03, `${failed}`);
});

Deno.test("where all providers fail or lag alike, nobody is ejected", async () => {
  const alike = [
    () => ({ error: thrown() }),
    () => Math.random() < 0.3 ? { error: thrown() } : {},
    ({ method }) => Math.random() < (method.name === "write0" ? 0.9 : 0.02) ? { error: thrown() } : {},
    () => ({ ms: 700 }),
    () => Math.random() < 0.3 ? { ms: 500 } : {},
  ];
  for (const [seed, loadbalance] of Object.keys(loadBalancers).entries()) {
    for (const behave of alike) {
      using sim = new Simulation({ loadbalance, seed: seed + 1 });
      const method = (i) => `write${i % 4}`;
      await sim.run(0.5, { method });
      for (const provider of sim.providers) provider.behave = behave;
      await sim.run(5, { method });
      assert.deepEqual(sim.events, [], `${loadbalance}: ${behave}`);
    }
  }
});

Deno.test("a method that fails often is not held against the only provider that has it", async () => {
  using sim = new Simulation({ parameters: (index) => ({ methods: index ? "write" : "write,login" }) });
  sim.providers[0].behave = ({ method }) => method.name === "login" ? { error: thrown() } : {};
  await sim.run(5, { method: (i) => i % 2 ? "login" : "write" });
  assert.deepEqual(sim.events, []);
});

Deno.test("refusals of arguments, and of load, eject nobody", async () => {
  for (const code of ["invalid_argument", "limit_exceeded"]) {
    using sim = new Simulation();
    sim.providers[0].behave = () => ({ error: refusal(code, "no") });
    await sim.run(3);
    assert.deepEqual(sim.events, []);
  }
});

Deno.test("under consistent hashing a key that fails everywhere ejects nobody, but few keys hide no fault", async () => {
  for (const share of [0.3, 1]) {
    using sim = new Simulation({ loadbalance: "consistenthash" });
    for (const provider of sim.providers) provider.behave = ({ args }) => args[0] === "bad" ? { error: thrown() } : {};
    await sim.run(10, { args: (i) => [Math.random() < share ? "bad" : i] });
    assert.deepEqual(sim.events, []);
  }
  for (const keys of [1, 9]) {
    using sim = new Simulation({ loadbalance: "consistenthash" });
    const { failed } = await suffer(sim, FAULTS.throwing, { args: (i) => [i % keys] });
    assert(failed < 0.03, `${keys} keys: ${failed}`);
  }
});

Deno.test("sticky and available leave a provider that throws, and stay where all do", async () => {
  for (const settings of [{ sticky: true }, { cluster: "available" }]) {
    {
      using sim = new Simulation(settings);
      const { failed } = await suffer(sim, FAULTS.throwing);
      assert(failed < 0.03, `${JSON.stringify(settings)}: ${failed}`);
    }
    using sim = new Simulation(settings);
    sim.providers.forEach(FAULTS.throwing);
    await sim.run(5);
    assert.equal(Math.max(...sim.providers.map(({ received }) => received.length)), 999);
  }
});

Deno.test("sticky leaves a provider that hangs before its calls time out, but not one that only pauses", async () => {
  for (const fault of [FAULTS.slow, FAULTS.silent]) {
    using sim = new Simulation({ sticky: true });
    const { failed } = await suffer(sim, fault);
    assert(failed < 0.03, `${fault}: ${failed}`);
  }
  using sim = new Simulation({ sticky: true });
  await sim.run(1);
  for (const provider of sim.providers) provider.behave = () => ({ ms: 380 });
  await sim.run(0.4, { rate: 40 });
  sim.providers.forEach(heal);
  await sim.run(1);
  assert.equal(sim.providers.filter(({ received }) => received.length > 0).length, 1);
});

Deno.test("a second opinion is not asked of a provider that is down", async () => {
  using sim = new Simulation({ size: 2 });
  const [failing, down] = sim.providers;
  down.state = "down";
  FAULTS.throwing(failing);
  await sim.run(1);
  assert.equal(down.received.length, 0);
});

Deno.test("a provider that lags within the timeout is ejected, but not for one pause", async () => {
  using sim = new Simulation();
  const [sick] = sim.providers;
  await sim.run(1);
  const resumesAt = sim.now + 400;
  sick.behave = () => ({ ms: Math.max(2, resumesAt - sim.now) });
  await sim.run(4);
  assert.deepEqual(sim.events, []);
  sick.behave = () => ({ ms: 400 });
  const began = sim.now;
  await sim.run(20);
  assert.deepEqual(sim.ejections[0], { index: 0, ejected: true, reason: "lag" });
  assert(sick.receivedBetween(began + 2000) < 20);
});

Deno.test("a provider that hangs is spared new calls long before they time out, until it answers", async () => {
  using sim = new Simulation({ size: 2, timeout: 10_000 });
  const [sick] = sim.providers;
  await sim.run(1);
  const began = sim.now;
  sick.behave = () => ({ ms: Math.max(2, began + 3000 - sim.now) });
  await sim.run(4);
  assert.equal(sick.receivedBetween(began + 400, began + 3000), 0);
  assert(sick.receivedBetween(began + 3000) > 70);
  assert.deepEqual(sim.events, []);
});

Deno.test("timeouts that a pause of the consumer caused are held against nobody", async () => {
  using sim = new Simulation();
  await sim.run(1);
  for (const provider of sim.providers) provider.behave = () => ({ ms: 1500 });
  const calls = await sim.run(0.2);
  sim.clock.time += 2000;
  await sim.clock.advance(0);
  assert.deepEqual([failures(calls), sim.events], [40, []]);
});

Deno.test("at most half of the providers are ejected, and none with the breaker turned off", async () => {
  {
    using sim = new Simulation({ size: 5 });
    sim.providers.slice(0, 3).forEach(FAULTS.throwing);
    await sim.run(4);
    assert.equal(sim.directory.endpoints.filter(({ ejected }) => ejected).length, 2);
  }
  using sim = new Simulation({ circuitBreaker: { enabled: false } });
  FAULTS.throwing(sim.providers[0]);
  await sim.run(2);
  assert.deepEqual(sim.events, []);
});

Deno.test("an outlier still gets broadcasts, and the calls that routing gives it alone", async () => {
  {
    using sim = new Simulation({ cluster: "broadcast" });
    FAULTS.throwing(sim.providers[0]);
    await sim.finish(1);
    assert.deepEqual([sim.ejections.length, sim.providers[0].received.length], [1, 200]);
  }
  using sim = new Simulation({ route: (all, { args }) => args[0] === "own" ? all.slice(0, 1) : all });
  sim.providers[0].behave = ({ args }) => args[0] === "own" ? {} : { error: thrown() };
  await sim.run(1);
  assert.equal(sim.ejections.length, 1);
  assert.deepEqual(new Set(await sim.finish(0.1, { args: () => ["own"] })), new Set([0]));
});

Deno.test("a provider regains its share gradually and within 10 s, however long it was out", async () => {
  for (const fault of Object.values(FAULTS)) {
    using sim = new Simulation({ loadbalance: "roundrobin" });
    const [sick] = sim.providers;
    fault(sick);
    await sim.run(300, { rate: 5 });
    heal(sick);
    const healed = sim.now;
    await sim.run(12);
    const first = sick.received.find(({ at }) => at >= healed).at;
    const perSecond = [0, 2000, 5000].map((after) => sick.receivedBetween(first + after, first + after + 1000));
    assert(first - healed < 6500 && perSecond[0] < perSecond[1] && perSecond[1] < 60, `${perSecond}`);
    assert(sick.receivedBetween(sim.now - 1000) >= 65);
  }
});

Deno.test("a silent provider gets pings and no calls, and one-way writes do not vouch for it", async () => {
  using sim = new Simulation();
  const [sick] = sim.providers;
  sick.silent = true;
  await sim.finish(30, { rate: 50, method: (i) => i % 2 ? "notify" : "write" });
  assert.deepEqual([sick.receivedBetween(3000), sim.events.filter(({ state }) => state).length], [0, 1]);
  assert(sick.pings >= 20 && sick.pings <= 30, `${sick.pings} pings`);
  await sim.close();
  await sim.clock.advance(3000);
  assert.equal(sim.clock.pending, 0);
});

Deno.test("a provider that declines every call loses its traffic, and declining opens no breaker", async () => {
  using sim = new Simulation();
  sim.providers[0].behave = () => ({ error: declined("no database") });
  assert.equal(failures(await sim.finish(10)), 0);
  assert(sim.providers[0].received.length < 30 && sim.events.every(({ state }) => !state));
});

const read = { method: () => "read" };

Deno.test("an idempotent call leaves a silent or stuck provider in time, even as the first call", async () => {
  for (const [fault, warm] of [[FAULTS.silent, false], [FAULTS.silent, true], [FAULTS.slow, true]]) {
    for (const rate of [0.5, 200]) {
      using sim = new Simulation({ loadbalance: "roundrobin" });
      if (warm) await sim.run(2, { ...read, rate });
      fault(sim.providers[0]);
      assert.equal(failures(await sim.finish(20, { ...read, rate })), 0);
      assert.deepEqual(sim.directory.endpoints.map(({ active }) => active), [0, 0, 0]);
    }
  }
});

Deno.test("a silent provider is not probed with idempotent calls either, and serves again once it answers", async () => {
  using sim = new Simulation();
  const [sick] = sim.providers;
  await sim.run(1, read);
  sick.silent = true;
  await sim.run(20, read);
  assert.equal(sick.receivedBetween(2000), 0);
  heal(sick);
  assert((await sim.run(2, read)).includes(0));
});

Deno.test("a method that is slow everywhere is sent once, and is not given up where pings go unanswered", async () => {
  for (const pingsAnswered of [true, false]) {
    using sim = new Simulation();
    for (const provider of sim.providers) {
      provider.behave = () => ({ ms: 800 });
      if (!pingsAnswered) provider.probe = () => new Promise(() => {});
    }
    assert.equal(failures(await sim.finish(5, { ...read, rate: 20 })), 0);
    assert(sim.attempts <= (pingsAnswered ? 100 : 110), `${sim.attempts}`);
  }
});

Deno.test("backups keep to the retry budget and to retries", async () => {
  for (const [retries, most] of [[2, 2000 * 1.2 + 100 + 110], [0, 2000]]) {
    using sim = new Simulation({ retries, circuitBreaker: { enabled: false } });
    for (const provider of sim.providers) provider.silent = true;
    await sim.finish(10, read);
    assert(sim.attempts <= most && sim.attempts >= most - 150, `${sim.attempts}`);
  }
});

Deno.test("a backup that fails leaves the first attempt to answer", async () => {
  using sim = new Simulation({ size: 2, loadbalance: "roundrobin" });
  await sim.finish(0.1, read);
  sim.providers[0].behave = () => ({ ms: 900 });
  sim.providers[1].behave = () => ({ error: new RpcError("internal", "broken") });
  assert.deepEqual(await sim.finish(1, { ...read, rate: 1 }), [0]);
  assert.equal(sim.attempts, 22);
});

Deno.test("a provider that was only late takes its calls back once all its peers shed load", async () => {
  for (const [fault, comesBack] of [[FAULTS.slow, true], [FAULTS.silent, true], [FAULTS.throwing, false]]) {
    using sim = new Simulation();
    const [sick, ...peers] = sim.providers;
    const shed = (provider) => provider.behave = () => ({ error: refusal("limit_exceeded", "full") });
    await sim.run(1);
    fault(sick);
    await sim.run(2);
    heal(sick);

    shed(peers[0]);
    assert(!(await sim.run(1, { rate: 10 })).includes(sick.index), "one peer still has room");
    shed(peers[1]);
    const from = sim.now;
    await sim.run(1, { rate: 20 });
    const isBack = !sim.directory.endpoints[0].avoided && sick.receivedBetween(from) > 0;
    assert.equal(isBack, comesBack, String(fault));
  }
});
