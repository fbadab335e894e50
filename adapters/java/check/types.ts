/** Compares the types that a contract declares with Java's, in the direction that their values travel. */
import { closest } from "../../util.ts";
import { binaryName } from "../api/definition.ts";
import { collectionOf, isJdkThrowable } from "../api/jdk.ts";
import { fieldsOf, supertypesOf } from "../api/members.ts";
import {
  type Classes,
  type ClassRef,
  classRef,
  erasureOf,
  type FieldInfo,
  isJdk,
  showType,
  type TypeRef,
} from "../api/model.ts";
import { boxOf, HESSIAN_PACKAGE, type Shape, takesNull, typeName, unwrapped } from "../types/shape.ts";
import { constantsOf } from "../types/text.ts";
import { collectionVerdict, type Flow, holdsAnything, refuses, valueVerdict, type Verdict } from "./verdicts.ts";

/** The most forms of one class that are compared for a method. A generic class can have new ones without end. */
const MAX_FORMS = 32;
const MAX_NAMES_SHOWN = 8;
const MAX_DEPTH_SHOWN = 4;

export interface Finding {
  /** True if a call would crash a JVM, change a value or fail to be decoded. */
  readonly stops: boolean;
  readonly text: string;
}

/** A field, argument or result, as both sides declare it. */
interface Site {
  readonly label: string;
  readonly shape: Shape;
  readonly type: TypeRef;
  readonly flow: Flow;
}

const SEQUENCES = new Set(["list", "set", "array"]);
const MAPS = new Set(["map", "record"]);

/** As Java source would write it. */
export function showShape(shape: Shape, depth = 0): string {
  const { kind, item, key, className } = unwrapped(shape);
  if (!item || kind === "oneOf" || depth > MAX_DEPTH_SHOWN) {
    return boxOf(className) && takesNull(shape) ? boxOf(className)! : className;
  }
  const parts = (key ? [key, item] : [item]).map((part) => showShape(part, depth + 1));
  return kind === "array" ? `${parts[0]}[]` : `${className}<${parts.map((name) => boxOf(name) ?? name).join(", ")}>`;
}

function listed(names: readonly string[]): string {
  const more = names.length > MAX_NAMES_SHOWN ? ` and ${names.length - MAX_NAMES_SHOWN} more` : "";
  return names.slice(0, MAX_NAMES_SHOWN).join(", ") + more;
}

export class TypeComparison {
  readonly #classes: Classes;
  readonly #findings: Finding[] = [];
  /** A queue, so that a long chain of classes needs no deep recursion. */
  readonly #sites: Site[] = [];
  readonly #seen = new Map<string, { own: Shape; against: string }[]>();

  constructor(classes: Classes) {
    this.#classes = classes;
  }

  add(label: string, shape: Shape, type: TypeRef, flow: Flow): void {
    this.#sites.push({ label, shape, type, flow });
  }

  /** Compares what has been added, and the fields of the classes that it leads to. */
  findings(): Finding[] {
    for (const site of this.#sites) {
      const verdict = this.#compare(site, site.shape, site.type, 0);
      if (verdict === "same") continue;
      const text = `${site.label} is ${showShape(site.shape)} in the contract and ${showType(site.type)} in Java`;
      this.#findings.push({ stops: verdict === "stops", text });
    }
    return this.#findings;
  }

  /** A definition writes `Outer.Inner` for `Outer$Inner`, and cannot always be read back. */
  sameName(ours: string, theirs: string): boolean {
    if (this.#classes.source === "jar") return ours === theirs;
    return ours.replaceAll("$", ".") === theirs.replaceAll("$", ".");
  }

  /** `depth` counts the collections around the value. Java converts a field's value, but not a collection's items. */
  #compare(site: Site, shape: Shape, type: TypeRef, depth: number): Verdict {
    const own = unwrapped(shape);
    const name = erasureOf(type);
    if (site.flow === "toJava" && depth === 0 && refuses(name, own)) return "stops";
    if (own.kind === "callback") return this.sameName(own.className, name) ? "same" : "stops";
    if (holdsAnything(name)) return this.#againstItself(site, own, depth);
    if (own.kind === "any") return this.#isOpen(type) || this.sameName(typeName(shape), name) ? "same" : "differs";
    const item = type.kind === "array" ? type.item : undefined;
    const collection = type.kind === "class" ? collectionOf(this.#classes, type) : undefined;
    if (name !== "byte[]" && (item || collection)) {
      const { key } = collection ?? {};
      const fits = key ? MAPS.has(own.kind) : SEQUENCES.has(own.kind);
      if (!fits) return this.#outsideItsKind(site, own, name, key !== undefined);
      const isArray = own.kind === "array" && item !== undefined;
      const verdicts = [
        isArray || this.sameName(own.className, name) ? "same" : collectionVerdict(typeName(own), name, site.flow),
        key ? this.#compare(site, own.key!, key, depth + 1) : "same",
        this.#compare(site, own.item!, item ?? collection!.item, depth + 1),
      ];
      return verdicts.includes("stops") ? "stops" : verdicts.includes("differs") ? "differs" : "same";
    }
    if (type.kind === "class" && !isJdk(name) && !boxOf(name)) return this.#againstClass(site, own, type, depth);
    if (own.kind === "object" && (isJdkThrowable(name) || own.className.startsWith(HESSIAN_PACKAGE))) return "same";
    const verdict = valueVerdict(own, name, site.flow, depth > 0);
    const sendsNullAsZero = site.flow === "toJava" && boxOf(name) !== undefined && takesNull(shape);
    return verdict === "same" && sendsNullAsZero ? "differs" : verdict;
  }

  #isOpen(type: TypeRef): boolean {
    return type.kind === "class" && !isJdk(type.name) && this.#classes.find(type.name)?.isAbstract === true;
  }

