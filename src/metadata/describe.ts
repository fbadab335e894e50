import { type core, toJSONSchema } from "zod/mini";
import type { ErrorDefinition, JsonSchema, ServiceDefinition } from "../ports/centers.ts";
import type { ErrorDescriptor, MethodDescriptor, ServiceId } from "../service/method.ts";
import type { Schema } from "../service/schema.ts";

type Side = "input" | "output";

interface StandardJsonSchema {
  readonly jsonSchema?: Record<Side, (options: { target: string; libraryOptions?: object }) => unknown>;
}

/** JSON Schema has no word for these, and unless they are given one, a single such field would hide all the others. */
const BEYOND_JSON = new Set(["date", "bigint", "map", "set"]);

const ZOD_OPTIONS = {
  unrepresentable({ zodSchema }: { zodSchema: { _zod: { def: { type: string } } } }): Record<string, string> {
    const { type } = zodSchema._zod.def;
    return BEYOND_JSON.has(type) ? { "x-type": type } : {};
  },
};

/** `zod/mini` schemas, unlike those of `zod`, do not carry their converter. */
function fromZodMini(schema: Schema, io: Side): unknown {
  return "_zod" in schema ? toJSONSchema(schema as core.$ZodType, { ...ZOD_OPTIONS, io }) : undefined;
}

function toJsonSchema(schema: Schema, io: Side): JsonSchema {
  try {
    const standard = schema["~standard"];
    const own = (standard as StandardJsonSchema).jsonSchema;
    const libraryOptions = standard.vendor === "zod" ? ZOD_OPTIONS : undefined;
    const converted = own ? own[io]({ target: "draft-2020-12", libraryOptions }) : fromZodMini(schema, io);
    // A default or an example may hold what JSON cannot.
    return JSON.parse(JSON.stringify(converted ?? {}, (_, value) => typeof value === "bigint" ? `${value}` : value));
  } catch {
    return {};
  }
}

function describeError({ code, status, message, data }: ErrorDescriptor): ErrorDefinition {
  return { code, status, message, ...data && { data: toJsonSchema(data, "output") } };
}

/** A service as plain JSON. A schema that cannot be converted is described as `{}`. */
export function describeService(
  service: ServiceId,
  application: string,
  methods: Iterable<MethodDescriptor>,
): ServiceDefinition {
  return {
    service,
    application,
    methods: Array.from(methods, ({ name, javaName, kind, idempotent, args, returns, yields, receives, errors }) => ({
      name,
      ...javaName !== name && { javaName },
      kind,
      idempotent,
      ...args && { args: args.map((schema) => toJsonSchema(schema, "input")) },
      ...returns && { returns: toJsonSchema(returns, "output") },
      ...yields && { yields: toJsonSchema(yields, "output") },
      ...receives && { receives: toJsonSchema(receives, "input") },
      ...errors && { errors: Array.from(errors.values(), describeError) },
    })),
  };
}
