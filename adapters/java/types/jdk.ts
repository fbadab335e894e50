/** The JDK's less common value classes, in the forms that Hessian gives them. */
import { BIT_SET, counterShape, NUMBER } from "./numbers.ts";
import { SCALARS } from "./scalars.ts";
import { DATE, fieldsOf, HESSIAN_PACKAGE, INT, LONG, type Shape, shape, STRING } from "./shape.ts";
import { textShape } from "./text.ts";

/** The classes that `java.jdk` takes, and the type of their values. */
export interface JdkValues {
  /** Its path. */
  "java.io.File": string;
  /** Any value, as for `Object`. */
  "java.io.Serializable": unknown;
  /** It is sent as a `String`. */
  "java.lang.CharSequence": string;
  /** Its name. */
  "java.lang.Class": string;
  /** Any value, as for `Object`. */
  "java.lang.Comparable": unknown;
  /** A bigint for a `Long` or a `BigInteger`, and a string for a `BigDecimal`. */
  "java.lang.Number": number | bigint | string;
  /** Its text. */
  "java.net.URI": string;
  /** Its bits, the first being the lowest. */
  "java.util.BitSet": bigint;
  /** Its ISO 4217 code. */
  "java.util.Currency": string;
  /** Its value. */
  "java.util.concurrent.atomic.AtomicBoolean": boolean;
  /** Its value. */
  "java.util.concurrent.atomic.AtomicInteger": number;
  /** Its value. */
  "java.util.concurrent.atomic.AtomicLong": bigint;
  /** Its sum. */
  "java.util.concurrent.atomic.LongAdder": bigint;
}

const ATOMIC = "java.util.concurrent.atomic";

const LANGUAGE_TAG = /^([a-z]{2,8})(?:-([A-Z][a-z]{3}))?(?:-([A-Z]{2}|\d{3}))?(?:-([a-zA-Z\d]{4,8}))?$/;

function localeFromTag(given: unknown): unknown {
  const tag = typeof given === "string" ? LANGUAGE_TAG.exec(given) : null;
  if (!tag) return given;
  const [, language, script, country = "", variant] = tag;
  const rest = `${variant ? `_${variant}` : ""}${script ? `_#${script}` : ""}`;
  return country || rest ? `${language}_${country}${rest}` : language;
}

export const LOCALE: Shape = textShape("java.util.Locale", {
  wireClass: `${HESSIAN_PACKAGE}.LocaleHandle`,
  field: "value",
  expected: 'a locale as a string, such as "zh_CN" or "zh-CN"',
  json: { type: "string", examples: ["zh_CN"] },
  coerce: localeFromTag,
  isValid: (text) => /^[a-zA-Z]{0,8}(_[\w#-]{1,200})?$/.test(text),
});

export const CLASS: Shape = textShape("java.lang.Class", {
  field: "name",
  expected: "the name of a class",
  genericText: true,
  isValid: (text) => text !== "",
});

function calendar(className: string): [string, Shape] {
  const { expected, json, accept } = SCALARS.date;
  const type = shape("value", className, {
    wireClass: `${HESSIAN_PACKAGE}.CalendarHandle`,
    fields: fieldsOf({ date: DATE }),
    form: {
      expected,
      json,
      genericText: false,
      coerce: (given) => accept(given) ?? given,
      split: (value) => accept(value) ? [value] : undefined,
      join: ([date]: [Date]) => date,
    },
  });
  return [className, type];
}

/** Hessian carries only a calendar's instant, not its time zone. */
export const CALENDARS: ReadonlyMap<string, Shape> = new Map(
  ["java.util.GregorianCalendar", "java.util.Calendar"].map(calendar),
);

const ATOMIC_BOOLEAN = shape("value", `${ATOMIC}.AtomicBoolean`, {
  fields: fieldsOf({ value: INT }),
  form: {
    expected: SCALARS.boolean.expected,
    json: SCALARS.boolean.json,
    genericText: false,
    split: (value) => typeof value === "boolean" ? [Number(value)] : undefined,
    join: ([value]: [number]) => value !== 0,
  },
});

export const JDK_VALUES: ReadonlyMap<string, Shape> = new Map([
  textShape("java.io.File", { field: "value", expected: "a path as a string", isValid: () => true }),
  shape("any", "java.io.Serializable"),
  shape("erased", "java.lang.CharSequence", { item: STRING }),
  CLASS,
  shape("any", "java.lang.Comparable"),
  NUMBER,
  textShape("java.net.URI", {
    field: "string",
    expected: "a URI as a string",
    json: { type: "string", format: "uri-reference" },
    isValid: (text) => !/[\s"<>\\^`{|}]|%(?![\da-fA-F]{2})/.test(text),
  }),
  BIT_SET,
  textShape("java.util.Currency", {
    field: "currencyCode",
    expected: 'a currency code, such as "EUR"',
    isValid: (text) => /^[A-Z]{3}$/.test(text),
  }),
  ATOMIC_BOOLEAN,
  counterShape(`${ATOMIC}.AtomicInteger`, INT),
  counterShape(`${ATOMIC}.AtomicLong`, LONG),
  counterShape(`${ATOMIC}.LongAdder`, LONG, `${ATOMIC}.LongAdder$SerializationProxy`),
].map((type) => [type.className, type]));

const NOT_CARRIED = new Map([
  ["java.util.EnumMap", "Java's Hessian cannot create one: use Map in the Java interface"],
  ...["", "4", "6"].map((version) =>
    [
      `java.net.Inet${version}Address`,
      "Dubbo's class check refuses its parts: use String in the Java interface",
    ] as const
  ),
  ...["", "Int", "Long", "Double"].map((of) =>
    [`java.util.Optional${of}`, "it is not Serializable: use a value that may be null in the Java interface"] as const
  ),
]);

/** Why not even two Java peers can exchange a class of the JDK, or undefined if they can. */
export function whyNotCarried(className: string): string | undefined {
  return NOT_CARRIED.get(className);
}
