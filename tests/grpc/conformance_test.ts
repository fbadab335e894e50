import assert from "node:assert/strict";
import { join } from "node:path";
import { run } from "../runtimes/support/run.ts";
import { DESCRIPTORS, installTools, RUNNER } from "./tools.ts";

const here = (path: string) => join(import.meta.dirname!, path);

for (const side of ["server", "client"]) {
  Deno.test(`the Connect conformance runner passes us as a gRPC ${side}`, async () => {
    await installTools();
    const known = side === "server" ? ["--known-failing", `@${here("known_failing_server.txt")}`] : [];
    const program = [Deno.execPath(), "run", "-A", "--no-check", here(`programs/${side}.ts`), DESCRIPTORS];
    const printed = await run(RUNNER, ["--conf", here("conformance.yaml"), "--mode", side, ...known, "--", ...program]);
    const [summary, passed] = /(\d+) passed, 0 failed[^]*/.exec(printed) ?? assert.fail(printed);
    console.log(summary.trim());
    assert.ok(Number(passed) > 500, summary);
  });
}
