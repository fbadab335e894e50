import { defineService } from "@dunnart/rpc";
import { z } from "zod";

export const Greeter = defineService("example.Greeter", {
  greet: { args: [z.string()], returns: z.string(), idempotent: true },
  countdown: { args: [z.int().min(0).max(60)], yields: z.number() },
}, { strict: true });
