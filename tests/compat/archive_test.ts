import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readdirSync } from "node:fs";
import { join, relative } from "node:path";
import { ROOT } from "../support/process.ts";
import { ARCHIVED, COMMIT, RELEASE } from "./support/release.ts";

/** `<blob id> <path>` for each file of the release, or undefined where there is no git or no history. */
function filesInGit(): string[] | undefined {
  try {
    const args = ["ls-tree", "-r", COMMIT, "--", ...ARCHIVED];
    const { success, stdout } = new Deno.Command("git", { args, cwd: ROOT }).outputSync();
    const lines = new TextDecoder().decode(stdout).trim().split("\n");
    return success ? lines.map((line) => line.split(/\s/).slice(2).join(" ")) : undefined;
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

function blobId(path: string): string {
  const bytes = Deno.readFileSync(path);
  return createHash("sha1").update(`blob ${bytes.length}\0`).update(bytes).digest("hex");
}

const inGit = filesInGit();

Deno.test({
  name: `the archive is what git has as ${COMMIT}${inGit ? "" : " (needs history; its checksum was verified)"}`,
  ignore: !inGit,
  fn() {
    const unpacked = readdirSync(RELEASE, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => join(entry.parentPath, entry.name))
      .map((path) => `${blobId(path)} ${relative(RELEASE, path).replaceAll("\\", "/")}`);
    assert.deepEqual(unpacked.sort(), inGit.sort());
  },
});
