/** Random values for each of `TYPES`. Texts are in the form that Java prints, so they come back unchanged. */
import * as fc from "fast-check";
import { Animal, Cat, Dog, type Tree, type TypeName } from "./model.ts";

const between = (min: number, max: number) => fc.integer({ min, max });
const two = (value: number) => String(value).padStart(2, "0");
const few = <T>(item: fc.Arbitrary<T>) => fc.array(item, { maxLength: 10 });
const joined = (...parts: (string | fc.Arbitrary<string>)[]) =>
  fc.tuple(...parts.map((part) => typeof part === "string" ? fc.constant(part) : part)).map((texts) => texts.join(""));
const plain = <T extends object>(model: { [K in keyof T]: fc.Arbitrary<T[K]> }) =>
  fc.record(model).map((value) => ({ ...value }));

/** Every width, since each has its own encoding. */
const long = between(1, 64).chain((bits) => fc.bigInt(-(2n ** BigInt(bits - 1)), 2n ** BigInt(bits - 1) - 1n));
const int = long.map((value) => Number(BigInt.asIntN(32, value)));
// Java writes negative zero as zero.
const double = fc.oneof(fc.double(), int, int.map((value) => 0.001 * value)).map((value) => value + 0);
/** Any decimal of six digits survives being a float. */
const float = fc.tuple(between(-999_999, 999_999), between(-20, 20)).map(([digits, power]) => +`${digits}e${power}`);
const char = between(0, 0xffff).map((unit) => String.fromCharCode(unit));
const string = fc.oneof(
  fc.string(),
  fc.string({ unit: "binary" }),
  fc.string({ unit: char }),
  fc.tuple(fc.string({ unit: "grapheme" }), between(0, 200)).map(([text, times]) => text.repeat(times)),
);
const date = fc.oneof(fc.date({ noInvalidDate: true }), int.map((minutes) => new Date(minutes * 60_000)));
const bigDecimal = joined(long.map(String), fc.constantFrom("", ".5", ".250", ".00001"));

const year = fc.oneof(
  between(0, 9999).map((value) => String(value).padStart(4, "0")),
  joined(fc.constantFrom("+", "-"), between(10_000, 999_999_998).map(String)),
);
const month = between(1, 12).map(two);
const day = between(1, 28).map(two);
const localDate = joined(year, "-", month, "-", day);
const minutes = joined(between(0, 23).map(two), ":", between(0, 59).map(two));
const seconds = joined(":", between(1, 59).map(two), fc.constantFrom("", ".120", ".000340", ".123456789"));
const localTime = joined(minutes, fc.oneof(fc.constant(""), seconds));
const localDateTime = joined(localDate, "T", localTime);
const offset = fc.oneof(
  fc.constant("Z"),
  joined(fc.constantFrom("+", "-"), between(1, 17).map(two), fc.constantFrom(":00", ":30", ":45:15")),
);
const amount = (sign: string, max: number, unit: string) =>
  between(0, max).map((value) => value ? `${sign}${value}${unit}` : "");

const color = fc.constantFrom("RED", "GREEN", "BLUE");
const person = plain({ id: long, name: string, age: int, active: fc.boolean(), score: double });
const dog = plain({ name: fc.option(string), collar: fc.option(color) });

/** Each node hangs from a random earlier one, and points back at it. */
const tree = fc.array(fc.tuple(fc.nat(), fc.string()), { minLength: 1, maxLength: 12 }).map((picks) => {
  const nodes: Tree[] = [];
  for (const [pick, label] of picks) {
    const node: Tree = { label, parent: nodes[pick % nodes.length] ?? null, children: [] };
    node.parent?.children.push(node);
    nodes.push(node);
  }
  return nodes[0];
});

const record = <T>(value: fc.Arbitrary<T>) =>
  few(fc.tuple(fc.oneof(fc.string(), fc.constant("__proto__")), value)).map(Object.fromEntries);

const { any } = fc.letrec((tie) => ({
  any: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(fc.constant(null), fc.boolean(), double, long, string, date, fc.uint8Array()),
    few(tie("any")),
    record(tie("any")),
    few(int).map((items) => new Set(items)),
    fc.tuple(long, tie("any")).map((entry) => new Map([entry])),
  ),
}));

export const ARBITRARIES: Record<TypeName, fc.Arbitrary<unknown>> = {
  boolean: fc.boolean(),
  byte: between(-128, 127),
  short: between(-32768, 32767),
  int,
  long,
  float,
  double,
  char,
  booleanBox: fc.option(fc.boolean()),
  byteBox: fc.option(between(-128, 127)),
  shortBox: fc.option(between(-32768, 32767)),
  intBox: fc.option(int),
  longBox: long,
  floatBox: fc.option(float),
  doubleBox: fc.option(double),
  charBox: fc.option(char),
  string: fc.option(string),
  bytes: fc.uint8Array({ maxLength: 1500, size: "max" }),
  date,
  timestamp: date,
  bigDecimal,
  uuid: fc.uuid(),
  localDate,
  localTime,
  localDateTime,
  instant: joined(localDate, "T", minutes, fc.oneof(fc.constant(":00"), seconds), "Z"),
  offsetDateTime: joined(localDateTime, offset),
  offsetTime: joined(localTime, offset),
  zonedDateTime: fc.oneof(
    joined(localDateTime, offset),
    joined("2024-01-", day, "T", localTime, "+01:00[Europe/Paris]"),
  ),
  zoneOffset: offset,
  zoneId: fc.constantFrom("Europe/Paris", "Asia/Shanghai", "UTC", "Etc/GMT+5"),
  duration: fc.constantFrom("", "-").chain((sign) =>
    joined(
      "PT",
      amount(sign, 2 ** 31 - 1, "H"),
      amount(sign, 59, "M"),
      sign,
      between(0, 59).map(String),
      fc.constantFrom(".5S", ".000000001S", ".25S"),
    )
  ),
  period: joined("P", amount("", 9999, "Y"), amount("-", 99, "M"), between(1, 999).map(String), "D"),
  year: between(-999_999_999, 999_999_999).map(String),
  yearMonth: joined(between(1000, 9999).map(String), "-", month),
  monthDay: joined("--", month, "-", day),
  color,
  ints: few(int),
  longGrid: few(few(long)),
  chars: few(char),
  floats: few(float),
  intBoxes: few(fc.option(int)),
  strings: few(fc.option(string)),
  dates: few(date),
  colors: few(color),
  people: few(person),
  longList: few(long),
  personList: few(fc.option(person)),
  stringSet: few(string).map((items) => new Set(items)),
  colorSet: few(color).map((items) => new Set(items)),
  intMap: few(fc.tuple(int, fc.option(string))).map((entries) => new Map(entries)),
  record: record(few(bigDecimal)),
  treeMap: few(fc.tuple(long, color)).map((entries) => new Map(entries)),
  person: fc.option(person),
  dog,
  animal: fc.oneof(
    dog.map((value) => ({ $class: Dog.className, ...value })),
    plain({ $class: fc.constant(Cat.className), name: string, lives: int }),
    plain({ $class: fc.constant(Animal.className), name: string }),
  ),
  tree,
  any,
};

export const everything: fc.Arbitrary<Record<string, unknown>> = plain(
  Object.fromEntries(Object.entries(ARBITRARIES).map(([name, arbitrary]) => [`${name}Field`, arbitrary])),
);
