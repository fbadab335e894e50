/** Reads the JSONB values that hold no other, into the forms that Hessian's parser gives them. */
import { Composite } from "../hessian/parser.ts";
import * as iso from "../types/calendar.ts";
import { BIG_DECIMAL, BIG_INTEGER } from "../types/numbers.ts";
import type { Shape } from "../types/shape.ts";
import * as time from "../types/time.ts";
import { type Input, malformed, unexpected } from "./input.ts";
import * as T from "./tokens.ts";
import { offsetIn } from "./zones.ts";

/** Of a BigInteger or a BigDecimal, in bytes. Printing one takes more than linear time. */
const LONGEST_NUMBER = 4096;

/** An object of a class. Its field values are still to be added. */
export function objectOf(name: string, fields: readonly string[]): Composite {
  return new Composite("object", name, { name, fields, weight: 0, numbered: true, plan: undefined });
}

/** The object that Hessian writes for a plain value of this type. */
export function asObject(type: Shape, value: unknown): Composite {
  const parts = type.form!.split(value);
  if (!parts) throw malformed(`a ${type.className} is out of range`);
  const object = objectOf(type.wireClass ?? type.className, type.fields.map(({ name }) => name));
  type.fields.forEach(({ shape }, i) => {
    if (shape.kind !== "array") return object.items.push(shape.form ? asObject(shape, parts[i]) : parts[i]);
    const list = new Composite("list", undefined);
    list.items.push(...parts[i] as unknown[]);
    object.items.push(list);
  });
  return object;
}

export function toHex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

function readBigInteger(input: Input, tag: number): bigint {
  if (tag !== T.BIG_INTEGER) return tag === T.BIG_INTEGER_IN_LONG ? input.long() : input.long(tag);
  const bytes = input.take();
  if (bytes.length > LONGEST_NUMBER) throw malformed(`a number is over ${LONGEST_NUMBER} bytes long`);
  return BigInt.asIntN(8 * bytes.length, BigInt(`0x0${toHex(bytes)}`));
}

/** As `BigDecimal.toString()` gives it. */
function formatDecimal(scale: number, unscaled: bigint): string {
  if (unscaled < 0n) return `-${formatDecimal(scale, -unscaled)}`;
  const digits = `${unscaled}`;
  if (scale === 0) return digits;
  const exponent = digits.length - 1 - scale;
  if (scale < 0 || exponent < -6) {
    return `${digits[0]}${digits.length > 1 ? "." : ""}${digits.slice(1)}E${exponent > 0 ? "+" : ""}${exponent}`;
  }
  const padded = digits.padStart(scale + 1, "0");
  return `${padded.slice(0, -scale)}.${padded.slice(-scale)}`;
}

function readDate(input: Input): iso.DateParts {
  return [input.int16(), input.byte(), input.byte()];
}

function readTime(input: Input): iso.TimeParts {
  return [input.byte(), input.byte(), input.byte(), input.int()];
}

/** An OffsetDateTime has the same tag, and its offset for a zone. */
function readZoned(input: Input): Composite {
  const [date, clock, zone] = [readDate(input), readTime(input), input.string()];
  const offset = offsetIn(zone, date, clock);
  const text = `${iso.formatDate(date)}T${iso.formatTime(clock)}${offset}`;
  return zone === offset ? asObject(time.OFFSET_DATE_TIME, text) : asObject(time.ZONED_DATE_TIME, `${text}[${zone}]`);
}

/** Nothing that it gives is a view of the input's bytes. */
export function readScalar(input: Input, tag: number): unknown {
  if (T.isIntTag(tag)) return input.int(tag);
  if (T.isLongTag(tag)) return input.long(tag);
  if (T.isStringTag(tag)) return input.string(tag);
  switch (tag) {
    case T.NULL:
      return null;
    case T.FALSE:
    case T.TRUE:
      return tag === T.TRUE;
    case T.BYTE:
      return input.byte() << 24 >> 24;
    case T.SHORT:
      return input.int16();
    case T.CHAR:
      return String.fromCharCode(input.int());
    case T.DOUBLE_ZERO:
    case T.DOUBLE_ONE:
      return tag - T.DOUBLE_ZERO;
    case T.DOUBLE_IN_LONG:
    case T.FLOAT_IN_INT:
      return Number(input.long());
    case T.DOUBLE:
      return input.float64();
    case T.FLOAT:
      return input.float32();
    case T.BINARY:
      return new Uint8Array(input.take());
    case T.BIG_INTEGER:
    case T.BIG_INTEGER_IN_LONG:
      return asObject(BIG_INTEGER, readBigInteger(input, tag));
    case T.DECIMAL_IN_LONG:
      return asObject(BIG_DECIMAL, `${input.long()}`);
    case T.DECIMAL:
      return asObject(BIG_DECIMAL, formatDecimal(input.int(), readBigInteger(input, input.byte())));
    case T.DATE:
      return new Date(Number(input.int64()));
    case T.DATE_IN_SECONDS:
      return new Date(input.int32() * 1000);
    case T.DATE_IN_MINUTES:
      return new Date(input.int32() * 60_000);
    case T.INSTANT:
      return asObject(time.INSTANT, iso.formatInstant([input.long(), input.int()]));
    case T.LOCAL_DATE:
      return asObject(time.LOCAL_DATE, iso.formatDate(readDate(input)));
    case T.LOCAL_TIME:
      return asObject(time.LOCAL_TIME, iso.formatTime(readTime(input)));
    case T.LOCAL_DATE_TIME:
      return asObject(time.LOCAL_DATE_TIME, `${iso.formatDate(readDate(input))}T${iso.formatTime(readTime(input))}`);
    case T.ZONED_DATE_TIME:
      return readZoned(input);
    default:
      throw unexpected(tag, "a value");
  }
}
