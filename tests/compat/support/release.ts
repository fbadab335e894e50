/**
 * The released version, kept as an archive so that a clone without history has it. The archive was made with
 *
 *   git archive --format=tar <COMMIT> <ARCHIVED...> | gzip -9n > tests/compat/<COMMIT>.tar.gz
 */

import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { ROOT, spawn } from "../../support/process.ts";

export const COMMIT = "dac116f";

/** The product and its manual, what its examples import, and the config files that its tests read. */
export const ARCHIVED = [
  "mod.ts",
  "src",
  "adapters",
  "examples",
  "docs",
  "README.md",
  "deno.json",
  "deno.lock",
  "package.json",
  "tests/support",
  "tests/config/loader_fixtures",
];

const SHA_256 = "5e66bf419d4af77045c690f42c19db7bc3377fd0893cdc773edfd651625cfeb8";

async function unpack(): Promise<string> {
  const archive = join(ROOT, "tests/compat", `${COMMIT}.tar.gz`);
  if (createHash("sha256").update(Deno.readFileSync(archive)).digest("hex") !== SHA_256) {
    throw new Error(`${archive} has been changed: restore it, since a release never changes`);
  }
  const cache = join(ROOT, ".cache");
  const folder = join(cache, `release-${COMMIT}-${SHA_256.slice(0, 8)}`);
  if (existsSync(folder)) return folder;

  Deno.mkdirSync(cache, { recursive: true });
  const scratch = Deno.makeTempDirSync({ dir: cache });
  try {
    const { code, stderr } = await spawn("tar", ["-xzf", archive, "-C", scratch]).exited;
    if (code !== 0) throw new Error(stderr);
    // A rename is atomic, so runs that start together never see half of the files.
    Deno.renameSync(scratch, folder);
  } catch (cause) {
    Deno.removeSync(scratch, { recursive: true });
    if (!existsSync(folder)) throw new Error(`Cannot unpack ${archive}: it needs the tar command`, { cause });
  }
  return folder;
}

/** The folder that holds the release. */
export const RELEASE = await unpack();

/** The text of each YAML block on a page of the release's manual. */
export function yamlBlocksOf(page: string): string[] {
  const text = Deno.readTextFileSync(join(RELEASE, "docs", page));
  return [...text.matchAll(/^```yaml\n([^]*?)^```/gm)].map(([, block]) => block);
}
