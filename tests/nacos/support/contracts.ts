import { nacos } from "../../../adapters/registry/nacos/mod.ts";
import { configCenterContract, metadataCenterContract, registryContract } from "../../../src/testing/mod.ts";
import { relay } from "../../support/nats_relay.ts";
import { addressOf } from "./fake.ts";

const AT_ONCE = 4;
const CONTRACTS = {
  registry: registryContract,
  "config centre": configCenterContract,
  "metadata centre": metadataCenterContract,
};

/** A client's way to a server, through relays that can take it away. */
export function accessTo({ port, grpcPort }, settings = {}) {
  const relays = [relay(port), relay(grpcPort)];
  return {
    options: { address: addressOf({ port: relays[0].port, grpcPort: relays[1].port }), ...settings },
    cut: () => relays.forEach(({ cut }) => cut()),
    mend: () => relays.forEach(({ mend }) => mend()),
    close: async () => void await Promise.all(relays.map((one) => one[Symbol.asyncDispose]())),
  };
}

/** Runs suites against a server. The cases use names of their own, so a few run at once. */
export async function runContracts(
  t: Deno.TestContext,
  server,
  { titles = Object.keys(CONTRACTS), settings = {} } = {},
) {
  const subject = { adapter: nacos(), session: 1000, access: () => accessTo(server, settings) };
  const cases = titles.flatMap((title) =>
    CONTRACTS[title](subject).map(({ name, run }) => ({ name: `${title}: ${name}`, run }))
  );
  const waiting = [...cases];
  const failures = new Map<string, unknown>();
  await Promise.all(Array.from({ length: AT_ONCE }, async () => {
    for (let next; (next = waiting.shift());) await next.run().catch((error) => failures.set(next.name, error));
  }));
  for (const { name } of cases) {
    await t.step(name, () => failures.has(name) ? Promise.reject(failures.get(name)) : undefined);
  }
}
