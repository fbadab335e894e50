/** What a class or interface has once inheritance and type arguments are worked out. */
import {
  type Classes,
  type ClassInfo,
  type ClassRef,
  classRef,
  erasureOf,
  type FieldInfo,
  isJdk,
  type MethodInfo,
  OBJECT,
  type TypeParameter,
  type TypeRef,
} from "./model.ts";

type Bindings = ReadonlyMap<string, TypeRef>;

/** The most supertypes of one class. */
const MAX_SUPERTYPES = 256;
/** The most parts in one type. Substitution can double a type at each level of inheritance. */
const MAX_TYPE_SIZE = 256;

/** A Java proxy answers these itself. */
const OBJECT_METHODS = new Set(["toString()", "hashCode()", "equals(java.lang.Object)"]);

/** Replaces type variables. One with no binding, and whatever exceeds the size limit, becomes `Object`. */
function substitute(root: TypeRef, bindings: Bindings): TypeRef {
  let budget = MAX_TYPE_SIZE;
  function copy(type: TypeRef, isBound: boolean): TypeRef {
    if (--budget < 0) return OBJECT;
    if (type.kind === "array") return { ...type, item: copy(type.item, isBound) };
    if (type.kind === "class") return { ...type, args: type.args.map((arg) => copy(arg, isBound)) };
    if (isBound) return type;
    const bound = copy(bindings.get(type.name) ?? OBJECT, true);
    return { ...bound, nullness: bound.nullness === "nullable" ? "nullable" : type.nullness };
  }
  return copy(root, false);
}

/** A parameter with no argument, as in a raw type or a generic method, stands for its bound. */
function bind(parameters: readonly TypeParameter[], args: readonly TypeRef[], outer: Bindings = new Map()): Bindings {
  const bindings = new Map(outer);
  for (const [i, { name, bound }] of parameters.entries()) {
    const given = args[i];
    const isUnbounded = given === undefined || (given.kind === "class" && given.name === OBJECT.name);
    bindings.set(name, isUnbounded ? substitute(bound, bindings) : given);
  }
  return bindings;
}

/** The arguments of a generic class, one for each of its parameters. */
export function argumentsOf({ typeParameters }: ClassInfo, { args }: ClassRef): TypeRef[] {
  const bindings = bind(typeParameters, args);
  return typeParameters.map(({ name }) => bindings.get(name)!);
}

interface Supertype {
  readonly ref: ClassRef;
  /** Undefined for a class of the JDK, and for one that is missing. */
  readonly info: ClassInfo | undefined;
}

/** The type itself and then each supertype once, nearest first, with the type arguments that it inherits. */
export function supertypesOf(classes: Classes, type: ClassRef): Supertype[] {
  const found = new Map<string, Supertype>();
  const add = (ref: ClassRef): void => {
    if (found.has(ref.name) || found.size >= MAX_SUPERTYPES) return;
    found.set(ref.name, { ref, info: classes.find(ref.name) });
  };
  add(type);
  // The map grows while it is read.
  for (const { ref, info } of found.values()) {
    if (!info) continue;
    const bindings = bind(info.typeParameters, ref.args);
    for (const parent of [info.superclass ?? OBJECT, ...info.interfaces]) add(substitute(parent, bindings) as ClassRef);
  }
  return [...found.values()];
}

/** The supertypes that are neither the JDK's nor among the classes. */
export function missingSupertypes(classes: Classes, type: ClassRef): string[] {
  return supertypesOf(classes, type).filter(({ ref, info }) => !info && !isJdk(ref.name)).map(({ ref }) => ref.name);
}

/** The class and its superclasses, as far as they are known. The last one has no `info`. */
export function superclassesOf(classes: Classes, type: ClassRef): Supertype[] {
  const all = new Map(supertypesOf(classes, type).map((supertype) => [supertype.ref.name, supertype]));
  const chain = new Set([all.get(type.name)!]);
  for (const { info } of chain) {
    const parent = info && all.get((info.superclass ?? OBJECT).name);
    if (parent) chain.add(parent);
  }
  return [...chain];
}

/** Every field that travels, inherited ones first. A field hides any of its name in a superclass. */
export function fieldsOf(classes: Classes, type: ClassRef): FieldInfo[] {
  const fields = new Map<string, FieldInfo>();
  for (const { ref, info } of superclassesOf(classes, type).reverse()) {
    const bindings = bind(info?.typeParameters ?? [], ref.args);
    for (const field of info?.fields ?? []) {
      fields.set(field.name, { ...field, type: substitute(field.type, bindings) });
    }
  }
  return [...fields.values()];
}

/** Every method of an interface, its own first, with no type variable left. Overridden ones are included. */
export function declaredMethodsOf(classes: Classes, interfaceName: string): MethodInfo[] {
  return supertypesOf(classes, classRef(interfaceName)).flatMap(({ ref, info }) =>
    info?.methods.map((method) => {
      const bindings = bind(method.typeParameters, [], bind(info.typeParameters, ref.args));
      return {
        ...method,
        typeParameters: [],
        parameters: method.parameters.map((it) => ({ ...it, type: substitute(it.type, bindings) })),
        returns: substitute(method.returns, bindings),
        throws: method.throws.map((thrown) => substitute(thrown, bindings)),
      };
    }) ?? []
  );
}

/** The methods that a caller of the interface sees. */
export function methodsOf(classes: Classes, interfaceName: string): MethodInfo[] {
  const methods = new Map<string, MethodInfo>();
  for (const method of declaredMethodsOf(classes, interfaceName)) {
    const signature = `${method.name}(${method.parameters.map(({ type }) => erasureOf(type)).join()})`;
    if (!methods.has(signature) && !OBJECT_METHODS.has(signature)) methods.set(signature, method);
  }
  return [...methods.values()];
}

/** Every known class or interface below this one, in order of name. */
export function descendantsOf(classes: Classes, name: string): ClassInfo[] {
  const found = new Set(classes.subtypesOf(name));
  for (const info of found) for (const child of classes.subtypesOf(info.name)) found.add(child);
  return [...found].filter((info) => info.name !== name).sort((a, b) => a.name < b.name ? -1 : 1);
}
