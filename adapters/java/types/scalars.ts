import type { ScalarKind } from "./shape.ts";

interface Scalar {
  /** Completes "expected ...". */
  readonly expected: string;
  readonly json: Readonly<Record<string, unknown>>;
  /** The value, converted if it came in the form that JSON gives it, or undefined if it does not fit. */
  accept(value: unknown): unknown;
}

function integer(bits: number): Scalar {
  const maximum = 2 ** (bits - 1) - 1;
  const minimum = -maximum - 1;
  return {
    expected: `an integer from ${minimum} to ${maximum}`,
    json: { type: "integer", minimum, maximum },
    accept: (value) =>
      typeof value === "number" && (value | 0) === value && value >= minimum && value <= maximum ? value : undefined,
  };
}

function acceptLong(value: unknown): bigint | undefined {
  if (typeof value === "bigint") return BigInt.asIntN(64, value) === value ? value : undefined;
  if (typeof value === "string") return /^-?\d{1,19}$/.test(value) ? acceptLong(BigInt(value)) : undefined;
  return Number.isSafeInteger(value) ? BigInt(value as number) : undefined;
}

function acceptBytes(value: unknown): Uint8Array | undefined {
  if (value instanceof Uint8Array) return value;
  if (typeof value !== "string" || value.length % 4 !== 0 || !/^[A-Za-z\d+/]*={0,2}$/.test(value)) return undefined;
  const binary = atob(value);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
}

const TIMESTAMP = /^(\d{4}|[+-]\d{6})-\d\d-\d\dT[\d:.]{5,18}(Z|[+-]\d\d:\d\d)$/;

function acceptDate(value: unknown): Date | undefined {
  const date = Number.isInteger(value) || (typeof value === "string" && TIMESTAMP.test(value))
    ? new Date(value as string | number)
    : value;
  return date instanceof Date && !Number.isNaN(date.getTime()) ? date : undefined;
}

export const SCALARS: Readonly<Record<ScalarKind, Scalar>> = {
  boolean: {
    expected: "a boolean",
    json: { type: "boolean" },
    accept: (value) => typeof value === "boolean" ? value : undefined,
  },
  byte: integer(8),
  short: integer(16),
  int: integer(32),
  long: { expected: "a bigint of at most 64 bits", json: { type: "integer", format: "int64" }, accept: acceptLong },
  float: {
    expected: "a number in the range of a float",
    json: { type: "number", format: "float" },
    accept: (value) =>
      typeof value === "number" && Number.isFinite(Math.fround(value)) === Number.isFinite(value) ? value : undefined,
  },
  double: {
    expected: "a number",
    json: { type: "number", format: "double" },
    accept: (value) => typeof value === "number" ? value : undefined,
  },
  char: {
    expected: "a string of one UTF-16 unit",
    json: { type: "string", minLength: 1, maxLength: 1 },
    accept: (value) => typeof value === "string" && value.length === 1 ? value : undefined,
  },
  string: {
    expected: "a string",
    json: { type: "string" },
    accept: (value) => typeof value === "string" ? value : undefined,
  },
  bytes: { expected: "a Uint8Array", json: { type: "string", contentEncoding: "base64" }, accept: acceptBytes },
  date: { expected: "a valid Date", json: { type: "string", format: "date-time" }, accept: acceptDate },
};
