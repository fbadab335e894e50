/** Writes each class as a type and a constant of one name. A generic class is a type and a function. */
import { arrayLiteral, directCall, helperCall, type Scope, valueType } from "./expressions.ts";
import {
  arrow,
  block,
  brackets,
  call,
  type Code,
  generic,
  joined,
  lines,
  mentions,
  prefixed,
  statement,
  union,
  wrapped,
} from "./layout.ts";
import { commentText, type Names, propertyKey, stringLiteral } from "./names.ts";
import { cyclesInOrder } from "./order.ts";
import { type Declaration, declarationsIn, type DeclaredUse, partsOf, usesIn } from "./plan.ts";
import { ANY } from "./values.ts";

/** The most types that one generic function declares for the classes that lead back to it. */
const MAX_LOCALS = 16;

/** A constant inside a generic function. */
interface Local {
  readonly name: string;
  readonly declaration: Declaration;
  readonly parameters: Scope["parameters"];
}

function isGeneric({ typeParameters }: Declaration): boolean {
  return typeParameters.length > 0;
}

/** A choice needs its classes to exist already. They can refer to it lazily. */
function choicesLast(a: Declaration, b: Declaration): number {
  return Number(a.kind === "oneOf") - Number(b.kind === "oneOf");
}

function lazy(code: Code): Code {
  return call("java.lazy", arrow(code));
}

function byMember(groups: Declaration[][]): Map<Declaration, Declaration[]> {
  return new Map(groups.flatMap((group) => group.map((member) => [member, group])));
}

export function notes(problems: readonly string[]): string[] {
  return problems.flatMap((problem) => wrapped("// ", `Note: ${commentText(problem)}.`));
}

export class DeclarationWriter {
  /** In the order to write them in. */
  readonly declarations: readonly Declaration[];

  readonly #cycleOf: Map<Declaration, Declaration[]>;
  /** The cycles that pass through no constant, where each call of a function would make a new type without end. */
  readonly #genericCycleOf: Map<Declaration, Declaration[]>;
  readonly #variants: Set<Declaration>;

  constructor(roots: readonly Declaration[]) {
    const next = (declaration: Declaration): Declaration[] => declarationsIn(usesIn(declaration));
    const groups = cyclesInOrder(roots, next);
    this.declarations = groups.flatMap((group) => group.sort(choicesLast));
    this.#cycleOf = byMember(groups);
    this.#genericCycleOf = byMember(
      cyclesInOrder(this.declarations.filter(isGeneric), (it) => next(it).filter(isGeneric)),
    );
    this.#variants = new Set(declarationsIn(this.declarations.flatMap(({ variants }) => variants)));
  }

  write(declaration: Declaration, names: Names<object>): string[] {
    const name = names.of(declaration);
    if (declaration.kind === "enum") return writeEnum(declaration, name);
    const local = names.scope();
    const used = new Set(usesIn(declaration).flatMap(partsOf).map((part) => part.kind === "parameter" && part.index));
    const parameters = declaration.typeParameters.map((parameter, i) =>
      local(used.has(i) ? parameter : `_${parameter}`)
    );
    const scope: Scope = {
      parameters,
      nameOf: (other) => names.of(other),
      refer: (use, direct) => this.#isInCycle(declaration, use) ? lazy(direct()) : direct(),
    };
    const value = isGeneric(declaration) ? this.#function(declaration, scope, local) : joined(
      `export const ${name}: `,
      this.#annotation(declaration, scope),
      " = ",
      definition(declaration, scope),
      ";",
    );
    return [...notes(declaration.problems), ...statement(writeType(declaration, scope)), ...statement(value)];
  }

  #isInCycle(from: Declaration, { declaration }: DeclaredUse, cycleOf = this.#cycleOf): boolean {
    return cycleOf.get(from) === cycleOf.get(declaration);
  }

  #annotation(declaration: Declaration, scope: Scope): Code {
    const value = generic(scope.nameOf(declaration), scope.parameters.map((name) => name ?? "unknown"));
    if (declaration.kind === "oneOf") return generic("JavaType", [value]);
    return generic(
      "JavaClass",
      this.#variants.has(declaration) ? [value, stringLiteral(declaration.className)] : [value],
    );
  }

  /** The generic classes that lead back to this one are declared inside its function, once each. */
  #function(root: Declaration, scope: Scope, newName: (wanted: string) => string): string[] {
    const locals = new Map<string, Local>();
    let references = 0;
    const localFor = (declaration: Declaration, parameters: Scope["parameters"]): string => {
      const key = [scope.nameOf(declaration), ...parameters].join();
      const wanted = references++ === 0 ? "self" : `the${scope.nameOf(declaration)}`;
      if (!locals.has(key)) locals.set(key, { declaration, parameters, name: newName(wanted) });
      return locals.get(key)!.name;
    };
    const self = localFor(root, scope.parameters);
    const written: (Local & { annotation: Code; value: Code })[] = [];
    // The map grows while it is read.
    for (const local of locals.values()) {
      const { declaration, parameters } = local;
      const leadsBack = (use: DeclaredUse): boolean => this.#isInCycle(root, use, this.#genericCycleOf);
      const localOf = (use: DeclaredUse): string =>
        localFor(use.declaration, use.args.map((arg) => arg.kind === "parameter" ? parameters[arg.index] : undefined));
      const inner: Scope = {
        ...scope,
        parameters,
        refer(use, direct) {
          if (!leadsBack(use)) return scope.refer(use, direct);
          // A class such as `Nest<T> { Nest<List<T>> inner }` has a new type at every level.
          const isEndless = use.args.some((arg) => arg.kind !== "parameter" && arg !== ANY) ||
            locals.size >= MAX_LOCALS;
          return isEndless ? "java.any() as JavaType<never>" : lazy(localOf(use));
        },
      };
      const value = definition(declaration, inner, (use) => leadsBack(use) ? localOf(use) : directCall(use, inner));
      written.push({ ...local, annotation: this.#annotation(declaration, inner), value });
    }
    const constants = written.toSorted((a, b) => choicesLast(a.declaration, b.declaration))
      .flatMap(({ name, annotation, value }) => joined(`const ${name}: `, annotation, " = ", value, ";", "  "));
    const body = references > 1 ? [...constants, `  return ${self};`] : lines(written[0].value, "return ", ";", "  ");
    const head = `export function ${scope.nameOf(root)}<${scope.parameters.join(", ")}>(`;
    const argumentFor = (name: string): string => {
      const isUnused = !name.startsWith("_") && !written.some(({ value }) => mentions(value, name));
      return `${isUnused ? newName(`_${name}`) : name}: JavaType<${name}>`;
    };
    const args = brackets(head, scope.parameters.map((name) => argumentFor(name!)), ")");
    return [...joined("", args, ": ", written[0].annotation, " {"), ...body, "}"];
  }
}

