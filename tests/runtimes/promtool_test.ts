/** Prometheus' own checker reads what the operations endpoint serves. */
import assert from "node:assert/strict";
import { operationsAddress } from "../../adapters/ops/mod.ts";
import { ReferenceConfig } from "../../mod.ts";
import { measured, scrape, Work, worker } from "../ops/support.ts";
import { failure, serve } from "../support/apps.ts";

async function check(text: string) {
  let child;
  try {
    const options = { args: ["check", "metrics"], stdin: "piped", stdout: "piped", stderr: "piped" } as const;
    child = new Deno.Command(Deno.env.get("PROMTOOL") ?? "promtool", options).spawn();
  } catch (cause) {
    throw new Error("promtool is missing: install Debian's prometheus package, or set PROMTOOL to its path", { cause });
  }
  const [, { success, stdout, stderr }] = await Promise.all([
    new Blob([text]).stream().pipeTo(child.stdin),
    child.output(),
  ]);
  return { success, printed: await new Blob([stdout, stderr]).text() };
}

Deno.test("promtool does object to a bad name", async () => {
  assert.equal((await check("# HELP a_total A.\n# TYPE a_total gauge\na_total 1\n")).success, false);
});

for (const enabled of [true, false]) {
  Deno.test(`promtool accepts every metric, with histograms ${enabled ? "on" : "off"}`, async () => {
    await using elsewhere = await serve(Work, worker);
    const on = measured({ histogram: { enabled } }).application({ name: 'a "b"\\\n', qosPort: 0 })
      .registry({ providers: elsewhere.addresses() });
    await using both = await serve(Work, worker, { on });
    const work = await new ReferenceConfig({ interface: Work, url: both.addresses()[0] }).get(both);
    for (let i = 0; i < 7; i++) await work.add(i, i);
    await failure(work.fail(), "application");

    const text = await (await fetch(`${operationsAddress(both)}/metrics`)).text();
    assert.deepEqual(await check(text), { success: true, printed: "" });
    const { value, types } = scrape(text);
    for (const side of ["provider", "consumer"]) {
      assert.equal(value(`${side}_requests_succeed_total`, { method: "add" }), 7);
      assert.equal(value(`${side}_errors_total`, { method: "fail" }), 1);
    }
    assert.ok(
      ["registry_connected", "consumer_breakers", "thread_pool_max_size"].every((it) => types.has(`dubbo_${it}`)),
    );
  });
}
