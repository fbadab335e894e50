/** Aborts, deadlines, dials, handshakes, faults and stops, in any order and at any moment of one another. */
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { httpProtocol } from "../../adapters/transport/http/protocol.ts";
import { defineService, ReferenceConfig, RpcError, withOptions } from "../../mod.ts";
import { holds } from "../support/property.ts";
import { VirtualTime } from "../support/virtual_time.ts";
import { Network, SIMULATED } from "./simulation/network.ts";

const Mixed = defineService("test.Mixed", { work: {}, note: { oneway: true }, relay: { stream: "duplex" } });

const ACTIONS = "call call call note stream abort abort cut heal reset forget suspend destroy stop restart".split(" ");
const step = fc.record({
  action: fc.constantFrom(...ACTIONS),
  // A dial takes 2 ms and a handshake 2 more; a connection is set aside after some 800.
  after: fc.constantFrom(0, 0, 0, 1, 1, 1, 2, 3, 30, 700, 3100),
  microtasks: fc.nat(12),
  timeout: fc.constantFrom(1, 2, 3, 4, 5, 8, 1000),
  duration: fc.constantFrom(0, 1, 5, 900),
});

/** Carries `fetch` to a mounted provider, with the path's latency and faults. */
function routeFetch(path, provider) {
  const travel = (signal, direction) =>
    new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const timer = setTimeout(() => path[direction] && resolve(), path.latency);
      signal.addEventListener("abort", () => (clearTimeout(timer), reject(signal.reason)));
    });
  const real = fetch;
  globalThis.fetch = async (url, init) => {
    await travel(init.signal, "toProvider");
    const response = await provider().fetch(new Request(url, init));
    await travel(init.signal, "toConsumer");
    return response;
  };
  return { [Symbol.dispose]: () => globalThis.fetch = real };
}

async function play(name: string, steps, lazy: boolean) {
  using time = new VirtualTime();
  const network = new Network();
  const path = network.path();
  const http = { ports: { protocols: { http: { mounts: "requests", load: () => httpProtocol("browser") } } } };
  const app = () => network.app().use(http).application({ shutwait: 50 });
  const ran = [];
  const ref = {
    work: (id, duration) => (ran.push(id), duration ? time.sleep(duration).then(() => id) : id),
    note: (id) => void ran.push(id),
    relay: (items) => items,
  };
  const protocol = name === "http" ? { name, listen: false } : { name, port: 1 };
  const serve = () => app().protocol({ ...protocol, catalog: false }).service({ interface: Mixed, ref });
  let provider = await time.run(serve().start());
  using _ = routeFetch(path, () => provider);
  const consumer = await time.run(app().start());
  const reference = new ReferenceConfig({ interface: Mixed, url: `${name}://127.0.0.1:1`, lazy, check: false });
  const proxy = await time.run(reference.get(consumer));

  const started = [], aborts = [], wrong = [];
  let restarted = Promise.resolve();
  function call(timeout, make) {
    const abort = new AbortController();
    aborts.push(abort);
    const outcome = make(withOptions(proxy, { timeout, signal: abort.signal }), aborts.length);
    started.push(outcome.catch((error) => error instanceof RpcError || wrong.push(error)));
  }
  const actions = {
    call: ({ timeout, duration }) =>
      call(timeout, async (remote, id) => {
        const refused = (error) => (error.neverRan && neverRan.push(id), Promise.reject(error));
        assert.equal(await remote.work(id, duration).catch(refused), id);
      }),
    note: ({ timeout }) => call(timeout, (remote, id) => remote.note(id)),
    stream: ({ timeout }) =>
      name === "tcp" &&
      call(timeout, async (remote) => await Array.fromAsync(remote.relay(ReadableStream.from([1, 2])))),
    abort: ({ microtasks }) => aborts.at(-1 - microtasks % 2)?.abort(),
    cut: ({ microtasks }) => path.cut(["both", "requests", "replies"][microtasks % 3]),
    heal: () => path.heal(),
    reset: () => path.reset(),
    forget: () => path.forget(),
    suspend: () => time.suspend(5000),
    destroy: () => started.push(reference.destroy()),
    stop: () => started.push(consumer.stop()),
    restart: () => restarted = restarted.then(() => provider.stop()).then(async () => provider = await serve().start()),
  };
  const neverRan = [];
  await time.run(
    (async () => {
      for (const step of steps) {
        if (step.after) await time.sleep(step.after);
        for (let i = 0; i < step.microtasks; i++) await undefined;
        actions[step.action](step);
      }
      await Promise.all([...started, restarted]);
      await Promise.all([consumer.stop(), provider.stop()]);
    })(),
    60_000,
  );
  // Long enough for the handlers' own timers, and no more.
  await time.pass(910);

  assert.deepEqual([time.escaped, wrong, time.pendingTimers], [[], [], []]);
  assert.deepEqual(path.pairs.flat().filter(({ isOpen }) => isOpen), []);
  assert.deepEqual(ran, [...new Set(ran)]);
  assert.deepEqual(neverRan.filter((id) => ran.includes(id)), []);
}

for (const name of [...SIMULATED, "http"]) {
  Deno.test(`${name}: no interleaving lets an error escape, runs a call twice or leaves anything behind`, async () => {
    const steps = fc.array(step, { minLength: 2, maxLength: 14, size: "max" });
    await holds(fc.asyncProperty(steps, fc.boolean(), (steps, lazy) => play(name, steps, lazy)), 150);
  });
}
