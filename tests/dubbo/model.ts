/** The classes and interfaces of tests/interop/src/main/java/dunnart/interop/wire, as a user would declare them. */
import { java, type JavaType } from "../../adapters/java/types/mod.ts";

export const PACKAGE = "dunnart.interop.wire";
const model = <const Name extends string>(name: Name) => `${PACKAGE}.Model$${name}` as const;

export const Color = java.enum(model("Color"), ["RED", "GREEN", "BLUE"]);

export const Person = java.object(model("Person"), {
  id: java.long(),
  name: java.string(),
  age: java.int(),
  active: java.boolean(),
  score: java.double(),
});

export const Animal = java.object(model("Animal"), { name: java.nullable(java.string()) });
export const Dog = java.object(model("Dog"), { collar: java.nullable(Color) }, { extends: Animal });
export const Cat = java.object(model("Cat"), { lives: java.int() }, { extends: Animal });
export const AnyAnimal = java.oneOf(Animal.className, [Animal, Dog, Cat]);

export interface Tree {
  label: string;
  parent: Tree | null;
  children: Tree[];
}

export const Tree: JavaType<Tree> = java.object(model("Tree"), {
  label: java.string(),
  parent: java.nullable(java.lazy(() => Tree)),
  children: java.list(java.lazy(() => Tree)),
});

export const ADA = { id: 2n ** 53n + 1n, name: "Ada Lovelace", age: 36, active: true, score: 99.5 };

export function sampleTree(): Tree {
  const root: Tree = { label: "root", parent: null, children: [] };
  root.children.push({ label: "leaf", parent: root, children: [] });
  return root;
}

/** By the name of its echo method and its field in Java. */
export const TYPES = {
  boolean: java.boolean(),
  byte: java.byte(),
  short: java.short(),
  int: java.int(),
  long: java.long(),
  float: java.float(),
  double: java.double(),
  char: java.char(),
  booleanBox: java.nullable(java.boolean()),
  byteBox: java.nullable(java.byte()),
  shortBox: java.nullable(java.short()),
  intBox: java.nullable(java.int()),
  longBox: java.boxed(java.long()),
  floatBox: java.nullable(java.float()),
  doubleBox: java.nullable(java.double()),
  charBox: java.nullable(java.char()),
  string: java.nullable(java.string()),
  bytes: java.bytes(),
  date: java.date(),
  timestamp: java.date("java.sql.Timestamp"),
  bigDecimal: java.bigDecimal(),
  localDate: java.localDate(),
  localTime: java.localTime(),
  localDateTime: java.localDateTime(),
  instant: java.instant(),
  offsetDateTime: java.offsetDateTime(),
  offsetTime: java.offsetTime(),
  zonedDateTime: java.zonedDateTime(),
  zoneOffset: java.zoneOffset(),
  zoneId: java.zoneId(),
  duration: java.duration(),
  period: java.period(),
  year: java.year(),
  yearMonth: java.yearMonth(),
  monthDay: java.monthDay(),
  color: Color,
  ints: java.array(java.int()),
  longGrid: java.array(java.array(java.long())),
  chars: java.array(java.char()),
  floats: java.array(java.float()),
  intBoxes: java.array(java.nullable(java.int())),
  strings: java.array(java.nullable(java.string())),
  dates: java.array(java.date()),
  colors: java.array(Color),
  people: java.array(Person),
  longList: java.list(java.long()),
  personList: java.list(java.nullable(Person)),
  stringSet: java.set(java.string()),
  colorSet: java.set(Color),
  intMap: java.map(java.int(), java.nullable(java.string())),
  record: java.record(java.list(java.bigDecimal())),
  treeMap: java.map(java.long(), Color, "java.util.TreeMap"),
  person: java.nullable(Person),
  dog: Dog,
  animal: AnyAnimal,
  tree: Tree,
  any: java.any(),
  // Last, because Dubbo 3.2 cannot read a cycle that follows a UUID.
  uuid: java.uuid(),
};

export type TypeName = keyof typeof TYPES;

export const Everything = java.object(
  model("Everything"),
  Object.fromEntries(Object.entries(TYPES).map(([name, type]) => [`${name}Field`, type])),
);
