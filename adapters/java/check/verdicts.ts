/** What becomes of a value when the contract and Java give it different types of the JDK. */
import { boxOf, NUMBER_KINDS, type Shape } from "../types/shape.ts";
import { constantsOf } from "../types/text.ts";

export type Flow = "toJava" | "fromJava";

/** With `differs` every value still arrives whole. With `stops` some would not, or would crash a JVM. */
export type Verdict = "same" | "differs" | "stops";

const ANYTHING = new Set(["java.lang.Object", "java.lang.Void", "java.io.Serializable", "java.lang.Comparable"]);

export function holdsAnything(className: string): boolean {
  return ANYTHING.has(className);
}

const NOT_COMPARABLE = /^(byte\[\]|java\.lang\.Class|java\.util\.(Locale|Currency|BitSet|concurrent\..*))$/;

/** Whether a type that `holdsAnything` nevertheless cannot take this value from Hessian. */
export function refuses(className: string, own: Shape): boolean {
  // A map with no class on the wire is read as the declared class.
  if (className === "java.io.Serializable") return own.key !== undefined && own.wireClass === undefined;
  if (className !== "java.lang.Comparable" || own.kind === "oneOf") return false;
  return own.item !== undefined || NOT_COMPARABLE.test(own.className);
}

/** Each type, and those that hold all of its values. */
const WIDER = new Map([
  ["java.lang.Byte", ["java.lang.Short", "java.lang.Integer", "java.lang.Long", "java.lang.Double"]],
  ["java.lang.Short", ["java.lang.Integer", "java.lang.Long", "java.lang.Double"]],
  ["java.lang.Integer", ["java.lang.Long", "java.lang.Double"]],
  ["java.lang.Float", ["java.lang.Double"]],
  ["java.lang.Character", ["java.lang.String"]],
]);

/** Each class, and the one that it extends. */
const SUPERCLASSES = new Map([
  ["java.lang.String", "java.lang.CharSequence"],
  ["java.sql.Date", "java.util.Date"],
  ["java.sql.Time", "java.util.Date"],
  ["java.sql.Timestamp", "java.util.Date"],
  ["java.time.ZoneOffset", "java.time.ZoneId"],
  ["java.util.GregorianCalendar", "java.util.Calendar"],
]);

/** These are strings here whether or not the contract declares them. */
function isReadAsText(className: string): boolean {
  return className.startsWith("java.time.") || className === "java.math.BigDecimal" || className === "java.util.UUID";
}

function isNumber({ kind, className }: Shape): boolean {
  return NUMBER_KINDS.has(kind) || kind === "long" || /^java\.math\.Big/.test(className);
}

/** Java has a primitive or a class of the JDK. It converts a field's value, but not the item of a collection. */
export function valueVerdict(own: Shape, javaName: string, flow: Flow, isItem: boolean): Verdict {
  const [ours, theirs] = [own.className, javaName].map((name) => boxOf(name) ?? name);
  if (ours === theirs || SUPERCLASSES.get(ours) === theirs) return "same";
  if (theirs === "java.lang.Number") return isNumber(own) ? "same" : "stops";
  if (theirs === "java.lang.Enum") return constantsOf(own) ? "same" : "stops";
  if (flow === "toJava") return !isItem && WIDER.get(ours)?.includes(theirs) ? "differs" : "stops";
  const isReadable = WIDER.get(theirs)?.includes(ours) || SUPERCLASSES.get(theirs) === ours ||
    (own.kind === "string" && isReadAsText(theirs));
  return isReadable ? "differs" : "stops";
}

/** Hessian can make one of these out of any other collection of its kind. Of the others it makes the wrong class. */
const CONVERTED_TO = new Set([
  "java.lang.Iterable",
  ...`Collection List ArrayList LinkedList Vector Set HashSet LinkedHashSet SortedSet TreeSet
    Map HashMap LinkedHashMap SortedMap TreeMap concurrent.ConcurrentHashMap`.split(/\s+/).map((it) =>
    `java.util.${it}`
  ),
]);

/** The two sides have different classes of collection or array. */
export function collectionVerdict(ours: string, theirs: string, flow: Flow): Verdict {
  if (ours === "char[]" || theirs === "char[]") return "stops";
  if (flow === "fromJava") return "differs";
  // An EnumSet travels as an object of its own, which Hessian does not convert.
  if (ours === "java.util.EnumSet") return /\.(Set|Collection|Iterable)$/.test(theirs) ? "differs" : "stops";
  if (ours.endsWith("[]") && theirs === "java.lang.Iterable") return "stops";
  return CONVERTED_TO.has(theirs) || theirs.endsWith("[]") ? "differs" : "stops";
}
