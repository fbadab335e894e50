import assert from "node:assert/strict";
import { z } from "zod";
import { dubbo } from "../../adapters/transport/dubbo/mod.ts";
import { http } from "../../adapters/transport/http/mod.ts";
import { websocket } from "../../adapters/transport/websocket/mod.ts";
import { defineService, ReferenceConfig } from "../../mod.ts";
import { refusal } from "../../src/service/error.ts";
import { Estate, tally } from "./estate.ts";
import { failures, Simulation } from "./simulation.ts";

const returns = z.string();
const Old = defineService("test.Shop", {
  dropped: { args: [], returns },
  find: { args: [z.string()], returns },
  paint: { args: [z.enum(["red", "green"])], returns },
  save: { args: [z.strictObject({ id: z.string(), fax: z.string().optional() })], returns },
});
const New = defineService("test.Shop", {
  added: { args: [], returns },
  find: { args: [z.string(), z.number().optional()], returns },
  paint: { args: [z.enum(["red", "blue"])], returns },
  save: { args: [z.strictObject({ id: z.string(), mail: z.string().optional() })], returns },
});

for (const protocol of ["tcp", "ws", "http", "dubbo"]) {
  for (const way of ["a registry", "direct addresses"]) {
    Deno.test(`old and new contracts serve every call that they can: ${protocol}, ${way}`, async () => {
      await using estate = new Estate();
      const app = (name) => estate.bootstrap(name).use(websocket(), http(), dubbo()).registry("fake://main");
      let ran = 0;
      const provide = (contract, answer) => {
        const ref = Object.fromEntries([...contract.methods.keys()].map((name) => [name, () => (ran++, answer)]));
        return app("shop").protocol({ name: protocol, port: 0 }).service({ interface: contract, ref, warmup: 0 })
          .start();
      };
      const providers = [];
      for (let i = 0; i < 4; i++) providers.push(await provide(Old, "old"));
      providers.push(await provide(New, "new"));
      const refer = async (contract, settings = {}) => {
        const url = way === "a registry" ? undefined : providers.map((one) => one.addresses()[0]).join(";");
        const reference = new ReferenceConfig({ interface: contract, url, protocol, timeout: 20_000, ...settings });
        await app("front").reference(reference).start();
        return await reference.get();
      };
      const [ahead, behind] = [await refer(New, { retries: 0 }), await refer(Old, { cluster: "failfast" })];
      const cases = [
        [() => ahead.added(), "new"],
        [() => ahead.find("x", 1), "new"],
        [() => ahead.paint("purple"), "invalid_argument"],
        [() => ahead.paint("blue"), "new"],
        [() => ahead.save({ id: "1", mail: "m" }), "new"],
        [() => behind.dropped(), "old"],
        [() => behind.paint("green"), "old"],
        [() => behind.save({ id: "1", fax: "f" }), "old"],
      ];
      for (const [call, outcome] of cases) assert.deepEqual(await tally(8, call), { [outcome]: 8 }, `${call}`);
      assert.equal(ran, 7 * 8);

      await providers.pop().stop();
      for (const call of [() => ahead.find("x"), () => ahead.find("x", undefined), () => ahead.save({ id: "1" })]) {
        assert.deepEqual(await tally(4, call), { old: 4 }, `${call}`);
      }
    });
  }
}

const refuses = (code, message) => ({ error: refusal(code, message) });

Deno.test("a method on 1 of 10 providers gets all its calls there, at once where records list methods", async () => {
  for (const [listed, mostWasted] of [[true, 0], [false, 30]]) {
    const methods = (index) => listed ? { methods: index === 7 ? "find,write" : "find" } : {};
    using sim = new Simulation({ size: 10, parameters: methods });
    for (const one of sim.providers) if (one.index !== 7) one.behave = () => refuses("not_found", "no method");
    assert.deepEqual(new Set(await sim.finish(15)), new Set([7]));
    assert(sim.attempts - 3000 <= mostWasted, `${sim.attempts}`);
  }
});

Deno.test("a provider that gains a method gets its calls, even if nothing shows that it was replaced", async () => {
  using sim = new Simulation();
  sim.providers[0].behave = () => refuses("not_found", "no method");
  await sim.run(1);
  sim.providers[0].behave = () => ({});
  assert((await sim.run(11)).includes(0));
});

Deno.test("arguments that all providers refuse add little load, whatever the words of the refusal", async () => {
  for (const size of [10, 100]) {
    for (const words of [() => "expected a string", ({ args }) => `${args[0]} is no colour`]) {
      using sim = new Simulation({ size });
      for (const provider of sim.providers) provider.behave = (call) => refuses("invalid_argument", words(call));
      assert.deepEqual(new Set(await sim.finish(10, { rate: size * 10 })), new Set(["invalid_argument"]));
      assert(sim.attempts <= size * 100 * 1.2, `${sim.attempts} attempts on ${size}: ${words}`);
    }
  }
});

Deno.test("an argument that some accept is spread over those, amid arguments that all refuse", async () => {
  using sim = new Simulation({ size: 20 });
  for (const provider of sim.providers) {
    const colours = provider.index < 3 ? ["red", "blue"] : ["red"];
    provider.behave = ({ args }) => colours.includes(args[0]) ? {} : refuses("invalid_argument", `one of ${colours}`);
  }
  const outcomes = await sim.finish(5, { args: (i) => [i < 100 || i % 2 ? `bad ${i}` : "blue"] });
  assert.equal(failures(outcomes), 550);
  assert.deepEqual(new Set(outcomes), new Set([0, 1, 2, "invalid_argument"]));
  assert(sim.attempts < 2100, `${sim.attempts}`);
});

Deno.test("contracts that refuse in the same words are told apart within a second", async () => {
  using sim = new Simulation({ size: 5 });
  for (const one of sim.providers) {
    one.behave = ({ args }) => one.index === 4 && args[0] === "new" ? {} : refuses("invalid_argument", "Invalid input");
  }
  await sim.finish(0.1, { args: () => ["bad"] });
  assert.equal(failures(await sim.finish(3, { rate: 20, args: () => ["new"] })), 0);
});
