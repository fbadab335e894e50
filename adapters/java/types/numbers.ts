/** The JDK's numbers that are objects on the wire. */
import { SCALARS } from "./scalars.ts";
import { ANY, fieldsOf, HESSIAN_PACKAGE, INT, LONG, type Shape, shape } from "./shape.ts";
import { textShape } from "./text.ts";

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,9})?$/;
/** Parsing decimal digits takes more than linear time, so longer text is not taken for a BigInteger. */
const WHOLE = /^-?\d{1,10000}$/;

/** Printing decimal digits also takes more than linear time. */
function isPrintable(value: unknown): boolean {
  return typeof value === "bigint" && BigInt.asIntN(32_768, value) === value;
}

export const BIG_DECIMAL: Shape = textShape("java.math.BigDecimal", {
  field: "value",
  expected: 'a decimal number as a string, such as "12.50"',
  json: { type: "string", pattern: DECIMAL.source },
  coerce: (given) => typeof given === "number" || isPrintable(given) ? String(given) : given,
  isValid: (text) => DECIMAL.test(text),
});

/** The words of `bits` bits that make up a size, the highest first, with no leading zero. Each is signed, as in Java. */
function toWords(size: bigint, bits: number): bigint[] {
  const words: bigint[] = [];
  const hex = size === 0n ? "" : size.toString(16);
  for (let end = hex.length; end > 0; end -= bits / 4) {
    words.push(BigInt.asIntN(bits, BigInt(`0x${hex.slice(Math.max(0, end - bits / 4), end)}`)));
  }
  return words.reverse();
}

function fromWords(words: readonly (number | bigint)[], bits: number): bigint {
  const digits = words.map((word) => BigInt.asUintN(bits, BigInt(word)).toString(16).padStart(bits / 4, "0"));
  return BigInt(`0x0${digits.join("")}`);
}

function toBigInt(given: unknown): unknown {
  const isWhole = typeof given === "string" ? WHOLE.test(given) : Number.isSafeInteger(given);
  return isWhole ? BigInt(given as string | number) : given;
}

export const BIG_INTEGER: Shape = shape("value", "java.math.BigInteger", {
  fields: fieldsOf({ signum: INT, mag: shape("array", "", { item: INT }) }),
  form: {
    expected: "a bigint",
    json: { type: "integer" },
    genericText: false,
    coerce: toBigInt,
    split(value) {
      if (typeof value !== "bigint") return undefined;
      return [Math.sign(Number(value)), toWords(value < 0n ? -value : value, 32).map(Number)];
    },
    join: ([signum, words]: [number, number[]]) => fromWords(words, 32) * (signum < 0 ? -1n : 1n),
  },
});

export const BIT_SET: Shape = shape("value", "java.util.BitSet", {
  wireClass: `${HESSIAN_PACKAGE}.BitSetHandle`,
  fields: fieldsOf({ words: shape("array", "", { item: LONG }) }),
  form: {
    expected: "a bigint that is not negative",
    json: { type: "integer", minimum: 0 },
    genericText: false,
    coerce: toBigInt,
    split: (value) => typeof value === "bigint" && value >= 0n ? [toWords(value, 64).reverse()] : undefined,
    join: ([words]: [bigint[]]) => fromWords(words.toReversed(), 64),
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