  /** Java has a collection, and the contract does not. */
  #outsideItsKind({ flow }: Site, own: Shape, name: string, isMap: boolean): Verdict {
    // Hessian carries a char[] as a string.
    if (name === "char[]" && own.kind === "string") return "differs";
    const isReadable = isMap && own.kind === "object" && flow === "fromJava";
    return isReadable ? "differs" : "stops";
  }

  /** Java takes any value here, but the classes that the contract names are still Java's. */
  #againstItself(site: Site, own: Shape, depth: number): Verdict {
    if (depth > MAX_DEPTH_SHOWN) return "same";
    for (const part of [own.key, own.item, ...own.variants]) {
      if (part && this.#againstItself(site, unwrapped(part), depth + 1) === "stops") return "stops";
    }
    const isNamed = own.kind === "object" || constantsOf(own) !== undefined;
    const known = isNamed ? this.#known(own.className) : undefined;
    if (known) return this.#againstClass(site, own, known, depth);
    for (const { name, shape } of own.kind === "object" && this.#isFirstVisit(site, own, "") ? own.fields : []) {
      this.add(`field ${name} of ${own.className}`, shape, classRef("java.lang.Object"), site.flow);
    }
    return "same";
  }

  #known(className: string): ClassRef | undefined {
    const name = this.#classes.source === "jar" ? className : binaryName(className.replaceAll("$", "."));
    const found = this.#classes.find(className) ?? this.#classes.find(name);
    return found && classRef(found.name);
  }

  #isFirstVisit({ flow }: Site, own: Shape, against: string): boolean {
    const key = `${flow} ${own.className}`;
    const seen = this.#seen.get(key) ?? [];
    if (seen.length >= MAX_FORMS || seen.some((it) => it.own === own && it.against === against)) return false;
    this.#seen.set(key, [...seen, { own, against }]);
    return true;
  }

  /** Java has a class, interface or enum of the API's own. */
  #againstClass(site: Site, own: Shape, type: ClassRef, depth: number): Verdict {
    const info = this.#classes.find(type.name);
    const isSame = this.sameName(own.className, type.name);
    const isRead = site.flow === "fromJava";
    const constants = constantsOf(own);
    if (info?.kind === "enum") {
      if (constants && isSame) this.#compareConstants(site, own, constants, info.constants);
      if (constants && isSame) return "same";
      return isRead && (constants || own.kind === "string") ? "differs" : "stops";
    }
    if (own.kind === "oneOf") {
      const verdicts = own.variants.map((variant) => this.#againstClass(site, variant, type, depth));
      return verdicts.includes("stops") ? "stops" : isSame ? "same" : "differs";
    }
    if (own.kind === "object") {
      return isSame ? this.#compareFields(site, own, type) : this.#otherClass(site, own, type, depth);
    }
    // A definition does not describe a collection class of the API's own, or say what implements an interface.
    const isUndescribed = !info || (info.isAbstract && this.#classes.source === "definition");
    if (isUndescribed && (isSame || constants || own.item)) {
      return this.#againstItself(site, own.item ?? own, depth + 1);
    }
    if (constants && this.#extends(own.className, type.name)) return this.#againstItself(site, own, depth);
    // Hessian fills a class from a map, where it knows which class it wants.
    const isLooseMap = MAPS.has(own.kind) && unwrapped(own.item!).kind === "any" && (isRead || depth === 0);
    return isLooseMap ? "differs" : "stops";
  }

  #extends(className: string, base: string): boolean {
    return supertypesOf(this.#classes, classRef(className)).some(({ ref }) => ref.name === base);
  }

  /** The contract names another class than Java does, which is right if it is a subclass. */
  #otherClass(site: Site, own: Shape, type: ClassRef, depth: number): Verdict {
    const known = this.#known(own.className);
    const inherited = fieldsOf(this.#classes, type);
    const hasAll = (fields: readonly { name: string }[]): boolean =>
      inherited.every(({ name }) => fields.some((field) => field.name === name));
    const isSubclass = known && this.#classes.source === "jar"
      ? this.#extends(known.name, type.name)
      : hasAll(known ? fieldsOf(this.#classes, known) : own.fields);
    if (isSubclass && known) return this.#compareFields(site, own, known);
    const shared = inherited.filter(({ name }) => own.fields.some((field) => field.name === name));
    // An unknown class with a field of the declared one may be a subclass that the contract declares in part.
    const mayBeSubclass = isSubclass || (!known && this.#classes.source === "definition" && shared.length > 0);
    if (!mayBeSubclass && (site.flow === "toJava" || shared.length === 0)) return "stops";
    if (this.#isFirstVisit(site, own, showType(type))) this.#addFields(site, own, shared);
    if (mayBeSubclass) this.#againstItself(site, own, depth);
    return mayBeSubclass && this.#classes.source === "definition" ? "same" : "differs";
  }

  #addFields({ flow }: Site, own: Shape, theirs: readonly FieldInfo[]): void {
    const types = new Map(theirs.map(({ name, type }) => [name, type]));
    for (const { name, shape } of own.fields) {
      if (types.has(name)) this.add(`field ${name} of ${own.className}`, shape, types.get(name)!, flow);
    }
  }

  #compareFields(site: Site, own: Shape, type: ClassRef): Verdict {
    if (!this.#classes.find(type.name) || !this.#isFirstVisit(site, own, showType(type))) return "same";
    const theirs = fieldsOf(this.#classes, type);
    this.#addFields(site, own, theirs);
    const unmatched = new Map(theirs.map((field) => [field.name, field.type]));
    const extra = own.fields.filter(({ name }) => !unmatched.delete(name));
    for (const { name, shape } of extra) {
      const subject = `field ${name} of ${own.className} is ${showShape(shape)} in the contract`;
      // Two versions of a class differ in their fields harmlessly. A misspelt field loses its value every time.
      const meant = closest(name, unmatched.keys(), name.length < 6 ? 1 : 2) ?? swapped(name, unmatched.keys());
      const text = meant === undefined
        ? `${subject}, and Java has no such field`
        : `${subject}, and Java has no such field, but has ${showType(unmatched.get(meant)!)} ${meant}`;
      this.#findings.push({ stops: meant !== undefined, text });
    }
    const missing = [...unmatched].map(([name, type]) => `${showType(type)} ${name}`);
    if (missing.length > 0) {
      this.#findings.push({ stops: false, text: `the contract leaves out ${listed(missing)} of ${own.className}` });
    }
    return "same";
  }

  #compareConstants({ flow }: Site, own: Shape, ours: readonly string[], theirs: readonly string[]): void {
    const extra = ours.filter((name) => !theirs.includes(name));
    const missing = theirs.filter((name) => !ours.includes(name));
    // A definition lists what toString() gives, which need not be the names.
    const areNames = this.#classes.source === "jar" ||
      (extra.length < ours.length && missing.every((name) => /^[A-Z][A-Z\d_]*$/.test(name)));
    if (!areNames && ours.length === theirs.length) return;
    if (extra.length > 0) {
      const text = `${own.className} has ${listed(extra)} in the contract, and in Java only ${listed(theirs)}`;
      // A contract that only adds constants is ahead of Java in a rolling deploy, where most calls still succeed.
      const isMisspelt = areNames && missing.length > 0;
      this.#findings.push({ stops: isMisspelt && flow === "toJava", text });
    } else if (missing.length > 0) {
      this.#findings.push({ stops: false, text: `the contract leaves out ${listed(missing)} of ${own.className}` });
    } else if (flow === "fromJava" && ours.some((name, i) => name !== theirs[i])) {
      const text = `${own.className} has its constants in another order in Java, ${listed(theirs)}, ` +
        "so on tri a reply in fastjson2 would give the wrong one";
      this.#findings.push({ stops: false, text });
    }
  }
}

/** The known name that has the same letters in another order, as `name` is to `nmae`. */
function swapped(name: string, known: Iterable<string>): string | undefined {
  const letters = (text: string): string => [...text].sort().join("");
  return [...known].find((other) => letters(other) === letters(name));
}
