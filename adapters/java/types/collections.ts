/**
 * The class to name on the wire for each declared collection. It must be one that the declared type can hold: Dubbo 3.3
 * stores a field's value without checking its class, and the JVM can crash at the first use of a wrong one.
 */
import { CLASS, whyNotCarried } from "./jdk.ts";
import { ANY, fieldsOf, HESSIAN_PACKAGE, type Shape, shape, unwrapped } from "./shape.ts";
import { constantsOf } from "./text.ts";
import { checkClassName } from "./type.ts";

/** Keeps the order of a Set, and suits a Java field of type Set or HashSet alike. */
export const SET_CLASS = "java.util.LinkedHashSet";
export const ENUM_SET_CLASS = "java.util.EnumSet";

/** The object that stands for an EnumSet on the wire. */
export const ENUM_SET_HANDLER: Shape = shape("object", `${HESSIAN_PACKAGE}.EnumSetHandler`, {
  fields: fieldsOf({ type: CLASS, objects: shape("array", "", { item: ANY }) }),
});

/** These hold the ArrayList or HashMap that Java makes of a list or map with no class name. */
const HOLD_THE_DEFAULT = new Set([
  "java.lang.Iterable",
  ...["Collection", "SequencedCollection", "AbstractCollection", "List", "AbstractList", "ArrayList"].map(util),
  ...["Map", "AbstractMap", "HashMap"].map(util),
]);

/** For each of the JDK's other interfaces and abstract classes, one that implements it. */
const IMPLEMENTATIONS = new Map(
  Object.entries({
    "LinkedHashSet": ["Set", "SequencedSet", "AbstractSet", "HashSet"],
    "TreeSet": ["SortedSet", "NavigableSet"],
    "LinkedList": ["Queue", "Deque", "AbstractSequentialList"],
    "concurrent.ConcurrentLinkedQueue": ["AbstractQueue"],
    "LinkedHashMap": ["SequencedMap"],
    "TreeMap": ["SortedMap", "NavigableMap"],
    "Hashtable": ["Dictionary"],
    "concurrent.ConcurrentHashMap": ["concurrent.ConcurrentMap"],
    "concurrent.ConcurrentSkipListMap": ["concurrent.ConcurrentNavigableMap"],
  }).flatMap(([concrete, declared]) => declared.map((name) => [util(name), util(concrete)])),
);

/** Java cannot create these, or by default allows no class that implements them. It would put an ArrayList there. */
const ONLY_READ = new Set(
  ["BlockingQueue", "BlockingDeque", "TransferQueue", "ArrayBlockingQueue"].map((name) => util(`concurrent.${name}`)),
);

function util(name: string): string {
  return `java.util.${name}`;
}

function wireClassFor(kind: string, className: string): string | undefined {
  if (HOLD_THE_DEFAULT.has(className)) return kind === "set" && !className.endsWith("List") ? SET_CLASS : undefined;
  return IMPLEMENTATIONS.get(className) ?? className;
}

/** The class to name for a list or set. It throws if Java could not hold one. */
export function collectionClass({ className, wireClass }: Shape): string | undefined {
  if (wireClass === undefined || !ONLY_READ.has(className)) return wireClass;
  throw new TypeError(`Java cannot read a ${className}: use Queue in the Java interface`);
}

export function collectionShape(
  kind: "list" | "set" | "map" | "record",
  className: string,
  item: Shape,
  key?: Shape,
): Shape {
  const reason = whyNotCarried(checkClassName(className, kind));
  if (reason) throw new TypeError(`Cannot declare ${className}, which Java cannot send to Java either: ${reason}`);
  if (className === ENUM_SET_CLASS && item.kind !== "lazy" && !constantsOf(unwrapped(item))) {
    throw new TypeError("The item of an EnumSet must be made by java.enum");
  }
  return shape(kind, className, { item, key, wireClass: wireClassFor(kind, className) });
}
