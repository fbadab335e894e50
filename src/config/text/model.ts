import type * as z from "zod/mini";
import { configSchema } from "../schema.ts";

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
  /** The zod types that it takes, such as `string` and `boolean`. */
  readonly types: ReadonlySet<string>;
  readonly choices: readonly string[];
  /** What it holds, if it may be a list. */
  readonly item?: Field;
}

interface Definition {
  type: string;
  innerType: z.ZodMiniType;
  shape: Record<string, z.ZodMiniType>;
  valueType: z.ZodMiniType;
  options: z.ZodMiniType[];
  element: z.ZodMiniType;
  entries?: Record<string, string>;
}

function definitionOf(schema: z.ZodMiniType): Definition {
  const definition = schema.def as unknown as Definition;
  return definition.type === "optional" ? definitionOf(definition.innerType) : definition;
}

function describe(schema: z.ZodMiniType): ModelNode {
  const { type, shape, valueType } = definitionOf(schema);
  if (type === "record") return { kind: "table", item: describe(valueType) };
  if (type !== "object") return describeField(schema);
  return { kind: "section", fields: new Map(Object.entries(shape).map(([name, field]) => [name, describe(field)])) };
}

function describeField(schema: z.ZodMiniType): Field {
  const own = definitionOf(schema);
  const forms = own.type === "union" ? own.options.map(definitionOf) : [own];
  const list = forms.find(({ type }) => type === "array");
  return {
    kind: "field",
    schema,
    types: new Set(forms.map(({ type }) => type)),
    choices: forms.flatMap(({ entries }) => Object.values(entries ?? {})),
    item: list && describeField(list.element),
  };
}

export const MODEL: Section = describe(configSchema) as Section;
