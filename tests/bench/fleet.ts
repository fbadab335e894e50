/** A consumer of 1,000 providers against one of 100, through a real NATS server. */
import { startNats } from "../support/nats.ts";
import { median } from "./ratios.ts";
import { start } from "./stage.ts";

async function once(count) {
  await using server = await startNats();
  const side = (role) => start("Deno", "fleet_side.ts", [role, server.plainAddress, count], ["--v8-flags=--expose-gc"]);
  await using providers = side("providers");
  await providers.next(180_000);
  await using consumer = side("consumer");
  return await consumer.next();
}

export async function fleet({ rounds }) {
  const runs = { 100: [], 1000: [] };
  for (let round = 0; round < rounds; round++) {
    for (const count in runs) runs[count].push(await once(count));
  }
  const medians = (all) =>
    Object.fromEntries(Object.keys(all[0]).map((key) => [key, median(all.map((run) => run[key]))]));
  return { table: Object.entries(runs).map(([providers, all]) => ({ providers, ...medians(all) })) };
}
