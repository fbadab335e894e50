/**
 * `deno task test [files or folders] [--jobs N] [flags of deno test]` runs the main suite, several files at a time.
 *
 * Each file has a process of its own. Under `deno test --parallel` they would share one, and a child that one file is
 * starting would briefly hold the sockets of all the others, so a port that a test had closed could still be in use.
 */

import { readdirSync, statSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { parseArgs } from "node:util";
import { ROOT, spawn } from "./support/process.ts";
import { describeOutcomes, type Outcome } from "./support/summary.ts";
import { reservePorts } from "./support/wait.ts";

/** Folders that need more than Deno, and have tasks of their own. */
const OTHER_SUITES = new Set(["bench", "compat", "grpc", "interop", "runtimes"]);
/** The tests wait for about half of their time, so each core has two jobs. */
const DEFAULT_JOBS = Math.min(2 * navigator.hardwareConcurrency, 8);
/** A file that takes this many ms has hung. */
const FILE_LIMIT = 15 * 60_000;
const DENO_TEST = ["test", "-A", "--no-check"];

function mainSuite(): string[] {
  return readdirSync(join(ROOT, "tests")).filter((name) => !OTHER_SUITES.has(name))
    .map((name) => join(ROOT, "tests", name));
}

function testFilesIn(path: string): string[] {
  const isFolder = statSync(path).isDirectory();
  const paths = isFolder ? readdirSync(path).flatMap((name) => testFilesIn(join(path, name))) : [path];
  return paths.filter((file) => file.endsWith("_test.ts"));
}

async function runFile(file: string, flags: string[], env: Record<string, string>): Promise<Outcome> {
  const startedAt = performance.now();
  const child = spawn(Deno.execPath(), [...DENO_TEST, ...flags, file], { env });
  const limit = setTimeout(() => child.kill(), FILE_LIMIT);
  const { code, signal, stdout, stderr } = await child.exited;
  clearTimeout(limit);
  const ms = performance.now() - startedAt;
  const ending = signal ? `\n${file} was ended by ${signal} after ${Math.round(ms / 1000)} s\n` : "";
  return { file, passed: code === 0, output: stdout + stderr + ending, ms };
}

async function runAll(files: string[], flags: string[], jobs: number): Promise<Outcome[]> {
  const waiting = [...files];
  const outcomes: Outcome[] = [];
  async function work(): Promise<void> {
    using ports = reservePorts();
    while (waiting.length > 0) {
      const outcome = await runFile(waiting.shift()!, flags, ports.env);
      outcomes.push(outcome);
      console.log("%s", `[${outcomes.length}/${files.length}] ${outcome.output.trim()}\n`);
    }
  }
  await Promise.all(Array.from({ length: Math.min(jobs, files.length) }, work));
  return outcomes;
}

function readArguments(): { files: string[]; flags: string[]; jobs: number } {
  const { values, positionals, tokens } = parseArgs({
    args: Deno.args,
    strict: false,
    tokens: true,
    options: { filter: { type: "string" }, jobs: { type: "string", default: `${DEFAULT_JOBS}` } },
  });
  const jobs = Number(values.jobs);
  if (!Number.isInteger(jobs) || jobs < 1) throw new Error(`--jobs must be 1 or more, got "${values.jobs}"`);
  const paths = positionals.length > 0 ? positionals.map((path) => resolve(path)) : mainSuite();
  const files = [...new Set(paths.flatMap(testFilesIn))].map((file) => relative(ROOT, file)).sort();
  if (files.length === 0) throw new Error(`No file in ${positionals.join(", ")} has a name that ends in _test.ts`);
  const flags = tokens.filter((token) => token.kind === "option").filter(({ name }) => name !== "jobs")
    .map(({ rawName, value }) => value === undefined ? rawName : `${rawName}=${value}`);
  return { files, flags, jobs };
}

async function main(): Promise<boolean> {
  const startedAt = performance.now();
  const { files, flags, jobs } = readArguments();
  // Packages are downloaded once, before any test's clock is running.
  const prepare = new Deno.Command(Deno.execPath(), { args: [...DENO_TEST, "--no-run", ...files], cwd: ROOT });
  if (!(await prepare.spawn().status).success) return false;

  const outcomes = await runAll(files, flags, jobs);
  console.log("%s", describeOutcomes(outcomes, performance.now() - startedAt));
  return outcomes.every(({ passed }) => passed);
}

try {
  Deno.exitCode = await main() ? 0 : 1;
} catch (error) {
  console.error((error as Error).message);
  Deno.exitCode = 1;
}
