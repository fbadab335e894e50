import { closest } from "../../util/suggest.ts";
import { fold, isIndex, kebab, type Segment } from "./entry.ts";
import {
  type Alias,
  ALIASES,
  isJavaKey,
  javaKeys,
  LEGACY,
  MOVED,
  ONE_ENTRY_PLURALS,
  PARAMETER_FIELDS,
  PASSED_ON,
} from "./java.ts";
import { type Field, MODEL, type ModelNode, type Section, type Table } from "./model.ts";

/** Where in `ConfigData` a key leads. */
export interface Destination {
  readonly kind: "destination";
  readonly path: readonly string[];
  readonly node: ModelNode;
  /** The item of a list that it sets. */
  readonly index?: number;
  readonly adapt?: Alias["adapt"];
  /** The id that it went through, under a plural of which there can be only one. */
  readonly soleId?: string;
  /** The key is an old name, which the usual one beats wherever it stands. */
  readonly isLegacy?: boolean;
}

export interface Unknown {
  readonly kind: "unknown";
  /** The segments from the first that made no sense. */
  readonly rest: readonly Segment[];
  /** The names that could have stood there, and the likeliest. */
  readonly known: () => { names: string[]; likely?: string };
}

/** A real Dubbo key that has no field here. */
interface JavaKey {
  readonly kind: "java";
  /** The parameter that does the same, if there is one. */
  readonly parameter?: Destination;
  /** Whether that parameter is one that a provider publishes for Java consumers. */
  readonly isPublished?: boolean;
}

export type Place = Destination | Unknown | JavaKey;

/** For variables, whose names keep neither case nor dots: the names that the file has in the table at a path. */
export type KnownNames = (path: readonly string[]) => readonly string[];

const MAX_SEGMENTS = 40;
const PARAMETER = ((MODEL.fields.get("provider") as Section).fields.get("parameters") as Table).item;
const SINGULARS: Readonly<Record<string, string>> = {
  modules: "module",
  registries: "registry",
  protocols: "protocol",
  services: "service",
  references: "reference",
  methods: "method",
};

/** The name of a table's items, under which java.ts knows them. */
export function singular(name: string): string {
  return SINGULARS[name] ?? name;
}

/** Finds what a key means, given its segments after `dubbo`. */
export function locate(segments: readonly Segment[], names?: KnownNames): Place {
  if (segments.length > MAX_SEGMENTS) return unknown(segments, []);
  const words = segments.map(({ text }) => fold(text));
  // A variable such as DUBBO_SERVICE_PROTOCOL is more likely some script's own than a legacy key.
  const legacy = names ? undefined : own(LEGACY, words.join("."));
  const moved = legacy ?? own(MOVED, words.join("."));
  if (moved) {
    const node = (MODEL.fields.get(moved.section) as Section).fields.get(moved.field)!;
    return { kind: "destination", path: [moved.section, moved.field], node, adapt: moved.adapt, isLegacy: !!legacy };
  }
  if (words[0] === "service" || words[0] === "reference") {
    return inServices(MODEL.fields.get(`${words[0]}s`) as Table, [`${words[0]}s`], segments.slice(1), true, names);
  }
  for (const length of [1, 2]) {
    const name = own(ONE_ENTRY_PLURALS, words.slice(0, length).join(""));
    if (!name) continue;
    if (segments.length === length) return { kind: "destination", path: [], node: MODEL };
    const place = inNode(MODEL.fields.get(name)!, name, [name], segments.slice(length + 1), names);
    return place.kind === "destination" ? { ...place, soleId: segments[length].text } : place;
  }
  return inNode(MODEL, "", [], segments, names);
}

