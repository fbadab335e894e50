import assert from "node:assert/strict";
import { projectOn } from "./support/project.ts";

for (const [from, to] of [["released", "current"], ["current", "released"]] as const) {
  Deno.test(`a ${from} consumer calls a ${to} provider`, async (t) => {
    using consumers = projectOn(from);
    using providers = projectOn(to);
    await using provider = providers.start("provider.ts");
    const addresses = JSON.parse((await provider.waitFor(/^serving (.*)\n/m))[1]);
    assert.equal(addresses.length, 4);

    const results = await consumers.ask("calls.ts", { addresses, pid: provider.pid });
    for (const [name, failure] of Object.entries(results)) await t.step(name, () => assert.ok(!failure, failure));
    const { code, stderr } = await provider.exited;
    assert.equal(code, 0, stderr);
  });
}
