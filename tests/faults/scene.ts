import assert from "node:assert/strict";
import type { RegistryOptions } from "../../mod.ts";
import { fleetOf, type FleetProvider, startConsumer } from "../support/fleet.ts";
import { startLoad } from "../support/load.ts";
import { eventually, freePort } from "../support/wait.ts";

export const PROTOCOLS = ["tcp", "ws"] as const;
export const LEASE = 3000;

/** A deadline that no healthy call meets, even on a busy machine. */
const PATIENT = 20_000;

/** Three provider processes, with clocks hours apart, under steady load from a consumer in this process. */
export async function startScene(protocol: "tcp" | "ws", options: RegistryOptions, timeout = PATIENT) {
  await using starting = new AsyncDisposableStack();
  const registry = { session: LEASE, ...options };
  const fleet = starting.use(fleetOf({ protocol, registry }));
  const providers = await Promise.all(
    [-1, 0, 1].map((hours) => fleet.start({ port: freePort(), clockSkew: hours * 3_600_000 })),
  );
  const consumer = starting.use(await startConsumer(registry, { timeout, connectTimeout: PATIENT }));
  const load = starting.use(startLoad(consumer.till));
  await load.reaches(...providers);
  const running = starting.move();
  return {
    fleet,
    providers,
    consumer,
    load,

    /** Waits until the consumer lists exactly these providers. */
    lists: (expected: FleetProvider[]) =>
      eventually(
        () => assert.deepEqual(new Set(consumer.lists.at(-1)), new Set(expected.map(({ address }) => address))),
        90_000,
      ),

    /** Stops the load, checks what must hold under any fault, and gives the calls that failed. */
    async finish() {
      const { failures, misdelivered, sent } = await load.stop();
      const { charged, repeated } = fleet.audit();
      assert.equal(misdelivered, 0);
      assert.deepEqual(repeated, []);
      const failed = new Set(failures.map(({ id }) => id));
      for (let id = 2; id <= sent; id += 2) assert.ok(charged.has(id) || failed.has(id), `charge ${id} never ran`);
      return failures;
    },

    [Symbol.asyncDispose]: () => running.disposeAsync(),
  };
}
