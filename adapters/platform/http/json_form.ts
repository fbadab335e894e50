import type { MethodDescriptor, Schema } from "../../../mod.ts";

export const JSON_FORM = "~jsonForm";

/** What a schema keeps under `JSON_FORM` if its values have a standard JSON of their own, as protobuf messages do. */
export interface JsonForm {
  /** Gives a promise while `read` and `write` cannot be used yet. */
  load(): Promise<unknown> | undefined;
  /** An unknown field is refused in a request, as a likely slip. In a reply it is skipped, as a newer provider's. */
  read(json: unknown, part: "request" | "reply"): unknown;
  write(value: unknown): unknown;
}

export function jsonFormOf(schema: Schema | undefined): JsonForm | undefined {
  return (schema as { [JSON_FORM]?: JsonForm } | undefined)?.[JSON_FORM];
}

/** Gives a promise while the JSON form of a method's arguments or result cannot be used yet. */
export function loadJsonForms({ args, returns }: MethodDescriptor): Promise<unknown> | undefined {
  return jsonFormOf(args?.find(jsonFormOf) ?? returns)?.load();
}

/** What to write as JSON for a value of this schema. */
export function toJsonForm(schema: Schema | undefined, value: unknown): unknown {
  const form = jsonFormOf(schema);
  return form ? form.write(value) : value;
}
