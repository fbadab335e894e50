/** Where the benchmark runs: a copy of the source beside the peers' packages, so that every runtime resolves them alike. */
import { cp } from "node:fs/promises";
import { join } from "node:path";
import { ROOT, spawn } from "../support/process.ts";

const STAGE = join(ROOT, ".cache/bench");

export const RUNTIMES = {
  Deno: [Deno.execPath(), "run", "-A", "--quiet", "--no-lock", "--config=deno.json"],
  Node: [join(STAGE, "node_modules/.bin/node"), "--no-warnings"],
  Bun: [join(STAGE, "node_modules/.bin/bun")],
};

export async function prepareStage() {
  for (const path of ["mod.ts", "src", "adapters", "tests/bench"]) {
    await cp(join(ROOT, path), join(STAGE, path), { recursive: true });
  }
  await cp(join(ROOT, "tests/bench/dependencies.json"), join(STAGE, "package.json"));
  await Deno.writeTextFile(join(STAGE, "deno.json"), '{ "nodeModulesDir": "manual" }');
  const { code, stderr } = await spawn("npm", ["install", "--no-audit", "--no-fund"], { cwd: STAGE }).exited;
  if (code !== 0) {
    throw new Error(`Cannot install the benchmark's peers:\n${stderr}`);
  }
}

/** Starts a file of tests/bench on a runtime. `flags` are the runtime's own. */
export function start(runtime, file, args, flags = []) {
  const [command, ...usual] = RUNTIMES[runtime];
  return spawn(command, [...usual, ...flags, `tests/bench/${file}`, ...args.map(String)], { cwd: STAGE });
}

/** A process's peak resident memory in MB. */
export async function peakMemory(pid) {
  return Number(/VmHWM:\s*(\d+)/.exec(await Deno.readTextFile(`/proc/${pid}/status`))[1]) / 1024;
}

export function median(values) {
  const sorted = values.filter((value) => value !== undefined).sort((a, b) => a - b);
  return sorted[sorted.length >> 1];
}

let nextPort = 21000;
/** Longer than any load should take, however slow the subject. */
const LOAD_LIMIT = 30_000;

/** Runs loads between a fresh provider and consumer. A load that fails or hangs has no result, and is reported. */
export async function runPair(runtime, subject, loads, ms) {
  const port = nextPort += 2;
  await using provider = start(runtime, "side.ts", ["provider", subject, port]);
  await provider.waitFor(/ready/);
  await using consumer = start(runtime, "side.ts", ["consumer", subject, port, ms, ...loads]);
  const results = {};
  try {
    for (const load of loads) {
      const [line] = await consumer.waitFor(new RegExp(`\\{"load":"${load}".*\\}`), LOAD_LIMIT + 2 * ms);
      results[load] = { ...JSON.parse(line), memory: await peakMemory(provider.pid) };
    }
  } catch (error) {
    console.error(`${subject} on ${runtime} failed: ${error.message.slice(0, 600)}`);
  }
  return results;
}
