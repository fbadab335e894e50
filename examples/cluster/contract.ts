import { defineService } from "@dunnart/rpc";
import { z } from "zod";

export const Greeter = defineService("com.example.Greeter", {
  greet: { args: [z.string()], returns: z.object({ text: z.string(), from: z.string() }), idempotent: true },
}, { strict: true });
