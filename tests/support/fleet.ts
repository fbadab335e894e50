/** Provider processes and a consumer that meet through NATS, for tests that break things under load. */

import { join } from "node:path";
import { nats } from "../../adapters/registry/nats/mod.ts";
import { tcp } from "../../adapters/transport/tcp/mod.ts";
import { websocket } from "../../adapters/transport/websocket/mod.ts";
import { Bootstrap, type ConsumerOptions, type RegistryOptions } from "../../mod.ts";
import { ignore } from "../../src/util/deferred.ts";
import { type ProviderPlan, Till } from "./fleet_contract.ts";
import { spawnDeno } from "./process.ts";

export type FleetProvider = ReturnType<typeof spawnDeno> & { name: string; address: string; port: number };

/** A bit for each id, since a soak has more ids than a `Set` can hold. */
class IdSet {
  readonly #pages: Uint8Array[] = [];

  has(id: number): boolean {
    return (this.#pages[id >>> 16]?.[id >>> 3 & 8191] & 1 << (id & 7)) !== 0;
  }

  add(id: number): void {
    (this.#pages[id >>> 16] ??= new Uint8Array(8192))[id >>> 3 & 8191] |= 1 << (id & 7);
  }
}

/** `await using` kills every provider that it started. */
export function fleetOf(shared: Pick<ProviderPlan, "protocol" | "registry"> & Partial<ProviderPlan>) {
  const folder = Deno.makeTempDirSync({ prefix: "dunnart-fleet-" });
  const running = new Set<ReturnType<typeof spawnDeno>>();
  let started = 0;
  return {
    /** Resolves once the provider has registered. */
    async start(own: Partial<ProviderPlan> = {}): Promise<FleetProvider> {
      const name = `provider-${++started}`;
      const plan = { name, port: 0, ledger: join(folder, name), workMs: 5, clockSkew: 0, ...shared, ...own };
      const child = spawnDeno([
        "--allow-net",
        "--v8-flags=--expose-gc",
        `--allow-write=${folder}`,
        "tests/support/fleet_provider.ts",
        JSON.stringify(plan),
      ]);
      running.add(child);
      child.exited.then(() => running.delete(child));
      const [, address, port] = await child.waitFor(/serving (\S+:(\d+))\n/);
      return { ...child, name: plan.name, address, port: Number(port) };
    },

    /** Reads every ledger: the ids that `charge` ran for, and those that it ran for more than once. */
    audit() {
      const charged = new IdSet();
      const repeated: number[] = [];
      for (const { name } of Deno.readDirSync(folder)) {
        for (const [line] of Deno.readTextFileSync(join(folder, name)).matchAll(/\d+(?=\n)/g)) {
          if (charged.has(Number(line))) repeated.push(Number(line));
          charged.add(Number(line));
        }
      }
      return { charged, repeated };
    },

    async [Symbol.asyncDispose]() {
      await Promise.all([...running].map((child) => child[Symbol.asyncDispose]()));
      Deno.removeSync(folder, { recursive: true });
    },
  };
}

/** A started consumer in this process. It keeps each provider list and registry event that it has seen. */
export async function startConsumer(registry: RegistryOptions, settings: ConsumerOptions) {
  const lists: (readonly string[])[] = [];
  const connected: boolean[] = [];
  const app = new Bootstrap()
    .use(tcp(), websocket(), nats())
    .application("shopper")
    .logger({ debug: ignore, info: ignore, warn: ignore, error: console.error })
    .registry(registry)
    .reference({ interface: Till, ...settings });
  app.on("providers", ({ addresses }) => lists.push(addresses));
  app.on("registry", (event) => connected.push(event.connected));
  await app.start();
  return { app, till: app.getCache().get(Till), lists, connected, [Symbol.asyncDispose]: () => app.stop() };
}
