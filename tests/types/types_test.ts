import assert from "node:assert/strict";
import { spawn } from "../support/process.ts";

Deno.test("contracts give proxies and implementations their types, and misuse does not compile", async () => {
  const { code, stderr } = await spawn(Deno.execPath(), ["check", "--quiet", "tests/types/contracts.ts"]).exited;
  assert.equal(code, 0, stderr);
});
