import { configSchema } from "../schema.ts";
import { membersOf, type SettingSchema, type SettingTraits, traitsOf } from "../setting.ts";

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
  readonly schema: SettingSchema;
  /** The types that it takes, such as `string` and `boolean`. */
  readonly types: ReadonlySet<string>;
  readonly choices: readonly string[];
  readonly unit: SettingTraits["unit"];
  /** What it holds, if it may be a list. */
  readonly item?: Field;
}

function describe(schema: SettingSchema): ModelNode {
  const { fields, item } = membersOf(schema);
  if (fields) return { kind: "section", fields: new Map([...fields].map(([name, field]) => [name, describe(field)])) };
  return item ? { kind: "table", item: describe(item) } : describeField(schema);
}

function describeField(schema: SettingSchema): Field {
  const { types, choices = [], item, unit } = traitsOf(schema);
  return { kind: "field", schema, types: new Set(types), choices, unit, item: item && describeField(item) };
}

export const MODEL: Section = describe(configSchema) as Section;
