/**
 * deno task soak [--minutes 10] [--calls 5000000] [--seed 1] [--no-partitions] [--plant <one of PLANTS>]
 *
 * Runs until both the minutes and the calls are reached. `--plant` commits a fault that must make it exit with 1.
 */

import { parseArgs } from "node:util";
import { inSandbox, restartInSandbox } from "../chaos/sandbox.ts";
import { fleetOf } from "../support/fleet.ts";
import { startNats } from "../support/nats.ts";
import { spawnDeno } from "../support/process.ts";
import type { ConsumerPlan, Sample } from "./consumer.ts";
import { startFaults } from "./faults.ts";
import { trendOf } from "./trend.ts";

const LEASE = 3000;
const PLANTS = ["duplicate", "misdelivery", "hang", "outage"];
const CALLERS = 256;
/** A silent provider can hold every caller until its deadline, and again before it has been found out. */
const FAILURES_PER_FAULT = 2 * CALLERS;
/** With no successful call for this long, the calls would never be reached. */
const STALLED = 120_000;

const { values: flags } = parseArgs({
  options: {
    minutes: { type: "string", default: "10" },
    calls: { type: "string", default: "5000000" },
    seed: { type: "string", default: "1" },
    plant: { type: "string" },
    "no-partitions": { type: "boolean" },
  },
});
const [minutes, calls, seed] = [flags.minutes, flags.calls, flags.seed].map(Number);
if (!(minutes > 0 && calls >= 0 && seed >= 0)) throw new TypeError("--minutes, --calls and --seed take numbers");
if (flags.plant && !PLANTS.includes(flags.plant)) throw new TypeError(`--plant takes one of ${PLANTS.join(", ")}`);
const partitions = !flags["no-partitions"];
if (partitions && !inSandbox()) await restartInSandbox();

const sum = (counts: Record<string, number>) => Object.values(counts).reduce((a, b) => a + b, 0);
const listed = (counts: Record<string, number>) =>
  Object.entries(counts).sort().map(([name, count]) => `${name}: ${count}`).join(", ") || "none";
const mebibytes = (bytes: number) => (bytes / 2 ** 20).toFixed(2);
const linesOf = (label: string, { printed }: ReturnType<typeof spawnDeno>) =>
  [...printed.stdout.matchAll(new RegExp(`^${label} (.*)\n`, "gm"))].map(([, json]) => JSON.parse(json));

/** Gives what went wrong. */
async function soak(): Promise<string[]> {
  const sampleEvery = Math.min(5000, minutes * 2000);
  await using nats = await startNats();
  const registry = { address: nats.address, session: LEASE };
  await using fleet = fleetOf({ protocol: "tcp", registry, workMs: 0 });
  const [faults, ...witnesses] = await Promise.all([
    startFaults(fleet, nats, { seed, partitions }),
    ...(["tcp", "ws"] as const).map((protocol) =>
      fleet.start({ protocol, name: `${protocol}-witness`, heapEvery: sampleEvery })
    ),
  ]);
  const plan: ConsumerPlan = { registry, callers: CALLERS, sampleEvery, plant: flags.plant };
  await using consumer = spawnDeno(
    ["--allow-net", "--v8-flags=--expose-gc", "tests/soak/consumer.ts", JSON.stringify(plan)],
  );
  await consumer.waitFor(/^sample .*\n/m);

  const problems: string[] = [];
  const startedAt = performance.now();
  const elapsed = () => performance.now() - startedAt;
  let [succeeded, progressAt] = [0, 0];
  while (elapsed() < minutes * 60_000 || succeeded < calls) {
    const fault = await faults.next();
    const sample: Sample = linesOf("sample", consumer).at(-1);
    if (sum(sample.succeeded) > succeeded) [succeeded, progressAt] = [sum(sample.succeeded), elapsed()];
    console.log(`${(elapsed() / 1000).toFixed(0).padStart(5)} s ${String(succeeded).padStart(10)} calls  ${fault}`);
    if (elapsed() - progressAt > STALLED) throw new Error(`Calls have stopped:\n${consumer.printed.stderr}`);
  }

  const heaps: [string, number[]][] = [
    ["consumer", linesOf("sample", consumer).map(({ heap }) => heap)],
    ...witnesses.map((witness): [string, number[]] => [witness.name, linesOf("heap", witness)]),
  ];
  const duration = elapsed();
  consumer.kill("SIGTERM");
  const final: Sample = JSON.parse((await consumer.waitFor(/^final (.*)\n/m))[1]);
  for (const witness of witnesses) witness.kill("SIGTERM");
  for (const { code, stderr } of await Promise.all(witnesses.map(({ exited }) => exited))) {
    if (code !== 0) problems.push(`A provider that should have lived throughout exited with ${code}: ${stderr}`);
  }

  console.log(`\nSeed ${seed}: ${final.calls} calls in ${(duration / 60_000).toFixed(1)} minutes`);
  console.log(`Succeeded     ${listed(final.succeeded)} (unary over ${listed(final.served)})`);
  console.log(`Failed        ${listed(final.failures)}`);
  console.log(`Faults        ${listed(faults.counts)}`);
  console.log(`Longest call  ${final.longest.toFixed(0)} ms`);
  const mustBeZero = {
    "Hung calls": final.hung,
    "Replies given to the wrong call": final.misdelivered,
    "Non-idempotent calls run twice": fleet.audit().repeated.length,
  };
  for (const [name, count] of Object.entries(mustBeZero)) {
    console.log(`${name}: ${count}`);
    if (count > 0) problems.push(`${name}: ${count}`);
  }
  const providerFaults = Object.entries(faults.counts).filter(([name]) => name.includes("provider"));
  const [failed, allowed] = [sum(final.failures), FAILURES_PER_FAULT * sum(Object.fromEntries(providerFaults))];
  console.log(`Failed calls: ${failed}, of ${allowed} allowed`);
  if (failed > allowed) problems.push(`${failed} calls failed, and only ${allowed} may`);
  console.log("Heap and buffers after GC in MiB, the median of each fifth of the run:");
  for (const [name, samples] of heaps) {
    const { fifths, flat } = trendOf(samples);
    console.log(`  ${name.padEnd(12)} ${fifths.map(mebibytes).join("  ")}  ${flat ? "flat" : "GROWING"}`);
    if (!flat) problems.push(`The heap of ${name} is not flat`);
  }
  if (!final.served.tcp || !final.served.ws) problems.push("One of the protocols carried no call");
  if (Object.keys(final.failures).some((key) => key.endsWith("not an RpcError"))) {
    problems.push("A call failed with something other than an RpcError");
  }
  return [...problems, ...faults.complaints];
}

const problems = await soak();
console.log(problems.length > 0 ? `\nFAILED\n${problems.join("\n")}` : "\nPassed");
Deno.exit(problems.length > 0 ? 1 : 0);
