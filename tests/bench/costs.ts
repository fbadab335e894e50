/** What metrics, more load, other message sizes and idle connections cost Dunnart itself. */
import { interleave } from "./peers.ts";
import { median, runPair, start } from "./stage.ts";

const fixed = (value) => +value.toFixed(2);

export async function metrics(options) {
  const table = {};
  for (const runtime of options.runtimes) {
    const costs = [];
    for (let round = 0; round < options.rounds; round++) {
      const [off, on] = await Promise.all(["tcp", "metrics"].map(async (variant, turn) => {
        const results = await runPair(runtime, `dunnart:${variant}`, [`turn-${turn}`], 12 * options.ms);
        return results[`turn-${turn}`].rates;
      }));
      // The first third is warm-up.
      const shared = Object.keys(off).filter((turn) => turn in on);
      costs.push(fixed(100 * (1 - median(shared.slice(shared.length / 3).map((turn) => on[turn] / off[turn])))));
    }
    table[runtime] = { "cost %": median(costs), "each round": costs.join(" ") };
  }
  console.table(table);
  return table;
}

/** Ten times the load should take at most twelve times the time and memory. Each load gets fresh processes. */
export async function scaling(options) {
  const table = {};
  for (const runtime of options.runtimes) {
    for (
      const pair of [["64", "640"], ["640", "6400"], ["list", "list-1000"], ["bytes-100k", "bytes"]]
    ) {
      const measured = [];
      for (const load of pair) {
        measured.push(
          (await interleave(runtime, ["dunnart:tcp"], [load], options))[
            "dunnart:tcp"
          ][load],
        );
      }
      const [small, large] = measured;
      // With ten times the calls in flight, the time of a round is ten calls' worth.
      const time = small.rate / large.rate * (Number(pair[0]) ? 10 : 1);
      table[`${runtime} ${pair.join(" > ")}`] = {
        "x time": fixed(time),
        "x peak memory": fixed(large.memory / small.memory),
      };
    }
  }
  console.table(table);
  return table;
}

/** One call in flight over WebSocket at many sizes: a stall would show as a median near 40 ms. */
export async function stalls({ runtimes }) {
  const loads = [
    10,
    500,
    1000,
    1100,
    1500,
    2000,
    3000,
    5000,
    9000,
    17_000,
    33_000,
    66_000,
    200_000,
  ].map((size) => `size-${size}`);
  const table = {};
  for (const runtime of runtimes) {
    const results = Object.values(await runPair(runtime, "dunnart:ws", loads, 150));
    const worst = (key) => fixed(Math.max(...results.map((result) => result[key])));
    table[runtime] = { sizes: results.length, "worst p50 ms": worst("p50"), "worst p99 ms": worst("p99") };
  }
  console.table(table);
  return table;
}

export async function idle({ runtimes }) {
  const table = {};
  let port = 20100;
  for (const runtime of runtimes) {
    for (const protocol of ["tcp", "ws"]) {
      const flags = { Deno: ["--v8-flags=--expose-gc"], Node: ["--expose-gc"], Bun: [] }[runtime];
      await using provider = start(runtime, "idle_side.ts", ["provider", protocol, ++port], flags);
      await provider.waitFor(/ready/);
      await using consumer = start(runtime, "idle_side.ts", ["consumer", protocol, port], flags);
      for (const [side, child] of Object.entries({ provider, consumer })) {
        table[`${runtime} ${protocol} ${side}`] = JSON.parse((await child.waitFor(/\{.*\}/))[0]);
      }
    }
  }
  console.table(table);
  return table;
}
