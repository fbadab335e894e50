/** A user's project, outside the checkout, with the packed tarball installed. All tests share one. */
import { cpSync, readdirSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { ROOT } from "../../support/process.ts";
import { run } from "./run.ts";
import { BIN, installTools, npmInstall } from "./tools.ts";

export const PROGRAMS = join(ROOT, "tests/runtimes/programs");

export interface Project {
  folder: string;
  tarball: string;
  /** The installed package. */
  installed: string;
}

let scratch: string | undefined;
let shared: Promise<Project> | undefined;

/** An empty folder outside the checkout. */
export function newFolder(name: string): string {
  scratch ??= Deno.realPathSync(Deno.makeTempDirSync({ prefix: "dunnart-runtimes-" }));
  return Deno.makeTempDirSync({ dir: scratch, prefix: `${name}-` });
}

export function removeFolders(): void {
  if (scratch) rmSync(scratch, { recursive: true, force: true });
}

async function pack(): Promise<string> {
  const given = Deno.env.get("DUNNART_TARBALL");
  return given ? resolve(given) : (await run(Deno.execPath(), ["task", "--quiet", "pack", newFolder("pack")])).trim();
}

async function create(): Promise<Project> {
  const [tarball] = await Promise.all([pack(), installTools()]);
  const folder = newFolder("project");
  Deno.writeTextFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }');
  // The locked zod, so that the bundle's size changes only with a commit. The quick start tests take the newest.
  const { specifiers } = JSON.parse(Deno.readTextFileSync(join(ROOT, "deno.lock")));
  const [, zod] = Object.entries(specifiers).find(([name]) => name.startsWith("npm:zod@"))!;
  await npmInstall(folder, tarball, `zod@${zod}`);

  // Node 20 runs no TypeScript. The package stays outside these bundles, for each runtime to resolve by itself.
  cpSync(PROGRAMS, join(folder, "programs"), { recursive: true });
  const programs = ["programs/provider.ts", "programs/consumer.ts", "programs/cluster.ts"];
  const flags = ["--bundle", "--packages=external", "--platform=node", "--format=esm", "--outdir=."];
  await run(BIN.esbuild, [...programs, ...flags], { cwd: folder });
  return { folder, tarball, installed: join(folder, "node_modules/@dunnart/rpc") };
}

export function project(): Promise<Project> {
  return shared ??= create();
}

/** For bundles with `/nats`: nats.ws holds a `require("crypto")` that never runs where there is Web Crypto. */
export const NATS_FLAG = "--external:crypto";

/** Bundles a file of the project for a browser, with no polyfill. */
export async function bundle(entry: string, ...flags: string[]): Promise<string> {
  const { folder } = await project();
  return await run(BIN.esbuild, [entry, "--bundle", "--format=esm", "--platform=browser", ...flags], { cwd: folder });
}

export function filesIn(folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => Deno.statSync(join(folder, name)).isFile);
}
