// What can be learnt of a schema: by trying values on it and, with zod 4, from its definition.
import type { Schema } from "../../../mod.ts";
import { ignore } from "../../util.ts";

/** What zod 4 tells of a schema. Which fields are there depends on `type`. */
export interface Definition {
  type: string;
  innerType?: Schema;
  in?: Schema;
  getter?(): Schema;
  element?: Schema;
  items: Schema[];
  rest?: Schema | null;
  shape: Record<string, Schema>;
  catchall?: Schema;
  keyType: Schema;
  valueType: Schema;
  options: Schema[];
  discriminator?: string;
  left: Schema;
  right: Schema;
  /** The test that `z.instanceof` makes before any refinement. */
  fn?: unknown;
}

export function definitionOf(schema: Schema): Definition | undefined {
  return Object(schema)._zod?.def;
}

/** The schema that a wrapper such as `optional`, `pipe` or `lazy` hands its input to. */
export function wrappedBy(schema: Schema): Schema | undefined {
  const { innerType, in: first, getter } = definitionOf(schema) ?? {};
  // A getter may make a new schema each time, so zod keeps the first.
  return innerType ?? first ?? (getter && (Object(schema)._zod.innerType ?? getter()));
}

/** The schemas that the parts of a value, or the value itself, are handed to. */
export function partsOf(schema: Schema): Schema[] {
  const { element, items = [], rest, shape = {}, catchall, valueType, options = [], left, right } =
    definitionOf(schema) ?? {};
  const parts = [wrappedBy(schema), element, rest, catchall, valueType, left, right];
  return [...parts, ...items, ...Object.values(shape), ...options].filter((part) =>
    part !== undefined && part !== null
  );
}

/** Whether an option of a discriminated union may be the one for an object with this tag. */
export function mayHaveTag(option: Schema, discriminator: string, tag: unknown): boolean {
  const tags: Set<unknown> | undefined = Object(option)._zod?.propValues?.[discriminator];
  return !tags || tags.has(tag);
}

/** Whether a schema takes a value, if it can tell at once. */
export function accepts(schema: Schema, value: unknown): boolean {
  return verdict(schema, value) !== undefined;
}

export function verdict(schema: Schema, value: unknown): { value: unknown } | undefined {
  try {
    const result = schema["~standard"].validate(value);
    if (!(result instanceof Promise)) return result.issues ? undefined : result;
    result.catch(ignore);
  } catch { /* The provider's own validation reports it. */ }
}

/** Whether a schema is for values of the sample's class, although a refinement may refuse the sample itself. */
export function takesClassOf(schema: Schema, sample: object): boolean {
  const isInstance = definitionOf(schema)?.fn;
  const takes = (value: object): boolean => accepts(schema, value) || passes(isInstance, value);
  return takes(sample) && !takes({}) && !takes(new Date(0));
}

function passes(test: unknown, value: unknown): boolean {
  try {
    const result = typeof test === "function" && test(value);
    if (result instanceof Promise) result.catch(ignore);
    return result === true;
  } catch {
    return false;
  }
}

export function takesBytes(schema: Schema | undefined): boolean {
  return schema !== undefined && takesClassOf(schema, new Uint8Array(1));
}

/** Whether a schema is for JSON arrays, if its definition tells. That spares a trial, which costs a validation. */
export function isForArrays(schema: Schema): boolean | undefined {
  const definition = definitionOf(schema);
  switch (definition?.type) {
    case "array":
    case "tuple":
    case "set":
      return true;
    case "object":
    case "record":
    case "map":
      return false;
    case "optional":
    case "nullable":
    case "default":
    case "readonly":
    case "pipe":
    case "lazy":
      return isForArrays(wrappedBy(schema)!);
    case "union":
      return definition.options.every((option) => isForArrays(option) === false) ? false : undefined;
  }
}
