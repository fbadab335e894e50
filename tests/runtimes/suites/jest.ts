import assert from "node:assert/strict";
import { join } from "node:path";
import { ROOT } from "../../support/process.ts";
import { HOST_TOOLS, installHostTools } from "../hosts/tools.ts";
import { project } from "../support/project.ts";
import { run } from "../support/run.ts";
import { BIN } from "../support/tools.ts";

const MANUAL = Deno.readTextFileSync(join(ROOT, "docs/reference/runtimes.md"));

Deno.test("package: the manual's recipe for Jest works with no configuration", async () => {
  const [{ folder }] = await Promise.all([project(), installHostTools()]);
  const [, flag, test] = MANUAL.match(
    /^## Jest$.*?^node (\S+) node_modules\/jest\/bin\/jest\.js$.*?^```js.*?\n(.*?)^```/ms,
  )!;
  // Inside the project, whose packages it finds.
  const cwd = join(folder, "jest");
  Deno.mkdirSync(cwd, { recursive: true });
  Deno.writeTextFileSync(join(cwd, "package.json"), "{}");
  Deno.writeTextFileSync(join(cwd, "greeter.test.js"), test);
  for (const node of [BIN.node20, BIN.node24]) {
    const report = await run(
      node,
      [flag, join(HOST_TOOLS, "node_modules/jest/bin/jest.js"), "--json"],
      { cwd },
      120_000,
    );
    assert.equal(JSON.parse(report).numPassedTests, 1);
  }
});
