import * as z from "zod/mini";
import type { ServiceDefinition } from "../ports/centers.ts";
import { KINDS } from "../service/method.ts";
import { serviceIdSchema } from "./record.ts";

const jsonSchema = z.record(z.string(), z.unknown());

/** Reads a definition that someone else stored or sent. */
export const definitionSchema: z.ZodMiniType<ServiceDefinition> = z.object({
  service: serviceIdSchema,
  application: z.string(),
  methods: z.array(z.object({
    name: z.string(),
    javaName: z.optional(z.string()),
    kind: z.enum(KINDS),
    idempotent: z.boolean(),
    args: z.optional(z.array(jsonSchema)),
    returns: z.optional(jsonSchema),
    yields: z.optional(jsonSchema),
    receives: z.optional(jsonSchema),
    errors: z.optional(
      z.array(z.object({ code: z.string(), status: z.number(), message: z.string(), data: z.optional(jsonSchema) })),
    ),
  })),
});
