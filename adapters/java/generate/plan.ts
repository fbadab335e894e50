/** What will be written: Java's types as uses of the `java` helpers, before any has a name or a layout. */

export type Use =
  /** A helper that takes no type, such as `java.long()` or `java.date("java.sql.Time")`. */
  | { readonly kind: "value"; readonly helper: string; readonly className?: string; readonly valueType: string }
  | { readonly kind: "nullable" | "boxed" | "array"; readonly item: Use }
  | { readonly kind: "list" | "set" | "record" | "erased"; readonly item: Use; readonly className: string }
  | { readonly kind: "map"; readonly key: Use; readonly item: Use; readonly className: string }
  /** A type parameter of the declaration that it is in. */
  | { readonly kind: "parameter"; readonly index: number }
  /** An argument that is called back. Its interface has a contract of its own. */
  | { readonly kind: "callback"; readonly className: string }
  | DeclaredUse;

export interface DeclaredUse {
  readonly kind: "declared";
  readonly declaration: Declaration;
  readonly args: readonly Use[];
}

/** A class, an enum, or the choice among a class and its subclasses. */
export interface Declaration {
  readonly kind: "object" | "enum" | "oneOf";
  readonly className: string;
  readonly typeParameters: readonly string[];
  readonly fields: { readonly name: string; readonly use: Use }[];
  readonly constants: readonly string[];
  readonly variants: DeclaredUse[];
  /** What could not be written as Java has it. */
  readonly problems: string[];
}

export interface PlannedMethod {
  readonly key: string;
  readonly javaName: string;
  /** As Java source has it. */
  readonly signature: string;
  readonly deprecated: boolean;
  readonly args: readonly Use[];
  readonly returns: Use | undefined;
  readonly yields: Use | undefined;
  readonly receives: Use | undefined;
  readonly throws: readonly Use[];
}

export interface PlannedService {
  readonly className: string;
  readonly methods: readonly PlannedMethod[];
  /** The methods and interfaces that are left out, and why. */
  readonly problems: readonly string[];
}

/** A use and every use inside it. */
export function partsOf(use: Use): Use[] {
  if (use.kind === "declared") return [use, ...use.args.flatMap(partsOf)];
  return [use, ..."key" in use ? partsOf(use.key) : [], ..."item" in use ? partsOf(use.item) : []];
}

export function usesIn({ fields, variants }: Declaration): Use[] {
  return [...fields.map(({ use }) => use), ...variants];
}

export function usesOf({ args, receives, returns, yields, throws }: PlannedMethod): Use[] {
  return [...args, receives, returns, yields, ...throws].filter((use) => use !== undefined);
}

export function declarationsIn(uses: readonly Use[]): Declaration[] {
  return uses.flatMap(partsOf).flatMap((part) => part.kind === "declared" ? part.declaration : []);
}
