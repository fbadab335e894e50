/** A consumer of 1,000 providers against one of 100, through a real NATS server. */
import { startNats } from "../support/nats.ts";
import { median, start } from "./stage.ts";

async function once(count) {
  await using server = await startNats();
  await using providers = start("Deno", "fleet_side.ts", ["providers", server.plainAddress, count]);
  await providers.waitFor(/ready/, 180_000);
  await using consumer = start("Deno", "fleet_side.ts", [
    "consumer",
    server.plainAddress,
    count,
  ], ["--v8-flags=--expose-gc"]);
  return JSON.parse((await consumer.waitFor(/\{"converge.*\}/))[0]);
}

export async function fleet({ rounds }) {
  const runs = { 100: [], 1000: [] };
  for (let round = 0; round < rounds; round++) {
    for (const count in runs) runs[count].push(await once(count));
  }
  const medians = (all) =>
    Object.fromEntries(Object.keys(all[0]).map((key) => [key, median(all.map((run) => run[key]))]));
  const table = { 100: medians(runs[100]), 1000: medians(runs[1000]) };
  console.table(table);
  return table;
}
