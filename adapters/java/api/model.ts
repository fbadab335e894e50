/** A Java API as the generator and the comparison see it, whether it came from class files or a published definition. */

/** What annotations say of null. Undefined where they say nothing. */
export type Nullness = "nullable" | "nonNull" | undefined;

/** A class with its type arguments, a primitive, or `void`. A wildcard is its upper bound. */
export interface ClassRef {
  readonly kind: "class";
  /** As `Class.getName()` gives it, such as `com.example.Outer$Inner`. */
  readonly name: string;
  readonly args: readonly TypeRef[];
  nullness?: Nullness;
}

export type TypeRef =
  | ClassRef
  | { readonly kind: "array"; readonly item: TypeRef; nullness?: Nullness }
  | { readonly kind: "variable"; readonly name: string; nullness?: Nullness };

export interface TypeParameter {
  readonly name: string;
  readonly bound: TypeRef;
}

export interface FieldInfo {
  readonly name: string;
  readonly type: TypeRef;
  /** The class names of its annotations. */
  readonly annotations: readonly string[];
}

export interface ParameterInfo {
  /** Known only if the class was compiled with `-parameters`. */
  readonly name: string | undefined;
  readonly type: TypeRef;
  /** The type that the JVM finds the method by, such as `java.lang.Object` for `T`. */
  readonly erasure: string;
}

export interface MethodInfo {
  readonly name: string;
  readonly typeParameters: readonly TypeParameter[];
  readonly parameters: readonly ParameterInfo[];
  readonly returns: TypeRef;
  readonly throws: readonly TypeRef[];
  readonly deprecated: boolean;
}

export interface ClassInfo {
  readonly name: string;
  readonly kind: "class" | "interface" | "enum" | "annotation";
  readonly isPublic: boolean;
  readonly isAbstract: boolean;
  readonly typeParameters: readonly TypeParameter[];
  readonly superclass: ClassRef | undefined;
  readonly interfaces: readonly ClassRef[];
  /** Its own fields that travel: neither static nor transient. */
  readonly fields: readonly FieldInfo[];
  readonly constants: readonly string[];
  /** An interface's own public instance methods. */
  readonly methods: readonly MethodInfo[];
  /** The class names of its annotations. */
  readonly annotations: readonly string[];
}

/** The classes of an API. */
export interface Classes {
  /** A published definition knows less than a jar: it has no supertypes, and no type arguments but a collection's. */
  readonly source: "jar" | "definition";
  find(name: string): ClassInfo | undefined;
  /** The known classes and interfaces that extend or implement this one directly, in order of name. */
  subtypesOf(name: string): readonly ClassInfo[];
}

export function classRef(name: string, args: readonly TypeRef[] = []): ClassRef {
  return { kind: "class", name, args };
}

export const OBJECT: ClassRef = classRef("java.lang.Object");

export function isJdk(className: string): boolean {
  return className.startsWith("java.") || className.startsWith("javax.");
}

/** Without its package. A nested class keeps its outer one: `Outer$Inner`. */
export function shortName(className: string): string {
  return className.slice(className.lastIndexOf(".") + 1);
}

/** Without its package or outer classes. */
export function simpleName(className: string): string {
  return shortName(className).split("$").findLast(Boolean) ?? "$";
}

/** Without type arguments, such as `java.util.List[]`. A type variable counts as `Object`. */
export function erasureOf(type: TypeRef): string {
  if (type.kind === "array") return `${erasureOf(type.item)}[]`;
  return type.kind === "class" ? type.name : OBJECT.name;
}

const SHOWN_DEPTH = 6;

/** As Java source writes it. */
export function showType(type: TypeRef, nameOf = (name: string) => name, depth = 0): string {
  if (depth > SHOWN_DEPTH) return "...";
  const inner = (part: TypeRef): string => showType(part, nameOf, depth + 1);
  if (type.kind === "array") return `${inner(type.item)}[]`;
  if (type.kind === "variable") return type.name;
  return nameOf(type.name) + (type.args.length > 0 ? `<${type.args.map(inner).join(", ")}>` : "");
}
