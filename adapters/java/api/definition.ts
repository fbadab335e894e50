/** The classes that a Java provider's published definition describes. */
import type { Logger, ServiceId } from "../../../mod.ts";
import { messageOf } from "../../util.ts";
import { readFullDefinition } from "../discovery/java_definition.ts";
import {
  type Classes,
  type ClassInfo,
  classRef,
  erasureOf,
  isJdk,
  type MethodInfo,
  OBJECT,
  type TypeRef,
} from "./model.ts";

/** Generic types nested deeper than this are unknown. */
const MAX_DEPTH = 16;

export interface JavaDefinition {
  readonly service: ServiceId;
  readonly application: string;
  /** The interface is among them, under the service's name. */
  readonly classes: Classes;
}

/** Dubbo 3 writes a nested class as `Outer.Inner`. Only the convention that classes are capitalised tells it so. */
export function binaryName(name: string): string {
  const parts = name.split(".");
  const outer = parts.findIndex((part) => /^\p{Lu}/u.test(part));
  const isNested = outer >= 0 && parts.slice(outer).every((part) => !/^\p{Ll}/u.test(part));
  return isNested ? [...parts.slice(0, outer), parts.slice(outer).join("$")].join(".") : name;
}

/** Reads a type as Java prints it, such as `java.util.Map<K, ? extends com.example.User[]>`. */
function parseType(text: string, isDescribed: (name: string) => boolean): TypeRef {
  const tokens = text.match(/[<>,]|\[\]|[^\s<>,[\]]+/g) ?? [];
  let at = 0;
  const skip = (token: string): boolean => tokens[at] === token && ++at > 0;
  function next(depth: number): TypeRef {
    if (depth > MAX_DEPTH) at = tokens.length;
    if (skip("?") && !skip("extends")) {
      if (skip("super")) next(depth + 1);
      return OBJECT;
    }
    const name = binaryName(tokens[at++] ?? OBJECT.name);
    const args: TypeRef[] = [];
    if (skip("<")) {
      do args.push(next(depth + 1)); while (skip(","));
      skip(">");
    }
    const isVariable = depth > 0 && /^\p{Lu}[^.]*$/u.test(name) && !isDescribed(name);
    let type: TypeRef = isVariable ? OBJECT : classRef(name, args);
    for (let dimensions = 0; dimensions < MAX_DEPTH && skip("[]"); dimensions++) type = { kind: "array", item: type };
    return type;
  }
  return next(0);
}

function classInfo(name: string, parts: Partial<ClassInfo>): ClassInfo {
  const none = { typeParameters: [], interfaces: [], fields: [], constants: [], methods: [], annotations: [] };
  return { name, kind: "class", isPublic: true, isAbstract: false, superclass: undefined, ...none, ...parts };
}

/** Reads Dubbo's `FullServiceDefinition`, as JSON. It throws if the text is not one. */
function readDefinition(text: string): JavaDefinition {
  const { service, application, methods, types } = readFullDefinition(text);
  const described = new Map(types?.map((type) => [binaryName(type.type), type]));
  const parse = (name: string): TypeRef => parseType(name, (it) => described.has(it));
  const all = new Map<string, ClassInfo>();
  for (const [name, { enums, properties }] of described) {
    if (isJdk(name) || /[<[]/.test(name)) continue;
    // The compiler's own fields, such as `this$0`, are listed too.
    const fields = Object.entries(properties ?? {}).filter(([field]) => !/^this\$\d+$/.test(field))
      .sort(([a], [b]) => a < b ? -1 : 1).map(([name, type]) => ({ name, type: parse(type), annotations: [] }));
    // An interface looks like a class with no fields, and neither says what its values hold.
    const parts = enums?.length
      ? { kind: "enum", constants: enums } as const
      : { fields, isAbstract: fields.length === 0 };
    all.set(name, classInfo(name, parts));
  }
  const declared = methods.map(({ name, parameterTypes, returnType }): MethodInfo => ({
    name,
    typeParameters: [],
    parameters: (parameterTypes ?? []).map(parse).map((type) => ({ name: undefined, type, erasure: erasureOf(type) })),
    returns: parse(returnType ?? "void"),
    throws: [],
    deprecated: false,
  }));
  all.set(service.name, classInfo(service.name, { kind: "interface", isAbstract: true, methods: declared }));
  const classes: Classes = { source: "definition", find: (name) => all.get(name), subtypesOf: () => [] };
  return { service, application, classes };
}

/** In order of service and application. A text that is no definition is skipped with a warning. */
export function readDefinitions(texts: readonly string[], log: Logger): JavaDefinition[] {
  const order = ({ service, application }: JavaDefinition): string => `${service.key} ${application}`;
  return texts.flatMap((text) => {
    try {
      return readDefinition(text);
    } catch (error) {
      log.warn("Skipped a Java definition that cannot be read", { reason: messageOf(error) });
      return [];
    }
  }).sort((a, b) => order(a) < order(b) ? -1 : 1);
}

/** The classes of several definitions. Where they differ, the first wins. */
export function mergedClasses(definitions: readonly JavaDefinition[]): Classes {
  const find = (name: string): ClassInfo | undefined =>
    definitions.map(({ classes }) => classes.find(name)).find(Boolean);
  return { source: "definition", find, subtypesOf: () => [] };
}
