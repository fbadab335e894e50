/** Chooses the helper for each Java type, and collects the classes that must be declared. */
import { collectionOf, isJdkThrowable, isOpaque, isSerializable, JDK_ENUMS } from "../api/jdk.ts";
import {
  argumentsOf,
  descendantsOf,
  fieldsOf,
  missingSupertypes,
  superclassesOf,
  supertypesOf,
} from "../api/members.ts";
import { type Classes, type ClassInfo, type ClassRef, classRef, isJdk, type TypeRef } from "../api/model.ts";
import { whyNotCarried } from "../types/jdk.ts";
import { boxOf, CLASS_KEY } from "../types/shape.ts";
import { checkClassName } from "../types/type.ts";
import type { Declaration, DeclaredUse, Use } from "./plan.ts";
import { ANY, valueUse } from "./values.ts";

/** The most parts in one type. A class such as `Node extends ArrayList<Node>` has no end. */
const MAX_TYPE_SIZE = 200;
/** A class with more subclasses than this is a common base, and no choice among them. */
const MAX_VARIANTS = 200;

/** The JDK's superclasses that leave a class an ordinary object to Hessian. */
const PLAIN_BASES = new Set(["java.lang.Object", "java.lang.Record", "java.lang.Number", "java.util.EventObject"]);

export const NOT_IN_JARS = "is in none of the jars";

/** A type that no helper declares. The message completes "... is left out, since". */
class Unmappable extends Error {}

/** Gives the reason if `work` finds a type unmappable. */
export function whyUnmappable(work: () => void): string | undefined {
  try {
    work();
  } catch (error) {
    if (!(error instanceof Unmappable)) throw error;
    return error.message;
  }
}

function checkName(className: string): string {
  try {
    return checkClassName(className, "object");
  } catch {
    throw new Unmappable(`${JSON.stringify(className)} is not a name that Java source can give a class`);
  }
}

function takesNull(use: Use): boolean {
  return use.kind === "erased" ? takesNull(use.item) : use.kind === "value" && use.valueType === "unknown";
}

function orNull(use: Use): Use {
  if (takesNull(use)) return use;
  return { kind: "nullable", item: use.kind === "boxed" ? use.item : use };
}

/** The class applied to its own type parameters. */
function selfOf({ name, typeParameters }: ClassInfo): ClassRef {
  return classRef(name, typeParameters.map(({ name }) => ({ kind: "variable", name })));
}

export class Mapper {
  readonly #classes: Classes;
  readonly #declarations = new Map<string, Declaration>();
  /** Declarations are filled in later, so that a long chain of classes needs no deep recursion. */
  readonly #unfilled: (() => void)[] = [];
  #budget = 0;

  constructor(classes: Classes) {
    this.#classes = classes;
  }

  /** A field, parameter or result: null unless an annotation rules it out. `scope` has the type variables in reach. */
  use(type: TypeRef, scope: readonly string[] = []): Use {
    this.#budget = MAX_TYPE_SIZE;
    return this.#mayBeNull(type, scope);
  }

  /** An item of a stream, which is null only if an annotation says so. */
  item(type: TypeRef): Use {
    this.#budget = MAX_TYPE_SIZE;
    return this.#rarelyNull(type, []);
  }

