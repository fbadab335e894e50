import assert from "node:assert/strict";
import * as fc from "fast-check";
import { java } from "../../adapters/java/types/mod.ts";
import { defineService } from "../../mod.ts";
import { ARBITRARIES, everything } from "../dubbo/arbitraries.ts";
import { abbreviate, goldenFile } from "../dubbo/golden.ts";
import { ADA, Everything, Person, type TypeName, TYPES } from "../dubbo/model.ts";
import { echoingTypes, echoName, Types } from "../dubbo/services.ts";
import { application, providerOf, refer } from "../dubbo/support.ts";
import { freePort } from "../support/wait.ts";
import { DUBBO_VERSIONS } from "./support/java.ts";
import { startPeer } from "./support/wire.ts";

const SEED = 20880;

const EDGES: Partial<Record<TypeName, unknown[]>> = {
  long: [1n, 2n ** 53n + 1n, -(2n ** 63n), 2n ** 63n - 1n],
  double: [NaN, Infinity, Number.MIN_VALUE, 1e300],
  string: ["", "a😀b", `${"a".repeat(32767)}😀z`, "中".repeat(70_000), null],
  bytes: [new Uint8Array(0), Uint8Array.from({ length: 300_000 }, (_, i) => i * 7)],
  person: [{ ...ADA, name: `${"a".repeat(32767)}😀z` }],
  localDate: ["2024-02-29", "-999999999-01-01"],
  duration: ["PT0S", "PT-0.5S", "PT24H"],
  zoneId: ["+08:00"],
};

/** The types whose Java `toString` is the text that Dunnart uses, or that JavaScript prints. */
const PRINTED =
  /^(boolean|byte|short|int|long|char|string|color)(Box)?$|^(bigD|uuid|local|inst|offset|zone|dur|period|year|month)/;

for (const version of DUBBO_VERSIONS) {
  Deno.test(`Dubbo ${version}: the golden bytes are what Java writes (UPDATE_GOLDEN=1 rewrites them)`, async () => {
    await using peer = startPeer(version, "Golden");
    const { code, stdout, stderr } = await peer.exited;
    assert.equal(code, 0, stderr);
    if (Deno.env.get("UPDATE_GOLDEN")) await Deno.writeTextFile(goldenFile(version), abbreviate(stdout));
    assert.equal(abbreviate(stdout), await Deno.readTextFile(goldenFile(version)));
  });

  Deno.test(`Dubbo ${version}: every type crosses in both directions`, async (t) => {
    let relayed: unknown;
    await using provider = await providerOf(Types, echoingTypes)
      .filter({ name: "spy", invoke: (call, next) => (relayed = call.args[0], next(call)) })
      .start();
    const port = freePort();
    await using peer = startPeer(version, "TypesPeer", { args: [`${port}`, new URL(provider.addresses()[0]).port] });
    await peer.waitFor(/^ready/m);
    await using consumer = await application().start();
    const direct = await refer(consumer, Types, `dubbo://127.0.0.1:${port}`);
    const relay = await refer(consumer, Types, `dubbo://127.0.0.1:${port}`, { group: "relay" });

    async function roundTrip(name: string, value: unknown) {
      assert.deepEqual(await direct[echoName(name)](value), value);
      relayed = Symbol("not called");
      assert.deepEqual(await relay[echoName(name)](value), value);
      assert.deepEqual(relayed, value);
    }

    for (const name of Object.keys(TYPES) as TypeName[]) {
      await t.step(name, async () => {
        const random = await fc.sample(ARBITRARIES[name], { seed: SEED, numRuns: 25 });
        for (const value of [...EDGES[name] ?? [], ...random]) await roundTrip(name, value);
      });
    }

    await t.step("all of them as fields of one object", async () => {
      for (const value of await fc.sample(everything, { seed: SEED, numRuns: 40 })) {
        await roundTrip("everything", value);
      }
    });

    await t.step("Java holds the values that were meant", async () => {
      for (const value of await fc.sample(everything, { seed: SEED + 1, numRuns: 40 })) {
        const printed = await direct.print(value);
        for (const field of Object.keys(TYPES).filter((name) => PRINTED.test(name)).map((name) => `${name}Field`)) {
          assert.equal(printed[field], String(value[field]), field);
        }
        assert.equal(Number(printed.doubleField), value.doubleField);
        assert.equal(Math.fround(printed.floatField), Math.fround(value.floatField as number));
        assert.equal(Number(printed.dateField), Number(value.dateField));
        assert.equal(printed.intsField, `[${(value.intsField as number[]).join(", ")}]`);
      }
    });

    await t.step("a shared object stays shared", async () => {
      const [first, second] = await relay.echoPersonList([ADA, ADA]);
      assert.equal(first, second);
    });

    await t.step("a shared object that follows a UUID arrives right", async () => {
      const Partial = java.object(Everything.className, { uuidField: TYPES.uuid, personListField: TYPES.personList });
      const contract = defineService(Types.name, { echoEverything: { args: [Partial], returns: Partial } });
      const value = { uuidField: crypto.randomUUID(), personListField: [ADA, { ...ADA, age: 1 }, ADA] };
      const proxy = await refer(consumer, contract, `dubbo://127.0.0.1:${port}`);
      assert.deepEqual(await proxy.echoEverything(value), value);
    });

    await t.step("an object of a class that the contract does not declare can be passed back", async () => {
      const received = await direct.echoAny({ $class: Person.className, ...ADA });
      assert.deepEqual(received, ADA);
      assert.equal((await relay.echoAny(received)).$class, Person.className);
    });

    await t.step("Java's strict class check refused nothing", () => {
      assert.doesNotMatch(peer.printed.stderr, /not in allow list|unknown class/);
    });
  });
}
