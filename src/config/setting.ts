/** What the configuration's schema is built from, and how to ask it what is true of a setting. */
import * as z from "zod/mini";
import { suggest } from "../util/suggest.ts";
import { isSecret } from "../util/text.ts";
import { LONGEST_DELAY } from "../util/time.ts";

export type SettingSchema = z.ZodMiniType;

/** Makes the compiler insist on one schema for each field of `T`, so that the two cannot drift apart. */
export type Shape<T> = Record<keyof T, SettingSchema>;

/** What is true of a setting. */
export interface SettingTraits {
  /** The types that it takes, for turning text into a value. */
  readonly types: readonly ("string" | "number" | "boolean" | "array" | "object" | "function")[];
  readonly choices?: readonly string[];
  /** What an array holds. */
  readonly item?: SettingSchema;
  /** A file may write the number in another unit, as in `10s` or `8MB`. */
  readonly unit?: "ms" | "bytes";
  /** Its value is never shown. For a free-form parameter, only the name that the user gave it can tell. */
  readonly secret?: true | "by-name";
  /** A live rule can set it. */
  readonly ruled?: true;
  /** A provider lists it in its record: as a default for `calls` to it, or to describe the `provider` itself. */
  readonly published?: "calls" | "provider";
  /** The query of a backend's address can give it. */
  readonly inAddress?: true;
}

/** No number is larger, so that any of them can be given to a timer, or to Java as an `int`. */
export const LARGEST: number = LONGEST_DELAY;

const traits = new WeakMap<SettingSchema, SettingTraits>();
const members = new WeakMap<SettingSchema, { fields?: ReadonlyMap<string, SettingSchema>; item?: SettingSchema }>();

function setting(schema: SettingSchema, its: SettingTraits): SettingSchema {
  traits.set(schema, its);
  return schema;
}

/** The same kind of value, for a setting of which more is true. */
export function marked(schema: SettingSchema, more: Partial<SettingTraits>): SettingSchema {
  return setting(z.clone(schema), { ...traitsOf(schema), ...more });
}

function number(error: string, fits: (value: number) => boolean): SettingSchema {
  return setting(z.number({ error }).check(z.refine(fits, { error })), { types: ["number"] });
}

export function whole(min: number, max: number = LARGEST): SettingSchema {
  return number(`a whole number from ${min} to ${max}`, (n) => Number.isInteger(n) && n >= min && n <= max);
}

export function between(min: number, max: number): SettingSchema {
  return number(`a number from ${min} to ${max}`, (n) => n >= min && n <= max);
}

/** A time in ms. */
export function time(min: number): SettingSchema {
  return marked(whole(min), { unit: "ms" });
}

export function oneOf(...choices: string[]): SettingSchema {
  return setting(z.enum(choices, { error: `one of ${choices.join(", ")}` }), { types: ["string"], choices });
}

export function listOf(item: SettingSchema, error: string): SettingSchema {
  return setting(z.array(item, { error }), { types: ["array"], item });
}

export function either(error: string, ...options: SettingSchema[]): SettingSchema {
  const each = options.map(traitsOf);
  const item = each.find((one) => one.item)?.item;
  return setting(z.union(options, { error }), { types: each.flatMap(({ types }) => types), item });
}

export const text: SettingSchema = setting(z.string({ error: "text" }), { types: ["string"] });
export const flag: SettingSchema = setting(z.boolean({ error: "true or false" }), { types: ["boolean"] });
export const callback: SettingSchema = setting(z.custom((value) => typeof value === "function", "a function"), {
  types: ["function"],
});
/** A function or an object, which only code can give. */
export const code: SettingSchema = setting(
  z.custom((value) => Object(value) === value && !Array.isArray(value), "a function or an object"),
  { types: ["function", "object"] },
);

/** Optional settings under fixed names. */
export function section<T>(shape: Shape<T>): SettingSchema {
  const fields = new Map(Object.entries<SettingSchema>(shape));
  const schema = z.strictObject(Object.fromEntries([...fields].map(([name, field]) => [name, z.optional(field)])), {
    error: (issue) => issue.code === "unrecognized_keys" ? suggest(issue.keys[0], fields.keys()) : "an object",
  });
  members.set(schema, { fields });
  return schema;
}

/** Items under names that the user chooses. Unlike `z.record`, it takes class instances too. */
export function byName(item: SettingSchema): SettingSchema {
  const schema = z.catchall(z.object({}, { error: "an object" }), z.optional(item));
  members.set(schema, { item });
  return schema;
}

export function traitsOf(schema: SettingSchema): SettingTraits {
  return traits.get(schema) ?? { types: ["object"] };
}

/** The `fields` of a section, or the `item` of a table. A single setting has neither. */
export function membersOf(
  schema: SettingSchema,
): { fields?: ReadonlyMap<string, SettingSchema>; item?: SettingSchema } {
  return members.get(schema) ?? {};
}

/** The fields of a section that have some trait. */
export function fieldsWhere(schema: SettingSchema, has: (its: SettingTraits) => unknown): Map<string, SettingTraits> {
  const all = [...membersOf(schema).fields ?? []].map(([name, field]) => [name, traitsOf(field)] as const);
  return new Map(all.filter(([, its]) => has(its)));
}

/** Whether the value at this path must not be shown. */
export function isSecretAt(root: SettingSchema, path: readonly string[]): boolean {
  let schema = root;
  for (const name of path) {
    const { fields, item } = membersOf(schema);
    const member = fields?.get(name) ?? item;
    if (!member) return false;
    const { secret } = traitsOf(member);
    if (secret === "by-name" ? isSecret(name) : secret) return true;
    schema = member;
  }
  return false;
}
