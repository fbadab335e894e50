/**
 * deno task fuzz [--minutes 3] [--scale 10] [--seed N]
 *
 * Reruns every test that calls `holds`, with `scale` times its cases, in rounds with a new seed each, until the time is up.
 */

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { ROOT, spawn } from "../support/process.ts";

const HEAP_MIB = 256;
/** A run that takes this long, for each unit of scale, is stuck. */
const STUCK = 60_000;

/** By a test's file and name. The first match counts, and each must have a test. */
const PARSERS: Record<string, RegExp> = {
  "Native frames": /^wire\/frames/,
  "CBOR": /^(wire|fuzz)\/cbor/,
  "Hessian": /^dubbo\/(hessian|java)/,
  "fastjson2": /^fastjson2\//,
  "Dubbo frames": /^(dubbo\/provider_frames|fuzz\/dubbo)/,
  "Rules": /^governance\//,
  "YAML": /^fuzz\/.*YAML/,
  "Properties": /^(config|fuzz)\/.*properties/,
  "Configuration keys": /^config\//,
  "WebSocket frames": /^transport\/websocket_frames/,
  "HTTP heads and bodies": /^(http|fuzz)\/.*(HTTP|headers)/,
  "JSON": /^(http|cli)\//,
  "Registry keys and records": /^(registry|zookeeper)\//,
};

interface Job {
  parser: string;
  file: string;
  tests: string[];
}

function findJobs(): Job[] {
  const jobs: Job[] = [];
  for (const path of readdirSync(join(ROOT, "tests"), { recursive: true, encoding: "utf8" }).sort()) {
    if (!path.endsWith("_test.ts")) continue;
    const file = path.replaceAll("\\", "/");
    for (const test of Deno.readTextFileSync(join(ROOT, "tests", file)).split("Deno.test(").slice(1)) {
      if (!/\bholds\(/.test(test)) continue;
      const name = /^\s*(["`])([^\\]+?)\1/.exec(test)?.[2];
      if (!name) throw new Error(`A test in ${file} that calls holds needs a text or a template as its name`);
      const parser = Object.keys(PARSERS).find((key) => PARSERS[key].test(`${file} ${name}`)) ?? file;
      const job = jobs.find((other) => other.parser === parser && other.file === file);
      if (job) job.tests.push(name);
      else jobs.push({ parser, file, tests: [name] });
    }
  }
  const untested = Object.keys(PARSERS).filter((parser) => !jobs.some((job) => job.parser === parser));
  if (untested.length > 0) throw new Error(`No property test was found for ${untested.join(", ")}`);
  return jobs;
}

/** A pattern for a test's name, in which a template's placeholder stands for any text. */
function patternOf(name: string): string {
  return name.split(/\$\{.*?\}/).map((part) => part.replace(/[^\w ]/g, ".")).join(".+");
}

/** Gives the cases that held, or undefined after printing a failure. */
async function run({ file, tests }: Job, seed: number, scale: number): Promise<number | undefined> {
  const filter = `/^(${tests.map(patternOf).join("|")})$/`;
  const env = { FUZZ_SEED: `${seed}`, FUZZ_SCALE: `${scale}` };
  const cap = `--v8-flags=--max-old-space-size=${HEAP_MIB}`;
  const args = ["test", "-A", "--no-check", cap, "--filter", filter, `tests/${file}`];
  await using child = spawn(Deno.execPath(), args, { env });
  const timer = setTimeout(() => {
    console.log(`tests/${file} is stuck`);
    child.kill();
  }, STUCK * scale);
  const { code, stdout, stderr } = await child.exited;
  clearTimeout(timer);
  const counts = [...stdout.matchAll(/^cases: (\d+)$/gm)].map(([, count]) => Number(count));
  if (code === 0 && counts.length >= tests.length) return counts.reduce((a, b) => a + b);
  console.log(
    `${stdout}${stderr}\nTo repeat: FUZZ_SEED=${seed} FUZZ_SCALE=${scale} deno test -A --no-check tests/${file}`,
  );
}

const { values: flags } = parseArgs({
  options: {
    minutes: { type: "string", default: "3" },
    scale: { type: "string", default: Deno.env.get("FUZZ_SCALE") ?? "10" },
    seed: { type: "string", default: Deno.env.get("FUZZ_SEED") ?? `${Math.floor(Math.random() * 2 ** 30)}` },
  },
});
const [minutes, scale, seed] = [flags.minutes, flags.scale, flags.seed].map(Number);
if (!(minutes >= 0 && Number.isInteger(scale) && scale > 0 && Number.isInteger(seed))) {
  throw new TypeError("--minutes takes a number, and --scale and --seed whole numbers");
}

const jobs = findJobs();
const table: Record<string, { properties: number; cases: number; failures: number }> = {};
for (const parser of [...Object.keys(PARSERS), ...jobs.map((job) => job.parser)]) {
  table[parser] = { properties: 0, cases: 0, failures: 0 };
}
for (const { parser, tests } of jobs) table[parser].properties += tests.length;

let failed = false;
// The first round is always finished, so that no parser is left out.
const goesOn = (round: number) => round === 0 || !failed && performance.now() < minutes * 60_000;
for (let round = 0; goesOn(round); round++) {
  console.log(`Seed ${seed + round}, scale ${scale}, heap capped at ${HEAP_MIB} MiB`);
  for (const job of jobs) {
    if (!goesOn(round)) break;
    const cases = await run(job, seed + round, scale);
    table[job.parser].cases += cases ?? 0;
    if (cases !== undefined) continue;
    table[job.parser].failures++;
    failed = true;
  }
}
console.table(table);
console.log(`${failed ? "FAILED" : "Passed"} in ${(performance.now() / 60_000).toFixed(1)} minutes`);
Deno.exit(failed ? 1 : 0);
