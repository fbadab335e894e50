import { z } from "zod";
import { defineService, type RegistryOptions } from "../../mod.ts";

const receipt = z.object({ id: z.number(), provider: z.string() });

/** Each method gives back its argument and the name of the provider that ran it. */
export const Till = defineService("test.Till", {
  lookUp: { args: [z.number()], returns: receipt, idempotent: true },
  /** Also writes the id to the provider's ledger, which outlives a kill. */
  charge: { args: [z.number()], returns: receipt },
  /** Streams a receipt for each of `count` ids from the first on. */
  list: { args: [z.number(), z.number()], yields: receipt },
});

/** The argument of fleet_provider.ts, as JSON. */
export interface ProviderPlan {
  name: string;
  protocol: "tcp" | "ws";
  port: number;
  registry: RegistryOptions;
  ledger: string;
  /** How long each call takes, in ms, so that some are always running when a fault strikes. */
  workMs: number;
  /** Added to the process's wall clock, in ms. */
  clockSkew: number;
  /** Prints `heap <bytes>` this often, in ms. */
  heapEvery?: number;
}
