import assert from "node:assert/strict";
import { spawn } from "../support/process.ts";

Deno.test("contracts give proxies and implementations their types, and misuse does not compile", async () => {
  const files = ["tests/types/contracts.ts", "tests/types/errors.ts", "tests/types/protobuf.ts"];
  const { code, stderr } = await spawn(Deno.execPath(), ["check", "--quiet", ...files]).exited;
  assert.equal(code, 0, stderr);
});
