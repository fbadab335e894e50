/** What the generator and the comparison must know of the JDK's classes, which are in no jar. */
import { STREAM_OBSERVER } from "../types/shape.ts";
import { superclassesOf, supertypesOf } from "./members.ts";
import { type Classes, type ClassRef, type MethodInfo, OBJECT, type TypeRef } from "./model.ts";

function inUtil(names: string): string[] {
  return names.trim().split(/\s+/).map((name) => `java.util.${name}`);
}

const COLLECTIONS = {
  list: [
    "java.lang.Iterable",
    ...inUtil(`Collection SequencedCollection AbstractCollection List AbstractList AbstractSequentialList ArrayList
      LinkedList Vector Stack Queue AbstractQueue Deque ArrayDeque PriorityQueue concurrent.CopyOnWriteArrayList
      concurrent.BlockingQueue concurrent.BlockingDeque concurrent.TransferQueue concurrent.ArrayBlockingQueue
      concurrent.LinkedBlockingQueue concurrent.LinkedBlockingDeque concurrent.LinkedTransferQueue
      concurrent.PriorityBlockingQueue concurrent.ConcurrentLinkedQueue concurrent.ConcurrentLinkedDeque`),
  ],
  set: inUtil(`Set SequencedSet AbstractSet HashSet LinkedHashSet SortedSet NavigableSet TreeSet EnumSet
    concurrent.CopyOnWriteArraySet concurrent.ConcurrentSkipListSet`),
  map: inUtil(`Map SequencedMap AbstractMap HashMap LinkedHashMap SortedMap NavigableMap TreeMap EnumMap Dictionary
    Hashtable Properties IdentityHashMap concurrent.ConcurrentMap concurrent.ConcurrentHashMap
    concurrent.ConcurrentNavigableMap concurrent.ConcurrentSkipListMap`),
};

type Family = keyof typeof COLLECTIONS;

const FAMILIES = new Map(
  Object.entries(COLLECTIONS).flatMap(([family, names]) => names.map((name) => [name, family as Family])),
);

interface Collection {
  readonly family: Family;
  /** Only a map has one. */
  readonly key: TypeRef | undefined;
  readonly item: TypeRef;
}

/** What a collection holds, be it the JDK's or a class that extends one. Undefined for any other type. */
export function collectionOf(classes: Classes, type: ClassRef): Collection | undefined {
  // Hessian writes the fields of a class that is merely Iterable.
  const base = supertypesOf(classes, type).map(({ ref }) => ref)
    .find(({ name }) => FAMILIES.has(name) && (name === type.name || name !== "java.lang.Iterable"));
  if (!base) return undefined;
  const family = FAMILIES.get(base.name)!;
  const text = { ...OBJECT, name: "java.lang.String" };
  const [first = OBJECT, second = OBJECT] = base.name === "java.util.Properties" ? [text, text] : base.args;
  return family === "map" ? { family, key: first, item: second } : { family, key: undefined, item: first };
}

export const JDK_ENUMS: ReadonlyMap<string, readonly string[]> = new Map(
  Object.entries({
    "java.math.RoundingMode": "UP DOWN CEILING FLOOR HALF_UP HALF_DOWN HALF_EVEN UNNECESSARY",
    "java.time.DayOfWeek": "MONDAY TUESDAY WEDNESDAY THURSDAY FRIDAY SATURDAY SUNDAY",
    "java.time.Month": "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER",
    "java.time.temporal.ChronoUnit":
      "NANOS MICROS MILLIS SECONDS MINUTES HOURS HALF_DAYS DAYS WEEKS MONTHS YEARS DECADES CENTURIES MILLENNIA ERAS FOREVER",
    "java.util.concurrent.TimeUnit": "NANOSECONDS MICROSECONDS MILLISECONDS SECONDS MINUTES HOURS DAYS",
  }).map(([name, constants]) => [name, constants.split(" ")]),
);

export function isJdkThrowable(className: string): boolean {
  return /^javax?\..*(Throwable|Exception|Error)$/.test(className);
}

/** Serializable, with no helper. Their values pass through as they came. */
const OPAQUE = new Set([
  ...["Enum", "StackTraceElement", "StringBuffer", "StringBuilder"].map((name) => `java.lang.${name}`),
  ...["InetSocketAddress", "URL"].map((name) => `java.net.${name}`),
  "java.math.MathContext",
  ...inUtil(`TimeZone SimpleTimeZone Map$Entry AbstractMap$SimpleEntry AbstractMap$SimpleImmutableEntry regex.Pattern`),
]);
const OPAQUE_PACKAGES = ["java.time.chrono.", "java.time.temporal.", "java.util.concurrent.atomic."];

export function isOpaque(className: string): boolean {
  return OPAQUE.has(className) || OPAQUE_PACKAGES.some((it) => className.startsWith(it)) || isJdkThrowable(className);
}

export function isSerializable(classes: Classes, type: ClassRef): boolean {
  const marks = ["java.io.Serializable", "java.io.Externalizable", "java.lang.Enum", "java.lang.Number"];
  return supertypesOf(classes, type).some(({ ref }) => marks.includes(ref.name)) ||
    isJdkThrowable(superclassesOf(classes, type).at(-1)!.ref.name);
}

const FUTURES = new Set(inUtil("concurrent.CompletableFuture concurrent.CompletionStage"));

/** A method as a caller sees it, with its future and stream observers taken off. */
export interface CallShape {
  readonly parameters: MethodInfo["parameters"];
  /** Undefined for `void`. */
  readonly returns: TypeRef | undefined;
  readonly yields: TypeRef | undefined;
  readonly receives: TypeRef | undefined;
}

function observed(type: TypeRef | undefined): TypeRef | undefined {
  return type?.kind === "class" && type.name === STREAM_OBSERVER ? type.args[0] ?? OBJECT : undefined;
}

export function callShapeOf({ parameters, returns }: MethodInfo): CallShape {
  const yields = observed(parameters.at(-1)?.type);
  if (yields) return { parameters: parameters.slice(0, -1), returns: undefined, yields, receives: observed(returns) };
  const result = returns.kind === "class" && FUTURES.has(returns.name) ? returns.args[0] ?? OBJECT : returns;
  const isVoid = result.kind === "class" && (result.name === "void" || result.name === "java.lang.Void");
  return { parameters, returns: isVoid ? undefined : result, yields: undefined, receives: undefined };
}
