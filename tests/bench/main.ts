/**
 * deno task bench [PART...] [--runtimes Deno,Node,Bun] [--subjects a,b] [--loads a,b] [--rounds 3] [--ms 1000] [--chart FILE]
 *
 * It runs in a network namespace that has only loopback, because Moleculer and Java Dubbo listen on every interface.
 */
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { build } from "../interop/support/build.ts";
import { assertIsolated, assertNamespacesWork, runIsolated } from "../interop/support/namespace.ts";
import { startNats } from "../support/nats.ts";
import { chart } from "./chart.ts";
import { idle, metrics, scaling, stalls } from "./costs.ts";
import { fleet } from "./fleet.ts";
import { java, javaTri } from "./java.ts";
import { peers } from "./peers.ts";
import { prepareStage, RUNTIMES } from "./stage.ts";

const PARTS = { peers, metrics, stalls, scaling, idle, fleet, java, "java-tri": javaTri };

const names = ["runtimes", "subjects", "loads", "rounds", "ms", "chart"];
const { values, positionals } = parseArgs({
  args: Deno.args,
  allowPositionals: true,
  options: Object.fromEntries(names.map((name) => [name, { type: "string" }])),
});
const parts = positionals.length > 0 ? positionals : Object.keys(PARTS);
if (!parts.every((part) => part in PARTS)) {
  throw new Error(`The parts are ${Object.keys(PARTS).join(", ")}`);
}

if (!Deno.env.has("INTEROP_CLASS_PATHS")) {
  // Whatever must be downloaded is downloaded out here.
  await assertNamespacesWork();
  await prepareStage();
  if (parts.includes("fleet")) await (await startNats())[Symbol.asyncDispose]();
  const INTEROP_CLASS_PATHS = JSON.stringify(parts.some((part) => part.startsWith("java")) ? await build() : {});
  Deno.exit(
    await runIsolated([
      Deno.execPath(),
      "run",
      "-A",
      fileURLToPath(import.meta.url),
      ...Deno.args,
    ], { INTEROP_CLASS_PATHS }),
  );
}

assertIsolated();
const options = {
  runtimes: values.runtimes?.split(",") ?? Object.keys(RUNTIMES),
  subjects: values.subjects?.split(","),
  loads: values.loads?.split(","),
  rounds: Number(values.rounds ?? 3),
  ms: Number(values.ms ?? 1000),
};
for (const part of parts) {
  console.log(`\n== ${part}`);
  const results = await PARTS[part](options);
  if (part === "peers" && values.chart) {
    await Deno.writeTextFile(values.chart, chart(results));
  }
}
