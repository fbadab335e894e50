import type * as z from "zod/mini";
import { configSchema, type Forms } from "../schema.ts";

/** The configuration model as the loader sees it, read off the schema so that a new field needs no change here. */
export type ModelNode = Section | Table | Field;

export interface Section {
  readonly kind: "section";
  readonly fields: ReadonlyMap<string, ModelNode>;
}

/** Items under names that the user chooses. */
export interface Table {
  readonly kind: "table";
  readonly item: ModelNode;
}

export interface Field {
  readonly kind: "field";
  readonly schema: z.ZodMiniType;
  /** The types that it takes, such as `string` and `boolean`. */
  readonly types: ReadonlySet<string>;
  readonly choices: readonly string[];
  /** What it holds, if it may be a list. */
  readonly item?: Field;
}

interface Definition {
  type: string;
  innerType: z.ZodMiniType;
  shape: Record<string, z.ZodMiniType>;
  catchall: z.ZodMiniType;
}

function describe(schema: z.ZodMiniType): ModelNode {
  const { type, innerType, shape, catchall } = schema.def as unknown as Definition;
  if (type === "optional") return describe(innerType);
  if (type !== "object") return describeField(schema);
  const fields = new Map(Object.entries(shape).map(([name, field]) => [name, describe(field)]));
  return fields.size > 0 ? { kind: "section", fields } : { kind: "table", item: describe(catchall) };
}

function describeField(schema: z.ZodMiniType): Field {
  const { types, choices = [], item } = (schema as unknown as { forms: Forms }).forms;
  return { kind: "field", schema, types: new Set(types), choices, item: item && describeField(item) };
}

export const MODEL: Section = describe(configSchema) as Section;
