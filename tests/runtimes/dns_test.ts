/** The dns registry's look-ups on Node and Bun, whose resolvers differ from Deno's in their errors. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { startDnsServer } from "../support/dns_server.ts";
import { ROOT } from "../support/process.ts";
import { run } from "./support/run.ts";
import { BIN, installTools } from "./support/tools.ts";

const PROGRAM = `
  import { createResolver } from ${JSON.stringify(join(ROOT, "adapters/registry/dns/resolver.ts"))};
  const [answering, failing, silent] = process.argv.slice(2);
  async function ask(name, nameservers, families = [4, 6], timeout = 20000) {
    const resolver = createResolver({ nameservers, families, timeout });
    return await resolver.addressesOf(name).then((found) => found.sort(), () => "failed").finally(resolver.close);
  }
  console.log(JSON.stringify([
    await ask("pods.test", [answering]),
    await ask("pods.test", [answering], [6]),
    await ask("v4.test", [answering]),
    await ask("absent.test", [answering]),
    await ask("pods.test", [failing]),
    await ask("pods.test", [silent], [4], 200),
    await ask("localhost", [], [4]).then((found) => [...new Set(found)]),
  ]));
`;

Deno.test("dns look-ups", async (t) => {
  await installTools();
  await using answering = await startDnsServer({
    "pods.test": ["127.0.0.1", "127.0.0.2", "::1"],
    "v4.test": ["127.0.0.3"],
  });
  await using failing = Object.assign(await startDnsServer(), { mode: "failing" });
  await using silent = Object.assign(await startDnsServer(), { mode: "silent" });
  using cleanup = new DisposableStack();
  const cwd = cleanup.adopt(Deno.makeTempDirSync(), (path) => Deno.removeSync(path, { recursive: true }));
  Deno.writeTextFileSync(join(cwd, "source.mjs"), PROGRAM);
  await run(BIN.esbuild, ["source.mjs", "--bundle", "--format=esm", "--outfile=program.mjs"], { cwd });
  for (const runtime of ["node20", "node24", "bun"] as const) {
    await t.step(runtime, async () => {
      const printed = await run(BIN[runtime], ["program.mjs", answering.address, failing.address, silent.address], {
        cwd,
      });
      const all = ["127.0.0.1", "127.0.0.2", "::1"];
      assert.deepEqual(JSON.parse(printed), [all, ["::1"], ["127.0.0.3"], [], "failed", "failed", ["127.0.0.1"]]);
    });
  }
});
