import { fieldsOf, type Shape, shape, STRING, type ValueForm } from "./shape.ts";

interface TextOptions extends Pick<ValueForm, "expected" | "coerce">, Partial<Pick<ValueForm, "json" | "genericText">> {
  /** The one field that holds the text. */
  readonly field: string;
  readonly wireClass?: string;
  isValid(text: string): boolean;
}

/** A class that Hessian writes as an object with one string field. */
export function textShape(className: string, options: TextOptions): Shape {
  const { field, wireClass, isValid, expected, coerce, json = { type: "string" }, genericText = false } = options;
  return shape("value", className, {
    wireClass,
    fields: fieldsOf({ [field]: STRING }),
    form: {
      expected,
      json,
      genericText,
      coerce,
      split: (text) => typeof text === "string" && isValid(text) ? [text] : undefined,
      join: ([text]: [string]) => text,
    },
  });
}

export const UUID: Shape = textShape("java.util.UUID", {
  field: "value",
  expected: "a UUID as a string",
  json: { type: "string", format: "uuid" },
  isValid: (text) => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text),
});

export function enumShape(className: string, constants: readonly string[]): Shape {
  const known = new Set(constants);
  return textShape(className, {
    field: "name",
    expected: `one of ${constants.join(", ")}`,
    json: { type: "string", enum: [...constants] },
    genericText: true,
    isValid: (text) => known.has(text),
  });
}

/** The names of an enum's constants, or undefined for any other type. */
export function constantsOf(type: Shape): readonly string[] | undefined {
  return type.form?.json.enum as string[] | undefined;
}
