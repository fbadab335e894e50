import * as z from "zod/mini";
import type { ServiceDefinition } from "../ports/centers.ts";
import { KINDS, serviceId } from "../service/method.ts";

const jsonSchema = z.record(z.string(), z.unknown());

/** Reads a definition that someone else stored or sent. Its service's key is worked out, not trusted. */
export const definitionSchema: z.ZodMiniType<ServiceDefinition> = z.object({
  service: z.pipe(
    z.object({ name: z.string(), group: z.string(), version: z.string() }),
    z.transform(({ name, group, version }) => serviceId(name, group, version)),
  ),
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
  })),
});
