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

export function installTools(): Promise<void> {
  return installOnce("tests/runtimes/tools/package.json", TOOLS);
}

/** Installs a manifest of the checkout into a folder, unless that very manifest is installed there. */
export async function installOnce(path: string, folder: string): Promise<void> {
  const manifest = Deno.readTextFileSync(join(ROOT, path));
  const stamp = join(folder, "installed.json");
  if (existsSync(stamp) && Deno.readTextFileSync(stamp) === manifest) return;
  rmSync(folder, { recursive: true, force: true });
  Deno.mkdirSync(folder, { recursive: true });
  Deno.writeTextFileSync(join(folder, "package.json"), manifest);
  await npmInstall(folder);
  Deno.writeTextFileSync(stamp, manifest);
}

/** The prefix keeps npm from choosing a project further up. */
export function npmInstall(folder: string, ...packages: string[]): Promise<string> {
  const args = ["install", "--prefix", folder, "--no-audit", "--no-fund", "--prefer-offline", ...packages];
  return run("npm", args, { cwd: folder });
}
