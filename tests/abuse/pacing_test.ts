/** The guards against peers that do not read must cost one that does read nothing that it is owed. */

import assert from "node:assert/strict";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { Bootstrap, defineService, ReferenceConfig } from "../../mod.ts";
import { deferred } from "../../src/util/deferred.ts";
import { Pacer } from "../../src/wire/kit/pacer.ts";
import { MiB } from "./contract.ts";

interface Numbered {
  make(n: number): Uint8Array | Promise<Uint8Array>;
}
const Numbered = defineService<Numbered>("abuse.Numbered", { make: {} });
const numbered = (n: number) => new Uint8Array(MiB / 2).fill(n);

/** Makes the calls at once, on a connection that may hold 32 MiB. Gives each one's number, or its error. */
async function callAll(count: number, make: Numbered["make"]) {
  await using provider = await new Bootstrap().use(tcp()).protocol({ name: "tcp", port: 0, payload: MiB })
    .service({ interface: Numbered, ref: { make } }).start();
  await using consumer = await new Bootstrap().use(tcp()).start();
  const remote = await new ReferenceConfig({ interface: Numbered, url: provider.addresses()[0], timeout: 60_000 })
    .get(consumer);
  const call = (n: number) => remote.make(n).then((bytes) => bytes.at(-1), (error) => error);
  return await Promise.all(Array.from({ length: count }, (_, n) => call(n)));
}

Deno.test("calls that have to wait for their turn start in order, and all get their replies", async () => {
  const started: number[] = [];
  const replies = await callAll(200, (n) => numbered(started.push(n) - 1));
  assert.deepEqual([started, replies], [[...replies.keys()], [...replies.keys()]]);
});

Deno.test("a call that asks for its turn does not overtake those that have just been given theirs", async () => {
  for (let delay = 0; delay < 8; delay++) {
    const window = { writable: false, whenWritable: (reopen) => window.reopen = reopen };
    const pacer = new Pacer(window);
    const started = [];
    const ask = (n) => pacer.turn()?.then(() => started.push(n)) ?? started.push(n);
    const early = [0, 1, 2].map(ask);
    await undefined;
    window.writable = true;
    window.reopen();
    for (let i = 0; i < delay; i++) await undefined;
    await Promise.all([...early, ask(3)]);
    assert.deepEqual(started, [0, 1, 2, 3], `after ${delay} microtasks`);
  }
});

Deno.test("replies past what may wait fail their own calls, as calls that ran, and the rest arrive", async () => {
  const allBegun = deferred();
  const outcomes = await callAll(120, async (n) => {
    if (n === 119) allBegun.resolve();
    await allBegun.promise;
    return numbered(n);
  });
  const failures = outcomes.filter((outcome, n) => outcome !== n);
  assert.ok(failures.length > 0 && failures.length <= 40, `${failures.length} failed`);
  for (const { code, neverRan } of failures) assert.deepEqual([code, neverRan], ["limit_exceeded", false]);
});
