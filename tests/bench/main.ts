/**
 * deno task bench [PART...] [--runtimes Deno,Node,Bun] [--subjects a,b] [--loads a,b] [--rounds 3] [--ms 600]
 *                 [--json FILE] [--chart FILE]
 *
 * It runs in a network namespace that has only loopback, because Moleculer and Java Dubbo listen on every interface.
 * A subject that fails or hangs ends its part, and makes the exit code 1. A missed target does not.
 */
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { build } from "../interop/support/build.ts";
import { assertIsolated, assertNamespacesWork, runIsolated } from "../interop/support/namespace.ts";
import { startNats } from "../support/nats.ts";
import { chart } from "./chart.ts";
import { coldStart, stagePackage } from "./cold.ts";
import { contestsOn } from "./contests.ts";
import { fleet } from "./fleet.ts";
import { idle } from "./idle.ts";
import { java } from "./java.ts";
import { LOADS } from "./loads.ts";
import { race } from "./race.ts";
import { printRuns, printSummary, printTable } from "./report.ts";
import { prepareStage, RUNTIMES } from "./stage.ts";

const CONTESTS = Object.keys(contestsOn("Deno"));

/** Parts that run on each runtime in turn, and parts that run once. */
const ON_EACH_RUNTIME = {
  ...Object.fromEntries(
    CONTESTS.map((name) => [name, (options, runtime) => race(contestsOn(runtime)[name], runtime, options)]),
  ),
  start: coldStart,
  idle,
};
const ONCE = {
  "fleet": fleet,
  "java": (options) => java("dubbo", options),
  "java-tri": (options) => java("tri", options),
};
const PARTS = { ...ON_EACH_RUNTIME, ...ONCE };

const GROUPS = {
  targets: ["tcp", "ws", "http", "connections", "providers", "small", "strict", "in-flight", "start"],
  peers: ["frameworks", "grpc"],
  all: Object.keys(PARTS),
};

function assertKnown(kind, names, known) {
  const unknown = names?.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`There is no ${kind} "${unknown}". Choose from ${known.join(", ")}`);
  return names;
}

function readOptions() {
  const flags = ["runtimes", "subjects", "loads", "rounds", "ms", "json", "chart"];
  const { values, positionals } = parseArgs({
    args: Deno.args,
    allowPositionals: true,
    options: Object.fromEntries(flags.map((flag) => [flag, { type: "string" }])),
  });
  const count = (flag, fallback) => {
    const value = Number(values[flag] ?? fallback);
    if (!Number.isInteger(value) || value < 1) throw new Error(`--${flag} takes a whole number from 1 up`);
    return value;
  };
  const runtimes = Object.keys(RUNTIMES);
  const subjects = runtimes.flatMap((runtime) => Object.values(contestsOn(runtime)))
    .flatMap(({ matches }) => matches).flatMap(({ ours, peers }) => [ours, ...peers]);
  const named = assertKnown("part", positionals, Object.keys({ ...GROUPS, ...PARTS }));
  return {
    ...values,
    parts: named.length > 0 ? named.flatMap((name) => GROUPS[name] ?? name) : GROUPS.targets,
    runtimes: assertKnown("runtime", values.runtimes?.split(","), runtimes) ?? runtimes,
    subjects: assertKnown("subject", values.subjects?.split(","), [...new Set(subjects)]),
    loads: assertKnown("load", values.loads?.split(","), Object.keys(LOADS)),
    rounds: count("rounds", 3),
    ms: count("ms", 600),
  };
}

/** Downloads and builds what the parts need, then runs this program again in the namespace. */
async function prepareAndEnter({ parts }) {
  await assertNamespacesWork();
  await prepareStage();
  if (parts.includes("start")) await stagePackage();
  if (parts.includes("fleet")) await (await startNats())[Symbol.asyncDispose]();
  const INTEROP_CLASS_PATHS = JSON.stringify(parts.some((part) => part.startsWith("java")) ? await build() : {});
  const command = [Deno.execPath(), "run", "-A", fileURLToPath(import.meta.url), ...Deno.args];
  return runIsolated(command, { INTEROP_CLASS_PATHS });
}

async function runParts(options) {
  assertIsolated();
  const results = [];
  for (const part of options.parts) {
    for (const runtime of part in ONCE ? [undefined] : options.runtimes) {
      console.log(`\n== ${part} ${runtime ?? ""} (at ${Math.round(performance.now() / 1000)} s)`);
      const result = await PARTS[part](options, runtime).catch((error) => ({ error: error.message }));
      if (result.error) console.error(result.error);
      printRuns(result.runs ?? []);
      printTable(result.table ?? []);
      results.push({ part, runtime, ...result });
      // Saved after each part, so that a run that is cut short keeps what it has.
      if (options.json) await Deno.writeTextFile(options.json, JSON.stringify({ options, results }));
    }
  }
  console.log(
    `\n== Summary: the median, then the least and most of the rounds (${Math.round(performance.now() / 1000)} s)`,
  );
  printSummary(results);
  if (options.chart) await Deno.writeTextFile(options.chart, chart(results));
  return results.some(({ error }) => error) ? 1 : 0;
}

Deno.exit(await (Deno.env.has("INTEROP_CLASS_PATHS") ? runParts : prepareAndEnter)(readOptions()));
