import type * as z from "zod/mini";
import type { ServiceDefinition } from "../ports/centers.ts";
import type { ProviderRecord } from "../ports/registry.ts";
import { definitionSchema } from "./definition.ts";
import { recordSchema, storedRecord, storedService } from "./record.ts";

/** How a value is stored as a JSON object. A store may put fields of its own beside it, such as a format version. */
export interface JsonForm<Value> {
  /** The object to give to `JSON.stringify`. */
  write(value: Value): object;
  /** Checks what `JSON.parse` gave. The error names the wrong field and quotes nothing, since it may hold a token. */
  read(json: unknown): Value;
}

function read<Value>(schema: z.ZodMiniType<Value>, json: unknown): Value {
  const result = schema.safeParse(json);
  if (result.success) return result.data;
  const [field] = result.error.issues[0].path;
  throw new Error(field === undefined ? "it is not a JSON object" : `its ${String(field)} field is missing or wrong`);
}

/** A provider's record as JSON. */
export const providerJson: JsonForm<ProviderRecord> = {
  write: storedRecord,
  read: (json) => read(recordSchema, json),
};

/** A service's definition as JSON. */
export const definitionJson: JsonForm<ServiceDefinition> = {
  write: ({ service, application, methods }) => ({ service: storedService(service), application, methods }),
  read: (json) => read(definitionSchema, json),
};
