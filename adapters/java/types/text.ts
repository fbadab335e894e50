import { type Shape, shape, STRING, type TextForm } from "./shape.ts";

/** A class that Hessian writes as an object with one string field. */
function wrapped(
  className: string,
  field: string,
  test: (text: string) => boolean,
  form: Pick<TextForm, "expected" | "json" | "generic">,
): Shape {
  return shape("text", className, {
    fields: [{ name: field, shape: STRING }],
    text: {
      ...form,
      wireClass: className,
      split: (text) => test(text) ? [text] : undefined,
      join: ([text]: [string]) => text,
    },
  });
}

const DECIMAL_PATTERN = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,9})?$/;

export const BIG_DECIMAL: Shape = wrapped("java.math.BigDecimal", "value", (text) => DECIMAL_PATTERN.test(text), {
  expected: 'a decimal number as a string, such as "12.50"',
  json: { type: "string", pattern: DECIMAL_PATTERN.source },
  generic: false,
});

export const UUID: Shape = wrapped(
  "java.util.UUID",
  "value",
  (text) => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text),
  { expected: "a UUID as a string", json: { type: "string", format: "uuid" }, generic: false },
);

export function enumShape(className: string, constants: readonly string[]): Shape {
  const known = new Set(constants);
  return wrapped(className, "name", (text) => known.has(text), {
    expected: `one of ${constants.join(", ")}`,
    json: { type: "string", enum: [...constants] },
    generic: true,
  });
}

/** The text of a value given for a `text` type. JSON writes a BigDecimal as a number. */
export function textOf(type: Shape, value: unknown): string | undefined {
  if (typeof value === "string") return value;
  return typeof value === "number" && type.className === BIG_DECIMAL.className ? String(value) : undefined;
}
