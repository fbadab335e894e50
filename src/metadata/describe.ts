import type { JsonSchema, ServiceDefinition } from "../ports/centers.ts";
import type { MethodDescriptor, ServiceId } from "../service/method.ts";
import type { Schema } from "../service/schema.ts";

type Side = "input" | "output";

/** Converts a schema that does not implement Standard JSON Schema. It may throw. */
export type SchemaConverter = (schema: Schema, options: typeof ZOD_OPTIONS & { io: Side }) => unknown;

interface StandardJsonSchema {
  readonly jsonSchema?: Record<Side, (options: { target: string; libraryOptions?: object }) => unknown>;
}

/** JSON Schema has no word for these, so that without this one such field would hide all the others. */
const ZOD_OPTIONS = {
  unrepresentable({ zodSchema }: { zodSchema: { _zod: { def: { type: string } } } }): Record<string, string> {
    const { type } = zodSchema._zod.def;
    return /^(date|bigint|map|set)$/.test(type) ? { "x-type": type } : {};
  },
};

function toJsonSchema(schema: Schema, io: Side, convert?: SchemaConverter): JsonSchema {
  try {
    const standard = schema["~standard"];
    const own = (standard as StandardJsonSchema).jsonSchema;
    const libraryOptions = standard.vendor === "zod" ? ZOD_OPTIONS : undefined;
    const converted = own
      ? own[io]({ target: "draft-2020-12", libraryOptions })
      : convert?.(schema, { ...ZOD_OPTIONS, io });
    // A default or an example may hold what JSON cannot.
    return JSON.parse(JSON.stringify(converted ?? {}, (_, value) => typeof value === "bigint" ? `${value}` : value));
  } catch {
    return {};
  }
}

/** A service as plain JSON. A schema that cannot be converted is described as `{}`. */
export function describeService(
  service: ServiceId,
  application: string,
  methods: Iterable<MethodDescriptor>,
  convert?: SchemaConverter,
): ServiceDefinition {
  return {
    service,
    application,
    methods: Array.from(methods, ({ name, javaName, kind, idempotent, args, returns, yields, receives }) => ({
      name,
      ...javaName !== name && { javaName },
      kind,
      idempotent,
      ...args && { args: args.map((schema) => toJsonSchema(schema, "input", convert)) },
      ...returns && { returns: toJsonSchema(returns, "output", convert) },
      ...yields && { yields: toJsonSchema(yields, "output", convert) },
      ...receives && { receives: toJsonSchema(receives, "input", convert) },
    })),
  };
}
