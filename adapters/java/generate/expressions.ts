/** A use as code: the call of a helper, and the type of its values. */
import { brackets, call, type Code, generic, union } from "./layout.ts";
import { stringLiteral } from "./names.ts";
import type { Declaration, DeclaredUse, Use } from "./plan.ts";

/** The class that each helper takes when it is given none. */
const DEFAULT_CLASSES = {
  list: "java.util.List",
  set: "java.util.Set",
  map: "java.util.Map",
  record: "java.util.Map",
  erased: "java.lang.Object",
};

export interface Scope {
  /** The names of the type parameters. Each names a function's argument too. Undefined stands for `Object`. */
  readonly parameters: readonly (string | undefined)[];
  nameOf(declaration: Declaration): string;
  /** The name of an interface's contract. Only a method's argument needs it. */
  contractOf?(className: string): string;
  /** Stands in for a declared type that cannot simply be named here. `direct` is the code that would name it. */
  refer(use: DeclaredUse, direct: () => Code): Code;
}

export function helperCall(use: Use, scope: Scope): Code {
  const inner = (part: Use): Code => helperCall(part, scope);
  switch (use.kind) {
    case "parameter":
      return scope.parameters[use.index] ?? "java.any()";
    case "declared":
      return scope.refer(use, () => directCall(use, scope));
    case "callback":
      return call("java.callback", scope.contractOf!(use.className));
    case "value":
      return call(`java.${use.helper}`, ...use.className ? [stringLiteral(use.className)] : []);
    case "nullable":
    case "boxed":
    case "array":
      return call(`java.${use.kind}`, inner(use.item));
    default: {
      const key = use.kind === "map" ? [inner(use.key)] : [];
      const className = use.className === DEFAULT_CLASSES[use.kind] ? [] : [stringLiteral(use.className)];
      return call(`java.${use.kind}`, ...key, inner(use.item), ...className);
    }
  }
}

export function directCall({ declaration, args }: DeclaredUse, scope: Scope): Code {
  const name = scope.nameOf(declaration);
  return args.length === 0 ? name : call(name, ...args.map((arg) => helperCall(arg, scope)));
}

export function valueType(use: Use, scope: Scope): Code {
  const inner = (part: Use): Code => valueType(part, scope);
  switch (use.kind) {
    case "parameter":
      return scope.parameters[use.index] ?? "unknown";
    case "declared":
      return generic(scope.nameOf(use.declaration), use.args.map(inner));
    case "callback":
      return "unknown";
    case "value":
      return union(use.valueType.split(" | "));
    case "nullable":
      return union([inner(use.item), "null"]);
    case "boxed":
    case "erased":
      return inner(use.item);
    case "set":
      return generic("Set", [inner(use.item)]);
    case "map":
      return generic("Map", [inner(use.key), inner(use.item)]);
    case "record":
      return generic("Record", ["string", inner(use.item)]);
    default: {
      const item = inner(use.item);
      return typeof item === "string" ? `${item}[]` : generic("Array", [item]);
    }
  }
}

export function arrayLiteral(items: readonly Code[]): Code {
  return brackets("[", items, "]");
}
