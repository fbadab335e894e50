/** One Java consumer against Java's providers and ours, over `dubbo` or `tri`. */
import { join } from "node:path";
import { startPeer } from "../interop/support/wire.ts";
import { exitOf } from "../runtimes/support/run.ts";
import { poolOf } from "./loads.ts";
import { against, median } from "./ratios.ts";
import { peakMemory, STAGE, start, takePorts } from "./stage.ts";

/** The loads of Bench.java. */
const LOADS = ["order", "small", "small-1"];
/** Java's providers, with their dispatchers. `direct` runs handlers on the I/O thread, and `tri` has no such setting. */
const JAVA_PROVIDERS = { dubbo: { "java": [], "java:direct": ["direct"] }, tri: { java: [] } };
/** The length of a turn, in multiples of `--ms`. A JVM needs far more warm-up than the other runtimes. */
const LENGTHS = { warmOurs: 3, warmJava: 15, round: 3 };
const SLACK_MS = 120_000;

export async function java(protocol, { runtimes, rounds, ms, ...options }) {
  // The JVM as it comes, with its optimizing compiler.
  const jvm = (...args) =>
    startPeer("3.3", "Bench", { args: args.map(String), jvmFlags: [], properties: { "bench.protocol": protocol } });
  await using running = new AsyncDisposableStack();
  const providers = [];
  for (const runtime of runtimes) {
    const port = takePorts();
    const child = running.use(start(runtime, "side.ts", ["provider", `dubbo:${protocol}`, port]));
    await child.next();
    providers.push({ subject: `dunnart on ${runtime}`, port, pid: child.pid, warmUp: LENGTHS.warmOurs });
  }
  for (const [subject, dispatcher] of Object.entries(JAVA_PROVIDERS[protocol])) {
    const port = takePorts();
    const child = running.use(jvm("provider", port, ...dispatcher));
    await child.waitFor(/ready/);
    providers.push({ subject, port, pid: child.pid, warmUp: LENGTHS.warmJava });
  }

  const loads = LOADS.filter((load) => options.loads?.includes(load) ?? true);
  const entries = loads.flatMap((load) => providers.map((provider) => ({ ...provider, load })));
  const roundOrder = (round) => round % 2 ? entries.toReversed() : entries;
  const turns = [
    ...entries.map((entry) => ({ entry, length: entry.warmUp * ms, isWarmUp: true })),
    ...Array.from({ length: rounds }, (_, round) => roundOrder(round)).flat()
      .map((entry) => ({ entry, length: LENGTHS.round * ms })),
  ];
  const orders = join(STAGE, "orders.json");
  await Deno.writeTextFile(orders, JSON.stringify(poolOf("order")));
  await using consumer = jvm(
    "consumer",
    orders,
    ...turns.map(({ entry, length }) => `${entry.port}:${entry.load}:${length}`),
  );
  const limit = turns.reduce((sum, { length }) => sum + length, SLACK_MS);
  const { stdout, stderr } = await exitOf(consumer, "The Java consumer", limit);
  const results = (stdout.match(/\{"rate".*\}/g) ?? []).map((line) => JSON.parse(line));
  if (results.length < turns.length || results.some(({ failed }) => failed)) {
    throw new Error(`Calls failed:\n${stdout}${stderr}`);
  }

  const runs = await Promise.all(entries.map(async (entry) => {
    const taken = results.filter((_, i) => turns[i].entry === entry && !turns[i].isWarmUp);
    const [rates, p50s, p99s] = ["rate", "p50", "p99"].map((key) => taken.map((result) => result[key]));
    const { subject, load, pid } = entry;
    return { subject, load, rates, p50: median(p50s), p99: median(p99s), memory: await peakMemory(pid) };
  }));
  const peers = Object.keys(JAVA_PROVIDERS[protocol]);
  const ours = runs.filter(({ subject }) => !peers.includes(subject));
  return { runs, ratios: ours.flatMap(({ subject, load }) => against(runs, { ours: subject, peers }, load)) };
}
