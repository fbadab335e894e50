/** fastjson2 writes some values in a form that only their declared type explains. */
import { Builder } from "../hessian/build.ts";
import { Composite } from "../hessian/parser.ts";
import { readValue } from "../hessian/values.ts";
import { parseTime } from "../types/calendar.ts";
import { BIT_SET } from "../types/numbers.ts";
import type { Shape } from "../types/shape.ts";
import { constantsOf, UUID } from "../types/text.ts";
import { LOCAL_DATE_TIME, OFFSET_DATE_TIME, OFFSET_TIME } from "../types/time.ts";
import { malformed } from "./input.ts";
import { objectOf, toHex } from "./values.ts";

/** A Timestamp or a Time comes as a local time with no zone. Like Java, we take it to be in our own. */
function toDate(raw: unknown): unknown {
  if (typeof raw === "string" && parseTime(raw)) return new Date(`1970-01-01T${raw}`);
  const isLocal = raw instanceof Composite && raw.type === LOCAL_DATE_TIME.wireClass;
  return isLocal ? new Date(readValue(LOCAL_DATE_TIME, raw) as string) : raw;
}

/** An enum in a field comes as its position. */
function toConstant(type: Shape, position: number): unknown {
  const constants = constantsOf(type);
  if (!constants) return position;
  if (constants[position] !== undefined) return constants[position];
  throw malformed(`${type.className} has no constant number ${position}: list all its constants, in Java's order`);
}

function fromBytes(type: Shape, bytes: Uint8Array): unknown {
  if (type === BIT_SET) return BigInt(`0x0${toHex(bytes.toReversed())}`);
  const isUuid = type === UUID && bytes.length === 16;
  return isUuid ? toHex(bytes).replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-") : bytes;
}

function fromComposite(type: Shape, raw: Composite): unknown {
  if (type === OFFSET_TIME && raw.type === OFFSET_DATE_TIME.wireClass) {
    return (readValue(OFFSET_DATE_TIME, raw) as string).split("T")[1];
  }
  if (raw.items.length === 0) {
    throw malformed(
      `it leaves out what a ${type.className} holds: on the provider, set prefer-serialization to hessian2`,
    );
  }
  if (raw.form !== "map") return raw;
  // A class such as Year, which older releases write field by field, leaving out each zero.
  const object = objectOf(type.className, type.fields.map(({ name }) => name));
  for (const { name } of type.fields) object.items.push(raw.entry(name) ?? 0);
  return readValue(type, object);
}

function convert(type: Shape, raw: unknown): unknown {
  if (type.kind === "date") return toDate(raw);
  const isEmptyObject = raw instanceof Composite && raw.form === "object" && raw.items.length === 0;
  if (type.kind === "map" && isEmptyObject) return new Composite("map", undefined);
  if (type.kind !== "value") return raw;
  if (typeof raw === "number") return toConstant(type, raw);
  if (raw instanceof Uint8Array) return fromBytes(type, raw);
  return raw instanceof Composite ? fromComposite(type, raw) : raw;
}

/** Builds what `Fastjson2Parser` read. */
export const fastjson2Builder: Builder = new Builder(convert);
