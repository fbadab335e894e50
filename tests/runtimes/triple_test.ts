/** The cases of tests/triple on Node and Bun, each of which has an HTTP/2 of its own. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { ROOT } from "../support/process.ts";
import { allCases } from "../triple/cases.ts";
import { run } from "./support/run.ts";
import { BIN, installTools, npmInstall } from "./support/tools.ts";

const { imports } = JSON.parse(Deno.readTextFileSync(join(ROOT, "deno.json")));

Deno.test("Triple", async (t) => {
  await installTools();
  using cleanup = new DisposableStack();
  const cwd = cleanup.adopt(Deno.makeTempDirSync(), (path) => Deno.removeSync(path, { recursive: true }));
  await npmInstall(cwd, ...["@bufbuild/protobuf", "zod"].map((name) => imports[name].replace("npm:", "")));
  const flags = ["--bundle", "--packages=external", "--format=esm", "--target=node20", "--outfile=cases.mjs"];
  await run(BIN.esbuild, [join(ROOT, "tests/triple/run_cases.ts"), ...flags], { cwd });
  for (const runtime of ["node20", "node24", "bun"] as const) {
    await t.step(runtime, async () => {
      const printed = await run(BIN[runtime], ["cases.mjs"], { cwd }, 180_000);
      assert.deepEqual(printed.trim().split("\n"), allCases({}).map(([name]) => `ok ${name}`));
    });
  }
});