function inNode(node: ModelNode, kind: string, path: string[], rest: readonly Segment[], names?: KnownNames): Place {
  if (rest.length === 0) return { kind: "destination", path, node };
  if (node.kind === "field") return inField(node, path, rest, names);
  if (node.kind === "section") return inSection(node, kind, path, rest, names);
  if (node.item.kind === "field") return inParameters(node.item, path, rest, names);
  if (kind === "services" || kind === "references") return inServices(node, path, rest, false, names);
  const enter = (name: string, length: number): Place =>
    inNode(node.item, singular(kind), [...path, name], rest.slice(length), names);
  if (!names) return enter(rest[0].text, 1);
  const named = knownName(names(path), rest).map(([name, length]) => enter(name, length));
  // An id that only the environment has can be made up. A method's name cannot, since its case is lost.
  const lengths = kind === "methods" ? [] : rest.slice(1).map((_, i) => i + 1);
  const guessed = lengths.map((length) => enter(join(rest.slice(0, length), "-").toLowerCase(), length));
  return best([...named, ...guessed]) ?? unknown(rest, []);
}

function inField(node: Field, path: string[], rest: readonly Segment[], names?: KnownNames): Place {
  const indexed = rest.length === 1 && (isIndex(rest[0]) || (names && /^\d{1,9}$/.test(rest[0].text)));
  return indexed ? { kind: "destination", path, node, index: Number(rest[0].text) } : unknown(rest, []);
}

function inSection(node: Section, kind: string, path: string[], rest: readonly Segment[], names?: KnownNames): Place {
  const words = rest.map(({ text }) => fold(text));
  if (words[0] === "parameters") {
    const name = rest.slice(1).filter((segment) => !isIndex(segment)).map(({ text }) => fold(text)).join("");
    const field = PARAMETER_FIELDS.find((one) => fold(one) === name.replaceAll(".", "") && node.fields.has(one));
    if (field) return { kind: "destination", path: [...path, field], node: node.fields.get(field)! };
  }
  const aliases = Object.entries(ALIASES[kind] ?? {});
  let deeper: Place | undefined;
  // One field may be several segments, as in `qos.port` or QOS_PORT.
  for (let length = rest.length; length > 0; length--) {
    const name = words.slice(0, length).join("");
    const alias = aliases.find(([key]) => fold(key).replaceAll(".", "") === name)?.[1];
    const field = alias?.field ?? fieldsByFold(node).get(name);
    const child = field === undefined ? undefined : node.fields.get(field);
    if (!child) continue;
    const place = inNode(child, field!, [...path, field!], rest.slice(length), names);
    if (place.kind === "destination" && alias) return { ...place, adapt: alias.adapt };
    if (place.kind !== "unknown") return place;
    if (child.kind !== "field") deeper ??= place;
  }
  if (deeper) return deeper;
  const javaNames = rest.filter((segment) => !isIndex(segment)).map(({ text }) => text);
  if (isJavaKey(kind, javaNames)) return javaKey(kind, path, words.join(""));
  const fields = [...node.fields.keys(), ...node === MODEL ? ["service", "reference"] : []];
  return unknown(rest, fields.map(kebab), javaKeys(kind));
}

function javaKey(kind: string, path: string[], folded: string): JavaKey {
  const name = PASSED_ON[kind]?.find((one) => fold(one) === folded);
  if (!name || path[0] === "references") return { kind: "java" };
  // A method's parameter is its service's `<method>.<name>`.
  const [owner, key] = kind === "method" ? [path.slice(0, -2), `${path.at(-1)}.${name}`] : [path, name];
  const parameter: Destination = { kind: "destination", path: [...owner, "parameters", key], node: PARAMETER };
  return { kind: "java", parameter, isPublished: kind !== "registry" };
}

function inParameters(node: Field, path: string[], rest: readonly Segment[], names?: KnownNames): Place {
  // Java also writes parameters as a list of maps.
  const parts = isIndex(rest[0]) && rest.length > 1 ? rest.slice(1) : rest;
  const known = names && knownName(names(path), parts).find(([, length]) => length === parts.length)?.[0];
  if (isIndex(parts[0])) return unknown(rest, []);
  return { kind: "destination", path: [...path, known ?? (names ? join(parts).toLowerCase() : join(parts))], node };
}

