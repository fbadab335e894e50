import assert from "node:assert/strict";
import * as fc from "fast-check";
import { http } from "../../adapters/transport/http/mod.ts";
import { withOptions } from "../../mod.ts";
import { ARBITRARIES } from "../dubbo/arbitraries.ts";
import { ADA, type TypeName } from "../dubbo/model.ts";
import { Calls, echoName, Types } from "../dubbo/services.ts";
import { application, fails, refer } from "../dubbo/support.ts";
import { freePort } from "../support/wait.ts";
import { startPeer } from "./support/wire.ts";

const SAMPLES: Partial<Record<TypeName, unknown>> = {
  double: 0.1,
  string: 'a "quoted" 😀',
  date: new Date(1700000000123),
  bigDecimal: "12.50",
  localDate: "2024-02-29",
  localDateTime: "2024-02-29T10:15:30",
  instant: "2024-02-29T10:15:30Z",
  color: "BLUE",
  strings: ["a", null],
  personList: [ADA],
  stringSet: new Set(["a"]),
  intMap: new Map([[1, "one"]]),
  dog: { name: "Rex", collar: "RED" },
};

Deno.test("The HTTP adapter calls a Java 3.3 Triple provider with JSON", async (t) => {
  const port = freePort();
  const url = `http://127.0.0.1:${port}`;
  await using peer = startPeer("3.3", "TriplePeer", { args: [`${port}`] });
  await peer.waitFor(/^ready/m);
  await using consumer = await application().use(http()).start();
  const calls = await refer(consumer, Calls, url);

  await t.step("no, one and several arguments", async () => {
    assert.equal(await calls.nothing(), null);
    assert.equal(await calls.sleep(1), 1);
    assert.equal(await calls.greet("Ada 😀", true, ["Dr"]), "Dr Ada 😀!");
  });

  await t.step("objects, and longs past 2^53", async () => {
    assert.deepEqual(await calls.older(ADA), { ...ADA, age: 37 });
    assert.equal(await calls.add(2n ** 53n, 1), 2n ** 53n + 1n);
  });

  await t.step("overloads", async () => {
    assert.equal(await calls.pickLong(1n), "long 1");
    assert.equal(await calls.pickPair("a", 2), "pair a 2");
  });

  const types = await refer(consumer, Types, url, { timeout: 20_000 });

  await t.step("the types that Java's JSON can carry", async () => {
    for (const [name, value] of Object.entries(SAMPLES)) assert.deepEqual(await types[echoName(name)](value), value);
    for (const name of ["boolean", "byte", "short", "int", "long", "longBox", "bytes", "longGrid", "uuid"] as const) {
      for (const value of await fc.sample(ARBITRARIES[name], { seed: 50051, numRuns: 10 })) {
        assert.deepEqual(await types[echoName(name)](value), value);
      }
    }
  });

  // Java now and then loses a reply on a connection that is used again.
  await t.step("a long run of calls loses none", async () => {
    for (let i = 0; i < 2000; i++) assert.equal(await types.echoInt(i), i);
  });

  await t.step("attachments and the caller's name arrive", async () => {
    const seen = await withOptions(calls, { attachments: { tenant: "a" } }).context();
    assert.equal(seen.tenant, "a");
    assert.equal(seen.application, "typescript-peer");
  });

  await t.step("group and token", async () => {
    const guarded = (token: string) => refer(consumer, Calls, url, { group: "guarded", token });
    assert.equal(await (await guarded("open-sesame")).sleep(1), 1);
    await fails((await guarded("wrong")).sleep(1), { message: /token/ });
  });

  await t.step("errors", async () => {
    await fails(calls.fail("declared"), { code: "application", message: /out of stock/ });
    await fails(withOptions(calls, { timeout: 50 }).sleep(1000), { code: "timeout" });
    const generic = await refer(consumer, Calls.name, url, { generic: true });
    await fails(generic.$invoke("absent", []), { code: "not_found" });
    assert.equal(await generic.$invoke("greet", ["Ada", false, ["Dr"]]), "Dr Ada.");
  });
});
