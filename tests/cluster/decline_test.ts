import assert from "node:assert/strict";
import { z } from "zod";
import { dubbo } from "../../adapters/transport/dubbo/mod.ts";
import { http } from "../../adapters/transport/http/mod.ts";
import { websocket } from "../../adapters/transport/websocket/mod.ts";
import { defineService, ReferenceConfig, RpcContext, RpcError } from "../../mod.ts";
import { Estate, tally } from "./estate.ts";

const Till = defineService("test.Till", {
  pay: { args: [], returns: z.string() },
  watch: { args: [], yields: z.string() },
});
const Bank = defineService("test.Bank", { debit: { args: [], returns: z.string() } });
const decline = () => RpcContext.current().decline("no database");

function scene(estate, protocol = "tcp") {
  const app = (name) => estate.bootstrap(name).use(websocket(), http(), dubbo());
  const provider = (ref) =>
    app("shop").protocol({ name: protocol, port: 0 })
      .service({ interface: Till, ref: { pay: () => "paid", watch: async function* () {}, ...ref } });
  async function refer(...providers) {
    for (const one of providers) await one.start();
    const url = providers.map((one) => one.addresses()[0]).join(";");
    const reference = new ReferenceConfig({ interface: Till, url, loadbalance: "roundrobin", timeout: 20_000 });
    await app("front").reference(reference).start();
    return await reference.get();
  }
  return { provider, refer };
}

for (const protocol of ["tcp", "ws", "http", "dubbo"]) {
  Deno.test(`a call that a handler declines goes to another provider, and to each once: ${protocol}`, async () => {
    await using estate = new Estate();
    const { provider, refer } = scene(estate, protocol);
    let asked = 0;
    const unwilling = () => provider({ pay: async () => (asked++, await null, decline()) });
    const filtered = unwilling().filter({ name: "plain", invoke: (call, next) => next(call) });
    const till = await refer(unwilling(), filtered, provider());
    assert.deepEqual(await tally(12, () => till.pay()), { paid: 12 });
    assert(asked > 0);

    const hopeless = await refer(unwilling(), unwilling());
    asked = 0;
    await assert.rejects(hopeless.pay(), { code: "unavailable", neverRan: true, message: /declined.*no database/ });
    assert.equal(asked, 2);
  });
}

Deno.test("an error that a handler passes on or imitates is its own answer, and is not retried", async () => {
  await using estate = new Estate();
  const { provider, refer } = scene(estate);
  const remote = await refer(provider({ pay: decline }));
  const bank = new ReferenceConfig({ interface: Bank });
  const imitation = new RpcError("unavailable", "not me", { name: "Declined", neverRan: true });
  for (const work of [() => remote.pay(), async () => (await bank.get()).debit(), () => Promise.reject(imitation)]) {
    let ran = 0;
    const [first, second] = [0, 1].map(() => provider({ pay: () => (ran++, work()) }));
    if (`${work}`.includes("bank")) first.service({ interface: Bank, ref: { debit: decline } }).reference(bank);
    const till = await refer(first, second);
    await assert.rejects(till.pay(), { code: "application", name: "Declined", neverRan: false });
    assert.equal(ran, 1);
  }
});

Deno.test("a handler may decline after a nested call, but not for an earlier run of its own", async () => {
  await using estate = new Estate();
  const { provider, refer } = scene(estate);
  const nested = await refer(provider({ pay: () => Promise.reject(new Error("down")) }));
  const till = await refer(provider({ pay: () => nested.pay().catch(decline) }), provider());
  assert.deepEqual(await tally(4, () => till.pay()), { paid: 4 });

  let runs = 0;
  const twice = provider({ pay: () => runs++ ? decline() : "paid" })
    .filter({ name: "twice", invoke: (call, next) => next(call).then(() => next(call)) });
  await assert.rejects((await refer(twice, provider())).pay(), { code: "unavailable", neverRan: false });
});

Deno.test("a stream can be declined until it is open", async () => {
  await using estate = new Estate();
  const { provider, refer } = scene(estate);
  async function* watch() {
    yield "item";
  }
  const till = await refer(provider({ watch: decline }), provider({ watch }));
  assert.deepEqual(await tally(4, () => Array.fromAsync(till.watch())), { item: 4 });
  async function* halfway() {
    yield "item";
    decline();
  }
  const late = await refer(provider({ watch: halfway }));
  await assert.rejects(Array.fromAsync(late.watch()), { code: "unavailable", neverRan: false });
});
