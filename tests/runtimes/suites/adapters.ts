/** The example adapters, written on public entries alone, pass the contract suites of the installed package. */
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../support/process.ts";
import { project } from "../support/project.ts";
import { run } from "../support/run.ts";
import { BIN, installOnce } from "../support/tools.ts";

const TOOLS = join(ROOT, ".cache/adapter_tools");
const env = { NO_COLOR: "1" };

/** Each runs the examples in a folder, and gives how many cases passed and how many were skipped. */
const RUNNERS = {
  async "deno test"(cwd) {
    const output = await run(Deno.execPath(), ["test", "-A", "--no-check", "with_deno.ts"], { cwd, env });
    return /(\d+) passed \| 0 failed \| (\d+) ignored/.exec(output);
  },
  async "node:test"(cwd) {
    const output = await run(BIN.node24, ["--test", "--test-reporter=tap", "with_node.ts"], { cwd, env });
    return /^# pass (\d+)$.*^# skipped (\d+)$/ms.exec(output);
  },
  async Vitest(cwd) {
    await installOnce("tests/runtimes/adapter_tools/package.json", TOOLS);
    const output = await run(BIN.node24, [join(TOOLS, "node_modules/vitest/vitest.mjs"), "run", "--globals"], {
      cwd,
      env,
    });
    return /Tests +(\d+) passed \| (\d+) skipped/.exec(output);
  },
};

for (const [runner, runIn] of Object.entries(RUNNERS)) {
  Deno.test(`adapters: the examples pass the installed package's suites under ${runner}`, async () => {
    const cwd = join((await project()).folder, "adapters");
    cpSync(join(ROOT, "examples/adapters"), cwd, { recursive: true });
    const [, passed, skipped] = await runIn(cwd) ?? [];
    const { cases } = await import("../../../examples/adapters/cases.ts");
    assert.deepEqual({ passed: Number(passed), skipped: Number(skipped) }, { passed: cases.length - 1, skipped: 1 });
  });
}
