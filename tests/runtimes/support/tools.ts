/** The runtimes and tools of tools/package.json, installed once into the git-ignored cache. */
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../support/process.ts";
import { run } from "./run.ts";

export const TOOLS = join(ROOT, ".cache/runtimes");

const inTools = (path: string) => join(TOOLS, "node_modules", path);

export const BIN = {
  node20: inTools("node20/bin/node"),
  node24: inTools("node/bin/node"),
  bun: inTools(".bin/bun"),
  esbuild: inTools(".bin/esbuild"),
  tsc: inTools(".bin/tsc"),
  workerd: inTools(".bin/workerd"),
};

export async function installTools(): Promise<void> {
  const manifest = Deno.readTextFileSync(join(ROOT, "tests/runtimes/tools/package.json"));
  const stamp = join(TOOLS, "installed.json");
  if (existsSync(stamp) && Deno.readTextFileSync(stamp) === manifest) return;
  rmSync(TOOLS, { recursive: true, force: true });
  Deno.mkdirSync(TOOLS, { recursive: true });
  Deno.writeTextFileSync(join(TOOLS, "package.json"), manifest);
  await npmInstall(TOOLS);
  Deno.writeTextFileSync(stamp, manifest);
}

/** The prefix keeps npm from choosing a project further up. */
export function npmInstall(folder: string, ...packages: string[]): Promise<string> {
  const args = ["install", "--prefix", folder, "--no-audit", "--no-fund", "--prefer-offline", ...packages];
  return run("npm", args, { cwd: folder });
}
