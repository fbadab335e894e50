/** Breaks the network, the providers and the registry under a steady load, and judges what the calls suffer. */

import { join } from "node:path";
import { parseArgs } from "node:util";
import { ROOT } from "../support/process.ts";
import { HEADING, LEGEND, row, timeline, unfinishedRow } from "./report.ts";
import { inSandbox, restartInSandbox } from "./sandbox.ts";
import { PROTOCOLS, SCENARIOS } from "./scenarios.ts";
import { Scene } from "./scene.ts";
import { judge } from "./verdict.ts";

const USAGE = `deno task chaos [options]
  --scenario a,b   ${Object.keys(SCENARIOS).join(", ")}
                   or a kind of them: provider, blackout, registry, overload
  --protocol a,b   ${PROTOCOLS.join(", ")}
  --short          Each scenario on one protocol, taking them in turn
  --jobs N         Scenes at once (default 3 for each core, at most 24). Overloads run a third as many
  --verbose        Each scene's calls by the second, and its logs. A miss shows them anyway, unless --quiet
  --released       Run the released version, which shows that the harness can fail`;

function refuse(problem: string): never {
  console.error(`${problem}\n\n${USAGE}`);
  Deno.exit(2);
}

function readFlags() {
  const [text, on] = [{ type: "string" }, { type: "boolean" }] as const;
  const options = { scenario: text, protocol: text, jobs: text, short: on, verbose: on, quiet: on, released: on };
  try {
    return parseArgs({ options: { ...options, help: on } }).values;
  } catch (error) {
    refuse((error as Error).message);
  }
}

/** The names that a flag picks, or all of them. A name also goes by its `group`. */
function chosen(flag: string | undefined, names: string[], group = (name: string) => name): string[] {
  const picked = flag?.split(",").flatMap((word) => {
    const matches = names.filter((name) => name === word || group(name) === word);
    return matches.length > 0 ? matches : refuse(`There is no scenario or protocol "${word}"`);
  });
  return [...new Set(picked ?? names)];
}

const flags = readFlags();
if (flags.help) {
  console.log(USAGE);
  Deno.exit(0);
}
// The released version cannot serve Triple.
const protocols = chosen(flags.protocol, PROTOCOLS.filter((name) => !flags.released || name !== "tri"));
const scenarios = chosen(flags.scenario, Object.keys(SCENARIOS), (name) => SCENARIOS[name].kind);
const jobs = Number(flags.jobs ?? Math.min(24, 3 * navigator.hardwareConcurrency));
if (!Number.isInteger(jobs) || jobs < 1) refuse("--jobs takes a whole number of 1 or more");

/** The deno.json under which the programs run. */
async function configFile(): Promise<string> {
  if (!flags.released) return join(ROOT, "deno.json");
  const { projectOn } = await import("../compat/support/project.ts");
  return join(projectOn("released").folder, "deno.json");
}

if (!inSandbox()) await restartInSandbox();
const config = await configFile();

/** Scenes start one at a time, since starting takes the processor from those that are being timed. */
let starting: Promise<unknown> = Promise.resolve();

async function play(name: string, protocol: string) {
  await using scene = new Scene(SCENARIOS[name], config);
  const logs = () =>
    scene.programs.filter(({ log }) => log).map(({ host, log }) => `-- ${host.name}\n${log.slice(-2500)}`);
  try {
    const started = starting.then(() => scene.start(protocol));
    starting = started.catch(() => {});
    await started;
    const recording = await scene.play();
    if (scene.programs.some(({ crashed }) => crashed)) throw new Error("A process ended");
    const verdict = judge(SCENARIOS[name].kind, recording);
    const details = [timeline(recording), ...logs()];
    return { missed: verdict.misses.length > 0, row: row(name, protocol, verdict, recording.longestStall), details };
  } catch (error) {
    const crashed = scene.programs.filter(({ crashed }) => crashed).map(({ host }) => host.name);
    const reason = crashed.length > 0 ? `crash of ${crashed.join(", ")}` : "the scene did not finish";
    return { missed: true, row: unfinishedRow(name, protocol, reason), details: [String(error), ...logs()] };
  }
}

/** Each round plays every scenario once, so that the costly scenes of one scenario, or protocol, never run together. */
const rounds = protocols.map((_, round) =>
  scenarios.map((name, index) => ({ name, protocol: protocols[(index + round) % protocols.length] }))
);
const plan = flags.short ? rounds[0] : rounds.flat();
const results: Awaited<ReturnType<typeof play>>[] = [];
let finished = 0;

async function work(waiting: Iterable<[number, typeof plan[number]]>): Promise<void> {
  for (const [index, { name, protocol }] of waiting) {
    const { missed, details } = results[index] = await play(name, protocol);
    console.error(`[${++finished}/${plan.length}] ${name} on ${protocol}: ${missed ? "MISS" : "ok"}`);
    if (flags.verbose || missed && !flags.quiet) console.error(details.join("\n").replace(/^/gm, "    "));
  }
}

// Goodput counts each moment that a provider waits for the processor, so overloads come last, and few at a time.
for (const overloads of [false, true]) {
  const waiting = plan.entries().filter(([, { name }]) => (SCENARIOS[name].kind === "overload") === overloads);
  await Promise.all(Array.from({ length: overloads ? Math.ceil(jobs / 3) : jobs }, () => work(waiting)));
}
const misses = results.filter(({ missed }) => missed).length;
const rows = scenarios.flatMap((name) => results.filter((_, index) => plan[index].name === name).map(({ row }) => row));
console.log(["", HEADING, ...rows, "", LEGEND, ""].join("\n"));
console.log(`${plan.length - misses} of ${plan.length} scenes passed, in ${(performance.now() / 1000).toFixed(0)} s`);
Deno.exit(misses > 0 ? 1 : 0);
