/** Reads the objects that are one plain value here, such as a BigDecimal or a LocalDate. */
import { CALENDARS, LOCALE } from "../types/jdk.ts";
import { BIG_DECIMAL, BIG_INTEGER, BIT_SET } from "../types/numbers.ts";
import { SCALARS } from "../types/scalars.ts";
import { DATE, type ScalarKind, type Shape, shape } from "../types/shape.ts";
import { UUID } from "../types/text.ts";
import * as time from "../types/time.ts";
import { malformed } from "./input.ts";
import { Composite } from "./parser.ts";

const SQL_DATES = ["Date", "Time", "Timestamp"].map((name) => shape("date", `java.sql.${name}`));

/** The classes that are read as plain values with no declaration. The JDK's others are then objects with fields. */
const KNOWN = [
  BIG_DECIMAL,
  BIG_INTEGER,
  UUID,
  LOCALE,
  BIT_SET,
  ...CALENDARS.values(),
  ...SQL_DATES,
  ...Object.values(time),
];
const BY_WIRE_CLASS = new Map(KNOWN.map((type) => [type.wireClass ?? type.className, type]));
const BY_NAME = new Map([...KNOWN, DATE].map((type) => [type.className, type]));

/** The type of such a class, or of `java.util.Date`, by its name in a signature. */
export function knownTypeNamed(className: string): Shape | undefined {
  return BY_NAME.get(className);
}

/** The type of an object that needs no declaration to be read as a plain value. */
export function knownType(raw: Composite): Shape | undefined {
  return raw.form === "object" ? BY_WIRE_CLASS.get(raw.type!) : undefined;
}

function partOf(owner: Shape, name: string, type: Shape, raw: unknown): unknown {
  let part;
  if (!(raw instanceof Composite)) part = SCALARS[type.kind as ScalarKind]?.accept(raw);
  else if (type.kind === "value") part = readValue(type, raw);
  else if (type.kind === "array") part = raw.items.map((item) => partOf(owner, name, type.item!, item));
  if (part === undefined) throw malformed(`a ${owner.className} lacks its field "${name}", or it is out of range`);
  return part;
}

export function readValue(type: Shape, raw: Composite): unknown {
  if (type.kind === "date") return partOf(type, "value", type, raw.field("value"));
  const parts = type.fields.map(({ name, shape }) => partOf(type, name, shape, raw.field(name)));
  return type.form!.join(parts as never);
}
