/**
 * The conversions that Java makes of a generic call's arguments, on which gateways and consoles rely. A value that none
 * applies to stays as it is, for validation to judge.
 */
import { Builder } from "../hessian/build.ts";
import { Composite } from "../hessian/parser.ts";
import { knownType, readValue } from "../hessian/values.ts";
import { BIG_DECIMAL, BIG_INTEGER } from "../types/numbers.ts";
import type { Shape } from "../types/shape.ts";
import { constantsOf } from "../types/text.ts";
import { LOCAL_TIME } from "../types/time.ts";

const INTEGER = /^[+-]?\d{1,10000}$/;
const WITH_FRACTION = /^([+-]?\d{1,10000})\.\d*$/;
const FLOATING = /^\s*([+-]?(?:NaN|Infinity|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?))[fFdD]?\s*$/;
/** Dubbo's one date format, `yyyy-MM-dd HH:mm:ss`, which is in the provider's time zone. */
const LOCAL_MOMENT = /^(\d{4})-(\d\d?)-(\d\d?) (\d\d?):(\d\d?):(\d\d?)(?:\.\d+)?$/;

/** A BigDecimal's text or a BigInteger's value. Anything else is given back. */
function unboxed(raw: unknown): unknown {
  const type = raw instanceof Composite ? knownType(raw) : undefined;
  return type === BIG_DECIMAL || type === BIG_INTEGER ? readValue(type, raw as Composite) : raw;
}

/** A number loses its fraction, as in Java. Unlike there it keeps its high bits, so one out of range is refused. */
function toWhole(raw: unknown): unknown {
  const value = unboxed(raw);
  if (typeof value === "number") return Number.isFinite(value) ? BigInt(Math.trunc(value)) : value;
  if (typeof value !== "string") return value;
  const digits = value === raw ? value : value.replace(WITH_FRACTION, "$1");
  return INTEGER.test(digits) ? BigInt(digits) : raw;
}

function toFloating(raw: unknown): unknown {
  const value = unboxed(raw);
  if (typeof value === "bigint") return Number(value);
  const match = typeof value === "string" && FLOATING.exec(value);
  return match ? Number(match[1]) : value;
}

function toBoolean(raw: unknown): unknown {
  if (typeof raw === "string") return raw.toLowerCase() === "true";
  const whole = toWhole(raw);
  return typeof whole === "bigint" ? whole !== 0n : raw;
}

function toDate(raw: unknown): unknown {
  if (typeof raw !== "string") {
    const ms = toWhole(raw);
    return typeof ms === "bigint" ? new Date(Number(ms)) : raw;
  }
  const parts = LOCAL_MOMENT.exec(raw)?.slice(1).map(Number);
  return parts ? new Date(parts[0], parts[1] - 1, parts[2], parts[3], parts[4], parts[5]) : raw;
}

function toBytes(raw: unknown): unknown {
  if (!(raw instanceof Composite) || raw.form !== "list") return raw;
  const bytes = raw.items.map(toWhole);
  const allBytes = bytes.every((byte) => typeof byte === "bigint" && byte >= -128n && byte <= 255n);
  return allBytes ? Uint8Array.from(bytes, Number) : raw;
}

function toList(raw: unknown): unknown {
  if (!(raw instanceof Uint8Array)) return raw;
  const list = new Composite("list", undefined);
  for (const byte of raw) list.items.push(byte << 24 >> 24);
  return list;
}

function toPlainValue(type: Shape, raw: unknown): unknown {
  if (type === BIG_INTEGER) return toWhole(raw);
  if (type === BIG_DECIMAL) return unboxed(raw);
  if (raw instanceof Composite) return raw.form === "map" && constantsOf(type) ? raw.entry("name") ?? raw : raw;
  if (typeof raw !== "string" || !type.className.startsWith("java.time.Local")) return raw;
  if (raw === "") return null;
  return type === LOCAL_TIME ? raw.slice(raw.indexOf("T") + 1) : raw;
}

function convert(type: Shape, raw: unknown): unknown {
  switch (type.kind) {
    case "byte":
    case "short":
    case "int":
    case "long":
      return toWhole(raw);
    case "float":
    case "double":
      return toFloating(raw);
    case "boolean":
      return toBoolean(raw);
    case "date":
      return toDate(raw);
    case "bytes":
      return toBytes(raw);
    case "array":
    case "list":
    case "set":
      return toList(raw);
    case "value":
      return toPlainValue(type, raw);
    default:
      return raw;
  }
}

const lenient = new Builder(convert);

/** The value of a generic call's argument. */
export function buildGeneric(type: Shape, raw: unknown): unknown {
  return lenient.build(type, raw);
}