function definition(
  { kind, className, fields, variants }: Declaration,
  scope: Scope,
  variant = (use: DeclaredUse): Code => directCall(use, scope),
): Code {
  const name = stringLiteral(className);
  if (kind === "oneOf") {
    const [first, ...others] = variants.map((use) => variant(use));
    const hasBase = variants[0].declaration.className === className;
    return call("java.oneOf", hasBase ? first : name, arrayLiteral(hasBase ? others : [first, ...others]));
  }
  const entries = fields.map(({ name, use }) => prefixed(`${propertyKey(name)}: `, helperCall(use, scope)));
  return call("java.object", name, block(entries));
}

function writeEnum({ className, constants, problems }: Declaration, name: string): string[] {
  const value = call("java.enum", stringLiteral(className), arrayLiteral(constants.map(stringLiteral)));
  return [
    ...notes(problems),
    ...statement(lines(generic("JavaValue", [`typeof ${name}`]), `export type ${name} = `, ";")),
    ...statement(lines(value, `export const ${name} = `, ";")),
  ];
}

function writeType(declaration: Declaration, scope: Scope): string[] {
  const { kind, className, fields, variants } = declaration;
  const { parameters } = scope;
  const name = scope.nameOf(declaration) + (parameters.length > 0 ? `<${parameters.join(", ")}>` : "");
  if (kind === "oneOf") {
    const members = variants.map(({ declaration, args }) => {
      const passed = args.map((arg) => valueType(arg, scope));
      const type = scope.nameOf(declaration) + (args.length > 0 ? `<${passed.join(", ")}>` : "");
      // A value that names no class is of the base class.
      const tag = `$class${declaration.className === className ? "?" : ""}: ${stringLiteral(declaration.className)}`;
      return { ...brackets(`${type} & {`, [tag], "}"), separator: ";" };
    });
    return lines(union(members), `export type ${name} = `, ";");
  }
  if (fields.length === 0) return lines(generic("Record", ["never", "never"]), `export type ${name} = `, ";");
  const members = fields.map(({ name, use }) => prefixed(`${propertyKey(name)}: `, valueType(use, scope)));
  return lines(block(members, ";"), `export interface ${name} `);
}
