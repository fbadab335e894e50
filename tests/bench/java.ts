/** One Java consumer against a Java provider and ours, over `dubbo` or `tri`. */
import { startPeer } from "../interop/support/wire.ts";
import { median, peakMemory, start } from "./stage.ts";

/** The JVM as it comes, with its optimizing compiler. */
const startJvm = (protocol, args) =>
  startPeer("3.3", "Bench", { args: args.map(String), jvmFlags: [], properties: { "bench.protocol": protocol } });
/** Each turn has this much warm-up before it, and the first round is not counted at all. */
const WARM_UP = 3000;

export const java = (options) => compare("dubbo", options);
export const javaTri = (options) => compare("tri", options);

async function compare(protocol, { runtimes, rounds, ms }) {
  const jvm = (...args) => startJvm(protocol, args);
  await using running = new AsyncDisposableStack();
  const names = ["Java", ...runtimes];
  const ports = names.map((_, i) => 20200 + i);
  const providers = names.map((name, i) =>
    running.use(
      i ? start(name, "side.ts", ["provider", `dubbo:${protocol}`, ports[i]]) : jvm("provider", ports[i]),
    )
  );
  await Promise.all(providers.map((provider) => provider.waitFor(/ready/)));

  const table = {};
  for (const inFlight of [64, 1]) {
    const warming = Array(5).fill(ports[0]).concat(ports);
    const turns = warming.concat(...Array(rounds).fill(ports));
    await using consumer = jvm("consumer", inFlight, WARM_UP, 2 * ms, ...turns);
    const { stdout, stderr } = await consumer.exited;
    const results = (stdout.match(/\{"port".*\}/g) ?? []).map((line) => JSON.parse(line));
    if (results.length < turns.length || results.some(({ failed }) => failed)) {
      throw new Error(`Calls failed:\n${stdout}${stderr}`);
    }
    const of = (i, key) =>
      median(
        results.slice(warming.length).filter(({ port }) => port === ports[i])
          .map((run) => run[key]),
      );
    for (const [i, name] of names.entries()) {
      table[`${name}, ${inFlight} in flight`] = {
        "per second": of(i, "callsPerSecond"),
        "x Java": +(of(i, "callsPerSecond") / of(0, "callsPerSecond")).toFixed(2),
        "p50 ms": of(i, "p50"),
        "p99 ms": of(i, "p99"),
        "peak MB": Math.round(await peakMemory(providers[i].pid)),
      };
    }
  }
  console.table(table);
  return table;
}
