import assert from "node:assert/strict";
import { spawn } from "../support/process.ts";

Deno.test("the cluster demo shows a provider joining, a canary rule and a crash survived", async () => {
  await using demo = spawn(Deno.execPath(), ["task", "demo:cluster"]);
  const { code, stdout, stderr } = await demo.exited;
  assert.equal(code, 0, stdout + stderr);
  const rounds = stdout.split("\n").filter((line) => /60 .*calls:/.test(line));
  assert.deepEqual(rounds.map((line) => line.match(/[a-z]+(?= \d)/g)!.join()), [
    "ash,birch,cedar",
    "ash,birch,cedar,dogwood",
    "ash,birch,cedar",
    "dogwood",
    "birch,cedar",
  ]);
  assert.match(stdout, /No call failed/);
});
