/** Java types for arguments that were not declared with the `java` helpers. */
import { toJSONSchema } from "zod/mini";
import type { Schema } from "../../../mod.ts";
import { ANY, boxOf, CLASS_KEY, isPlainObject, type Kind, type Shape, shape, typeName } from "../types/shape.ts";
import { givenType } from "../types/typed.ts";

type Json = Record<string, unknown>;
type Side = "input" | "output";

const ZOD_BEYOND_JSON = new Set(["date", "bigint", "map", "set", "void", "undefined"]);
const ZOD_OPTIONAL = new Set(["optional", "default", "prefault"]);

const ZOD_OPTIONS = {
  unrepresentable: "any",
  /** Keeps what JSON Schema has no word for. */
  override({ zodSchema, jsonSchema }: { zodSchema: { _zod: { def: { type: string } } }; jsonSchema: Json }): void {
    const { type } = zodSchema._zod.def;
    if (ZOD_BEYOND_JSON.has(type)) jsonSchema.type = type;
    if (ZOD_OPTIONAL.has(type)) jsonSchema["x-optional"] = true;
  },
};

function jsonSchemaOf(schema: Schema, side: Side): unknown {
  const standard: { vendor: string; jsonSchema?: Record<Side, (options: object) => unknown> } = schema["~standard"];
  try {
    // zod/mini has no converter of its own on each schema.
    if (standard.vendor === "zod" && "_zod" in schema) {
      return toJSONSchema(schema as never, { ...ZOD_OPTIONS, io: side } as never);
    }
    return standard.jsonSchema?.[side]({ target: "draft-2020-12" });
  } catch {
    return undefined;
  }
}

const SIMPLE = new Map<unknown, [Kind, string]>([
  ["string", ["string", "java.lang.String"]],
  ["boolean", ["boolean", "boolean"]],
  ["integer", ["int", "int"]],
  ["number", ["double", "double"]],
  ["bigint", ["long", "long"]],
  ["date", ["date", "java.util.Date"]],
]);

/** Only guides the reading of null. */
const NOTHING = shape("any", "", { guessed: true });

function guessed(kind: Kind, className: string, parts: Partial<Shape> = {}): Shape {
  return shape(kind, className, { ...parts, guessed: true });
}

function fromJson(source: unknown): Shape {
  const json: Json = Object(source);
  const choices = json.anyOf ?? json.oneOf ??
    (Array.isArray(json.type) && json.type.map((type) => ({ ...json, type })));
  if (Array.isArray(choices)) {
    const types = choices.filter((choice) => Object(choice).type !== "null").map(fromJson);
    const alike = types.length === 1 || types.every(({ kind, item }) => kind === types[0].kind && !item);
    if (!alike || types.length === 0 || types[0] === ANY) return ANY;
    return types.length < choices.length ? guessed("nullable", "", { item: types[0] }) : types[0];
  }
  const simple = SIMPLE.get(json.type);
  if (simple) return guessed(simple[0], (json["x-optional"] ? boxOf(simple[1]) : undefined) ?? simple[1]);
  switch (json.type) {
    case "array":
      return guessed("list", "java.util.List", { item: json.prefixItems ? ANY : fromJson(json.items) });
    case "set":
      return guessed("set", "java.util.Set", { item: ANY });
    case "map":
      return guessed("map", "java.util.Map", { key: ANY, item: ANY });
    case "object":
      return guessed("record", "java.util.Map", {
        fields: Object.entries(Object(json.properties)).map(([name, field]) => ({ name, shape: fromJson(field) })),
        item: fromJson(json.additionalProperties),
      });
    case "void":
    case "undefined":
      return NOTHING;
    default:
      return ANY;
  }
}

/** The likeliest Java type for another library's schema, or `ANY`. */
export function guessShape(schema: Schema, side: Side): Shape {
  return fromJson(jsonSchemaOf(schema, side));
}

function typeOfValue(value: unknown): string {
  if (typeof value === "number") return Object.is(value | 0, value) ? "int" : "double";
  const simple = SIMPLE.get(value instanceof Date ? "date" : typeof value);
  if (simple) return simple[1];
  if (Array.isArray(value)) return "java.util.List";
  if (isPlainObject(value)) {
    const given = givenType(value);
    if (given) return typeName(given);
    return typeof value[CLASS_KEY] === "string" ? value[CLASS_KEY] : "java.util.Map";
  }
  if (value instanceof Uint8Array) return "byte[]";
  return value instanceof Set ? "java.util.Set" : value instanceof Map ? "java.util.Map" : ANY.className;
}

/** The Java type name for one argument of one call. */
export function guessTypeName(type: Shape, value: unknown): string {
  if (type === ANY || type === NOTHING) return typeOfValue(value);
  const name = typeName(type);
  // Java would silently cut it down to 32 bits.
  const tooWide = (type.kind === "nullable" ? type.item! : type).kind === "int" && typeof value === "number" &&
    (value | 0) !== value;
  return !tooWide ? name : name === "int" ? "long" : "java.lang.Long";
}