  /** A declared exception and its subclasses. The JDK's own need no declaration. */
  thrown(className: string): Use[] {
    if (isJdk(className)) return [];
    const family = [this.#find(className), ...descendantsOf(this.#classes, className).slice(0, MAX_VARIANTS)];
    return family.filter((info) => !info.isAbstract && this.#canDeclare(info)).map((info) => this.#object(info, []));
  }

  /** Maps the fields of every class met so far, and of those that they lead to. */
  finish(): void {
    for (let fill; (fill = this.#unfilled.pop());) fill();
  }

  #mayBeNull(type: TypeRef, scope: readonly string[]): Use {
    const use = this.#map(type, scope);
    const isPrimitive = type.kind === "class" && boxOf(type.name) !== undefined;
    return isPrimitive || type.nullness === "nonNull" ? use : orNull(use);
  }

  #rarelyNull(type: TypeRef, scope: readonly string[]): Use {
    const use = this.#map(type, scope);
    return type.nullness === "nullable" ? orNull(use) : use;
  }

  #map(type: TypeRef, scope: readonly string[]): Use {
    if (--this.#budget < 0) throw new Unmappable("its type contains itself, or is too large");
    if (type.kind === "variable") {
      return scope.includes(type.name) ? { kind: "parameter", index: scope.indexOf(type.name) } : ANY;
    }
    if (type.kind === "array") {
      const isBytes = type.item.kind === "class" && type.item.name === "byte";
      return isBytes ? valueUse("byte[]")! : { kind: "array", item: this.#mayBeNull(type.item, scope) };
    }
    const reason = whyNotCarried(type.name);
    if (reason) throw new Unmappable(`Java cannot send ${type.name} to Java either; ${reason}`);
    return valueUse(type.name) ?? this.#collection(type, scope) ?? this.#class(type, scope);
  }

  #collection(type: ClassRef, scope: readonly string[]): Use | undefined {
    const collection = collectionOf(this.#classes, type);
    if (!collection) return undefined;
    const { family, key, item } = collection;
    const className = checkName(type.name);
    if (family === "list") return { kind: "list", className, item: this.#mayBeNull(item, scope) };
    if (family === "set") {
      const use = this.#rarelyNull(item, scope);
      const isEnum = use.kind === "declared" && use.declaration.kind === "enum";
      if (className === "java.util.EnumSet" && !isEnum) throw new Unmappable("the enum of an EnumSet is not known");
      return { kind: "set", className, item: use };
    }
    const value = this.#mayBeNull(item, scope);
    const hasTextKeys = key!.kind === "class" && key!.name === "java.lang.String" && key!.nullness !== "nullable";
    if (hasTextKeys) return { kind: "record", className, item: value };
    return { kind: "map", className, key: this.#rarelyNull(key!, scope), item: value };
  }

  #class(type: ClassRef, scope: readonly string[]): Use {
    const { name } = type;
    const untyped: Use = { kind: "erased", item: ANY, className: checkName(name) };
    if (JDK_ENUMS.has(name)) return this.#enum(name, JDK_ENUMS.get(name)!);
    if (isOpaque(name)) return untyped;
    if (name.startsWith("java.")) throw new Unmappable(`no helper declares ${name}`);
    const info = this.#find(name);
    if (info.kind === "enum" && info.constants.length === 0) return untyped;
    if (info.kind === "enum") return this.#enum(name, info.constants);
    const args = argumentsOf(info, type).map((arg) => this.#rarelyNull(arg, scope));
    // Subclasses of a generic class, such as `PageResult<T> extends Result<List<T>>`, suit only some of its uses.
    const subclasses = info.isAbstract || args.length === 0 ? this.#subclasses(info) : [];
    if (subclasses.length > 0) return this.#oneOf(info, subclasses, args);
    if (info.isAbstract) return untyped;
    this.#checkBase(info);
    return this.#object(info, args);
  }

  #find(name: string): ClassInfo {
    const info = this.#classes.find(name);
    if (info) return info;
    const isJar = this.#classes.source === "jar";
    throw new Unmappable(isJar ? `${name} ${NOT_IN_JARS}` : `the definition does not describe ${name}`);
  }

  #checkBase({ name }: ClassInfo): void {
    const base = superclassesOf(this.#classes, classRef(name)).map(({ ref }) => ref.name)
      .find((name) => isJdk(name) || name.startsWith("com.google.protobuf."));
    if (base === undefined || PLAIN_BASES.has(base) || isJdkThrowable(base)) return;
    throw new Unmappable(`${name} extends ${base}, which is not sent as its fields`);
  }

  #canDeclare(info: ClassInfo): boolean {
    return whyUnmappable(() => (checkName(info.name), this.#checkBase(info))) === undefined;
  }

  /** Those that can stand for the class on the wire. */
  #subclasses({ name }: ClassInfo): ClassInfo[] {
    const found = descendantsOf(this.#classes, name).filter((info) => !info.isAbstract && !/\$\d/.test(info.name));
    // An enum is a string here, which cannot name its class.
    if (found.length > MAX_VARIANTS || found.some(({ kind }) => kind === "enum")) return [];
    return found.filter((info) => isSerializable(this.#classes, classRef(info.name)) && this.#canDeclare(info));
  }

  #declare(
    head: Pick<Declaration, "kind" | "className" | "typeParameters" | "constants">,
    args: readonly Use[],
    fill: (declaration: Declaration) => void,
  ): DeclaredUse {
    const key = `${head.kind} ${head.className}`;
    if (!this.#declarations.has(key)) {
      const declaration = { ...head, fields: [], variants: [], problems: [] };
      this.#declarations.set(key, declaration);
      this.#unfilled.push(() => fill(declaration));
    }
    return { kind: "declared", declaration: this.#declarations.get(key)!, args };
  }

  #enum(className: string, constants: readonly string[]): Use {
    return this.#declare({ kind: "enum", className, typeParameters: [], constants }, [], ({ problems }) => {
      if (this.#classes.source === "jar" || constants.every((name) => /^[A-Z][A-Z\d_]*$/.test(name))) return;
      problems.push(`the constants of ${className} may be wrong, since a definition lists what toString() gives`);
    });
  }

  /** An argument that is not given is `Object`. */
  #object(info: ClassInfo, given: readonly Use[]): DeclaredUse {
    const className = info.name;
    const typeParameters = info.typeParameters.map(({ name }) => name);
    const args = typeParameters.map((_, i) => given[i] ?? ANY);
    return this.#declare({ kind: "object", className, typeParameters, constants: [] }, args, ({ fields, problems }) => {
      const self = selfOf(info);
      for (const { name, type } of fieldsOf(this.#classes, self)) {
        const reason = name === "__proto__" || name === CLASS_KEY
          ? "that name is reserved"
          : whyUnmappable(() => fields.push({ name, use: this.use(type, typeParameters) }));
        if (reason) problems.push(`field ${name} of ${className} is left out, since ${reason}`);
      }
      if (this.#classes.source === "definition") return;
      const base = superclassesOf(this.#classes, self).at(-1)!.ref.name;
      if (!isJdk(base)) {
        problems.push(`the fields that ${className} inherits are left out, since ${base} ${NOT_IN_JARS}`);
      }
      const mayInheritIt = missingSupertypes(this.#classes, self).length > 0;
      if (!mayInheritIt && !isSerializable(this.#classes, self)) {
        problems.push(`${className} is not Serializable, so Java refuses it unless it is set not to check`);
      }
    });
  }

  #oneOf(base: ClassInfo, subclasses: readonly ClassInfo[], args: readonly Use[]): Use {
    const typeParameters = base.typeParameters.map(({ name }) => name);
    const head = { kind: "oneOf", className: base.name, typeParameters, constants: [] } as const;
    return this.#declare(head, args, ({ variants }) => {
      for (const info of base.isAbstract ? subclasses : [base, ...subclasses]) {
        // A parameter that the subclass passes straight on is the base's.
        const passed = supertypesOf(this.#classes, selfOf(info)).find(({ ref }) => ref.name === base.name)?.ref.args;
        const own = info.typeParameters.map(({ name }): Use => {
          const index = passed?.findIndex((arg) => arg.kind === "variable" && arg.name === name) ?? -1;
          return index >= 0 && index < typeParameters.length ? { kind: "parameter", index } : ANY;
        });
        variants.push(this.#object(info, own));
      }
    });
  }
}
