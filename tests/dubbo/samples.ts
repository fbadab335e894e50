/** What each line of the golden files means. Golden.java has the same values in Java. */
import { java, type JavaType } from "../../adapters/java/types/mod.ts";
import { ADA, AnyAnimal, Color, Dog, Person, sampleTree, Tree, type TypeName, TYPES } from "./model.ts";

export interface Sample {
  type: JavaType;
  value: unknown;
  /** Whether Dunnart writes the very same bytes. Field order, chunk sizes and collection classes are free. */
  exact: boolean;
}

const exact = (type: JavaType, value: unknown): Sample => ({ type, value, exact: true });
const alike = (type: JavaType, value: unknown): Sample => ({ type, value, exact: false });

const NAMED: Record<string, Sample> = {
  "null": exact(java.nullable(Person), null),
  "true": exact(java.boolean(), true),
  "float 0.1": alike(java.float(), 0.1),
  "char": exact(java.char(), "中"),
  "string with emoji": exact(java.string(), "aé中😀z"),
  "string with half a pair": exact(java.string(), "\ud83dz"),
  "emoji at a chunk boundary": alike(java.list(java.any()), [`${"a".repeat(32767)}😀z`, 7]),
  "timestamp": exact(TYPES.timestamp, new Date(1700000000123)),
  "decimal": exact(java.bigDecimal(), "-12.500"),
  "uuid": exact(java.uuid(), "123e4567-e89b-12d3-a456-426614174000"),
  "enum": exact(Color, "BLUE"),
  "repeated enum": alike(TYPES.colors, ["RED", "GREEN", "RED"]),
  "int array": exact(TYPES.ints, [1, 2, 3, 4, 5, 6, 7, 8]),
  "long grid": exact(TYPES.longGrid, [[1n], [], [2n, 3n]]),
  "string array": exact(TYPES.strings, ["a", null]),
  "char array": exact(TYPES.chars, ["h", "i"]),
  "list": alike(TYPES.longList, [1n, 2n]),
  "set": exact(TYPES.stringSet, new Set(["b", "a"])),
  "map": exact(TYPES.intMap, new Map([[1, "one"]])),
  "tree map": alike(TYPES.treeMap, new Map([[1n, "GREEN"], [2n, "RED"]])),
  "map with __proto__": exact(java.any(), JSON.parse('{"__proto__":{"admin":true}}')),
  "person": alike(Person, ADA),
  "dog": alike(Dog, { name: "Rex", collar: "RED" }),
  "animal": alike(AnyAnimal, { $class: Dog.className, name: "Rex", collar: "RED" }),
  "cycle": alike(Tree, sampleTree()),
  "references after times": alike(java.array(java.any()), ["2024-02-29T01:02", "1", new Date(0), ADA, ADA]),
};

/** Undefined for the lines that have tests of their own. */
export function sampleNamed(name: string): Sample | undefined {
  if (name in NAMED) return NAMED[name];
  const [kind, text, length] = name.split(" ");
  if (["fastjson2", "exception", "big"].includes(kind)) return undefined;
  if (kind === "int") return exact(java.int(), Number(text));
  if (kind === "long") return exact(java.long(), BigInt(text));
  if (kind === "double") return exact(java.double(), Number(text));
  if (kind === "date") return exact(java.date(), new Date(Number(text)));
  if (kind === "string") return exact(java.string(), "a".repeat(Number(length)));
  if (kind === "bytes") return (Number(length) < 4000 ? exact : alike)(java.bytes(), new Uint8Array(Number(length)));
  return alike(TYPES[kind[0].toLowerCase() + kind.slice(1) as TypeName], text);
}
