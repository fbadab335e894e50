/** The Java types that one helper declares by itself. */
import { JDK_VALUES } from "../types/jdk.ts";
import type { Use } from "./plan.ts";

function value(helper: string, valueType: string, className?: string): Use {
  return { kind: "value", helper, valueType, className };
}

export const ANY: Use = value("any", "unknown");

const PRIMITIVES = Object.entries({
  boolean: ["Boolean", "boolean"],
  byte: ["Byte", "number"],
  short: ["Short", "number"],
  int: ["Integer", "number"],
  long: ["Long", "bigint"],
  float: ["Float", "number"],
  double: ["Double", "number"],
  char: ["Character", "string"],
});

/** Each has a helper of its own name. */
const TIMES = `LocalDate LocalTime LocalDateTime Instant OffsetDateTime OffsetTime ZonedDateTime ZoneOffset ZoneId
  Duration Period Year YearMonth MonthDay`.split(/\s+/);

const DATES = [
  "java.sql.Date",
  "java.sql.Time",
  "java.sql.Timestamp",
  "java.util.Calendar",
  "java.util.GregorianCalendar",
];

const VALUES = new Map<string, Use>([
  ...PRIMITIVES.flatMap(([name, [box, valueType]]): [string, Use][] => [
    [name, value(name, valueType)],
    [`java.lang.${box}`, { kind: "boxed", item: value(name, valueType) }],
  ]),
  ...TIMES.map((name) => [`java.time.${name}`, value(name[0].toLowerCase() + name.slice(1), "string")] as const),
  ...DATES.map((name) => [name, value("date", "Date", name)] as const),
  ["byte[]", value("bytes", "Uint8Array")],
  ["java.lang.Object", ANY],
  // Its only value is null, as in `Result<Void>`.
  ["java.lang.Void", ANY],
  ["java.lang.String", value("string", "string")],
  ["java.math.BigDecimal", value("bigDecimal", "string")],
  ["java.math.BigInteger", value("bigInteger", "bigint")],
  ["java.util.Date", value("date", "Date")],
  ["java.util.Locale", value("locale", "string")],
  ["java.util.UUID", value("uuid", "string")],
]);

/** The value types of `java.jdk`, where they are not strings. The compiler checks them in what is generated. */
const JDK_VALUE_TYPES = new Map([
  ["java.lang.Number", "number | bigint | string"],
  ["java.util.BitSet", "bigint"],
  ["java.util.concurrent.atomic.AtomicBoolean", "boolean"],
  ["java.util.concurrent.atomic.AtomicInteger", "number"],
  ["java.util.concurrent.atomic.AtomicLong", "bigint"],
  ["java.util.concurrent.atomic.LongAdder", "bigint"],
]);

export function valueUse(className: string): Use | undefined {
  const shape = VALUES.has(className) ? undefined : JDK_VALUES.get(className);
  if (!shape) return VALUES.get(className);
  return value("jdk", JDK_VALUE_TYPES.get(className) ?? (shape.kind === "any" ? "unknown" : "string"), className);
}
