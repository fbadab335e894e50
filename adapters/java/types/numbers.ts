/** The JDK's numbers that are objects on the wire. */
import { SCALARS } from "./scalars.ts";
import { ANY, fieldsOf, INT, type Shape, shape } from "./shape.ts";
import { textShape } from "./text.ts";

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,9})?$/;
/** Parsing decimal digits takes more than linear time, so longer text is not taken for a BigInteger. */
const WHOLE = /^-?\d{1,10000}$/;
const HEX_DIGITS_IN_WORD = 8;

export const BIG_DECIMAL: Shape = textShape("java.math.BigDecimal", {
  field: "value",
  expected: 'a decimal number as a string, such as "12.50"',
  json: { type: "string", pattern: DECIMAL.source },
  coerce: (given) => typeof given === "number" || typeof given === "bigint" ? String(given) : given,
  isValid: (text) => DECIMAL.test(text),
});

/** The magnitude as Java keeps it: 32-bit words, the highest first, with no leading zero. */
function wordsOf(size: bigint): number[] {
  const words: number[] = [];
  const hex = size === 0n ? "" : size.toString(16);
  for (let end = hex.length; end > 0; end -= HEX_DIGITS_IN_WORD) {
    words.push(parseInt(hex.slice(Math.max(0, end - HEX_DIGITS_IN_WORD), end), 16) | 0);
  }
  return words.reverse();
}

export const BIG_INTEGER: Shape = shape("value", "java.math.BigInteger", {
  fields: fieldsOf({ signum: INT, mag: shape("array", "", { item: INT }) }),
  form: {
    expected: "a bigint",
    json: { type: "integer" },
    genericText: false,
    coerce(given) {
      const isWhole = typeof given === "string" ? WHOLE.test(given) : Number.isSafeInteger(given);
      return isWhole ? BigInt(given as string | number) : given;
    },
    split(value) {
      if (typeof value !== "bigint") return undefined;
      return value < 0n ? [-1, wordsOf(-value)] : [value === 0n ? 0 : 1, wordsOf(value)];
    },
    join([signum, words]: [number, number[]]) {
      const size = BigInt(`0x0${words.map((word) => (word >>> 0).toString(16).padStart(8, "0")).join("")}`);
      return signum < 0 ? -size : size;
    },
  },
});

export const NUMBER: Shape = shape("value", "java.lang.Number", {
  form: {
    expected: "a number, a bigint or a decimal number as a string",
    json: { type: ["number", "string"] },
    genericText: false,
    split: (value) => typeof value === "number" || typeof value === "bigint" ? [] : BIG_DECIMAL.form!.split(value),
    join: () => undefined,
    actualType: (value) => typeof value === "string" ? BIG_DECIMAL : ANY,
  },
});

/** A class whose one field, `value`, holds an `int` or a `long`. */
export function counterShape(className: string, count: Shape, wireClass?: string): Shape {
  const { expected, json, accept } = SCALARS[count.kind as "int" | "long"];
  return shape("value", className, {
    wireClass,
    fields: fieldsOf({ value: count }),
    form: {
      expected,
      json,
      genericText: false,
      coerce: (given) => accept(given) ?? given,
      split: (value) => accept(value) === undefined ? undefined : [value],
      join: ([value]: [unknown]) => value,
    },
  });
}