/** An interface's name has dots of its own, so where it ends, and whether a method follows, must be worked out. */
function inServices(table: Table, path: string[], rest: readonly Segment[], java: boolean, names?: KnownNames): Place {
  if (rest.length === 0) return { kind: "destination", path, node: table };
  const kind = singular(path[0]);
  const enter = (name: string, from: number): Place =>
    inNode(table.item, kind, [...path, name], rest.slice(from), names);
  const withMethod = (name: string, from: number): Place => {
    const direct = enter(name, from);
    if (direct.kind === "destination" || rest.length - from < 2) return direct;
    const method = inNode(table.item, kind, [...path, name], [{ text: "methods" }, ...rest.slice(from)], names);
    if (method.kind === "destination") return method;
    if (direct.kind !== "unknown" || method.kind !== "unknown") return best([direct, method])!;
    if (direct.rest.length < rest.length - from) return direct;
    return method.known().likely || !direct.known().likely ? method : direct;
  };
  if (names) {
    return best(knownName(names(path), rest).map(([name, from]) => withMethod(name, from))) ?? unknown(rest, []);
  }
  const upTo = (end: number): string => join(rest.slice(0, end));
  if (rest[0].bracketed) return withMethod(rest[0].text, 1);

  // Under our own plural, a nested key is the whole name, unless it goes on into one of the service's tables.
  const nested = rest.findIndex(({ last }) => last) + 1;
  const goesOn = /.\.(methods(\.[^.]+)?|parameters)$/.test(upTo(nested));
  const exact = java || goesOn || nested === rest.length ? undefined : enter(upTo(nested), nested);
  if (exact && exact.kind !== "unknown") return exact;

  // By Java's custom the first capital marks the type. Without a package, a name like Acme.Billing may go on.
  const capital = (i: number): boolean => /^\p{Lu}/u.test(rest[i]?.text ?? "");
  let end = rest.findIndex((_, i) => capital(i)) + 1;
  if (end > 0) {
    if (end === 1 || !java) {
      while (capital(end) && end < rest.length - 1) end++;
    }
    return withMethod(upTo(end), end);
  }

  // With no capital, the name runs up to the first setting, but a camel-case segment just before that is a method.
  end = rest.findIndex((_, i) => i > 0 && enter(upTo(i), i).kind !== "unknown");
  if (end < 0) end = Math.max(1, rest.length - 1);
  const method = end > 1 && /\p{Lu}/u.test(rest[end - 1].text) && fold(rest[end].text) !== "methods";
  return method ? withMethod(upTo(end - 1), end - 1) : enter(upTo(end), end);
}

/** The known names that the segments begin with, longest first, each with the segments that it takes. */
function knownName(names: readonly string[], rest: readonly Segment[]): [string, number][] {
  const letters = (text: string): string => text.toLowerCase().replace(/[^\p{L}\d]/gu, "");
  return rest.flatMap((_, i) => {
    const start = letters(join(rest.slice(0, rest.length - i)));
    return names.filter((name) => letters(name) === start).map((name): [string, number] => [name, rest.length - i]);
  });
}

function best(places: Place[]): Place | undefined {
  return places.find(({ kind }) => kind !== "unknown") ?? places[0];
}

function unknown(rest: readonly Segment[], names: string[], others: string[] = []): Unknown {
  const nearest = (typed: string): string | undefined => closest(kebab(typed).replace(/^-/, ""), [...names, ...others]);
  const words = rest.map(({ text }) => text === text.toUpperCase() ? text.toLowerCase() : text);
  return { kind: "unknown", rest, known: () => ({ names, likely: nearest(words.join("-")) ?? nearest(words[0]) }) };
}

function join(segments: readonly Segment[], separator = "."): string {
  return segments.map(({ text }) => text).join(separator);
}

function own<T>(table: Readonly<Record<string, T>>, name: string): T | undefined {
  return Object.hasOwn(table, name) ? table[name] : undefined;
}

const foldedFields = new WeakMap<Section, Map<string, string>>();

function fieldsByFold(section: Section): Map<string, string> {
  const fields = foldedFields.get(section) ?? new Map([...section.fields.keys()].map((name) => [fold(name), name]));
  foldedFields.set(section, fields);
  return fields;
}
