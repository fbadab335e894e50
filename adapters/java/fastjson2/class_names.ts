/** fastjson2 shortens the names of common classes. These give the names that Hessian has for them. */
import { knownTypeNamed } from "../hessian/values.ts";
import { SET_CLASS } from "../types/collections.ts";

function within(folder: string, names: string): [string, string][] {
  return names.split(" ").map((name) => [name, `${folder}.${name}`]);
}

const FULL_NAMES: ReadonlyMap<string, string> = new Map([
  ...Object.entries({ B: "byte", S: "short", I: "int", J: "long", F: "float", D: "double", C: "char", Z: "boolean" }),
  ...Object.entries({ O: "object", String: "string", Set: SET_CLASS, List: "java.util.ArrayList" }),
  ...Object.entries({ A: "ArrayList", LA: "LinkedList", M: "HashMap", LM: "LinkedHashMap", TM: "TreeMap" })
    .map(([short, name]): [string, string] => [short, `java.util.${name}`]),
  ...within("java.lang", "Object Byte Short Integer Long Float Double Character Boolean StackTraceElement"),
  ...within("java.math", "BigDecimal BigInteger"),
  ...within("java.util", "ArrayList LinkedList HashSet LinkedHashSet TreeSet UUID Currency BitSet Date Locale"),
  ...within("java.util", "HashMap LinkedHashMap TreeMap Hashtable IdentityHashMap WeakHashMap"),
  ...within("java.util.concurrent", "TimeUnit ConcurrentHashMap ConcurrentSkipListMap ConcurrentSkipListSet"),
  ...within("java.util.concurrent", "ConcurrentLinkedQueue ConcurrentLinkedDeque"),
  ...within("java.util.concurrent.atomic", "AtomicInteger AtomicLong"),
  ...within("com.alibaba.fastjson2", "JSONObject JSONArray"),
  ["JO1", "com.alibaba.fastjson.JSONObject"],
  ["JO10", "com.alibaba.fastjson.JSONObject"],
  ["JA1", "com.alibaba.fastjson.JSONArray"],
]);

const SHORT_THROWABLE = /^\w*(Exception|Error)$/;
/** The JDK's own views and immutable collections, which Java could not make if they were sent back under that name. */
const PRIVATE_COLLECTION = /^java\.util\.(.*\$|RegularEnumSet|JumboEnumSet)/;
const MAP_CLASS = /^(java\.util\..*(Map[1N]?|Hashtable|Properties)|com\.alibaba\..*JSONObject)$/;

export function fullName(name: string): string {
  const element = name.replace(/^\[+/, "");
  const full = FULL_NAMES.get(element) ?? (SHORT_THROWABLE.test(element) ? `java.lang.${element}` : element);
  return name.slice(0, name.length - element.length) + full;
}

export function collectionClass(name: string | undefined): string | undefined {
  if (name === undefined || !PRIVATE_COLLECTION.test(name)) return name;
  return /Set(12|N|View)?$/.test(name) ? SET_CLASS : undefined;
}

export function objectClass(name: string): string {
  return knownTypeNamed(name)?.wireClass ?? name;
}

/** An empty map is written as an object with no fields is. */
export function isMapClass(name: string): boolean {
  return MAP_CLASS.test(name);
}
