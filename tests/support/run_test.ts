/** The program behind `deno task test`, on small suites of its own. */

import assert from "node:assert/strict";
import { join } from "node:path";
import { spawnDeno } from "./process.ts";

const WAIT = new URL("wait.ts", import.meta.url);

async function run(sources: Record<string, string>, ...flags: string[]) {
  const folder = Deno.makeTempDirSync({ prefix: "dunnart-suite-" });
  try {
    for (const [name, source] of Object.entries(sources)) Deno.writeTextFileSync(join(folder, name), source);
    const { code, stdout, stderr } = await spawnDeno(["-A", "tests/run.ts", folder, ...flags]).exited;
    return { code, stdout, stderr, lastLine: stdout.trim().split("\n").at(-1) };
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}

Deno.test("files run at the same time, each with ports of its own, and their counts are added up", async () => {
  const meeting = (own, other) => `
    import { eventually, freePort } from "${WAIT}";
    Deno.test("meets", async (t) => {
      const ports = Array.from({ length: 300 }, freePort);
      Deno.writeTextFileSync(new URL("${own}", import.meta.url), JSON.stringify(ports));
      const theirs = await eventually(() => JSON.parse(Deno.readTextFileSync(new URL("${other}", import.meta.url))));
      await t.step("apart", () => { if (theirs.some((port) => ports.includes(port))) throw new Error("shared"); });
    });
    Deno.test.ignore("meets nobody", () => {});
    Deno.test("is filtered out", () => { throw new Error("ran"); });`;
  const sources = { "a_test.ts": meeting("a", "b"), "b_test.ts": meeting("b", "a"), "helper.ts": "throw 1" };
  const { code, stdout, lastLine } = await run(sources, "--filter", "meets");
  assert.equal(code, 0, stdout);
  assert.match(lastLine, /^ok \| 2 passed \(2 steps\) \| 0 failed \| 2 ignored /);
});

Deno.test("a failed test, a leak and a killed process each fail the run, and the other files still run", async () => {
  const { code, stdout, lastLine } = await run({
    "fails_test.ts": `Deno.test("fails", () => { throw new Error("the cause"); });`,
    "killed_test.ts": `Deno.test("is killed", () => Deno.kill(Deno.pid, "SIGKILL"));`,
    "leaks_test.ts": `Deno.test("leaks", () => void Deno.listen({ hostname: "127.0.0.1", port: 0 }));`,
    "passes_test.ts": `Deno.test("passes", () => {});`,
  });
  assert.equal(code, 1);
  assert.deepEqual(stdout.match(/(?<=^Failed: .*)[a-z]+(?=_test.ts$)/gm).sort(), ["fails", "killed", "leaks"]);
  assert.match(stdout, /^==== .*fails_test.ts\n[^=]*=>[^=]*the cause/m);
  assert.match(lastLine, /^FAILED \| 1 passed \| 2 failed /);
});

Deno.test("a run with no test file, or with no job, is refused", async () => {
  const [empty, idle] = [await run({}), await run({}, "--jobs", "0")];
  assert.deepEqual([empty.code, idle.code], [1, 1]);
  assert.match(empty.stderr, /ends in _test.ts/);
  assert.match(idle.stderr, /--jobs must be 1 or more/);
});
