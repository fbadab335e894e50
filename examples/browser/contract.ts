import { defineService } from "@dunnart/rpc";
import * as z from "zod/mini";

/** Shared by the provider and the page. */
export const Station = defineService("example.Station", {
  greet: { args: [z.string().check(z.minLength(1, "Give a name"), z.maxLength(40))], returns: z.string() },
  readings: { yields: z.object({ at: z.date(), value: z.number() }) },
}, { strict: true });
