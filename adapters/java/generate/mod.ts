/** Writes the contracts of Java interfaces as one TypeScript module. The same classes always give the same text. */
import { type Classes, shortName } from "../api/model.ts";
import { DeclarationWriter, notes } from "./declarations.ts";
import { arrayLiteral, helperCall, type Scope } from "./expressions.ts";
import { block, brackets, call, type Code, lines, prefixed, statement, wrapped } from "./layout.ts";
import { Mapper } from "./mapper.ts";
import { commentText, Names, propertyKey, stringLiteral } from "./names.ts";
import {
  type Declaration,
  declarationsIn,
  type PlannedMethod,
  type PlannedService,
  type Use,
  usesIn,
  usesOf,
} from "./plan.ts";
import { planService } from "./services.ts";

export const HEADER = "// Written by `dunnart generate`. Change the Java API, and run it again.";

/** The most methods that one problem is reported for by name. */
const MAX_NAMED = 5;

export interface Generated {
  readonly source: string;
  /** The number of methods written, by interface. */
  readonly services: ReadonlyMap<string, number>;
  /** What is left out or in doubt, each with the methods that it touches. */
  readonly problems: readonly string[];
}

function docComment({ signature, deprecated }: PlannedMethod): string[] {
  const text = wrapped(" * ", commentText(signature));
  if (text.length === 1 && !deprecated) return [`/*${text[0].trimStart()} */`];
  return ["/**", ...text, ...deprecated ? [" * @deprecated"] : [], " */"];
}

function methodEntry(method: PlannedMethod, scope: Scope): Code {
  const { key, javaName, args, returns, yields, receives, throws } = method;
  const one = (use: Use | undefined): Code | undefined => use && helperCall(use, scope);
  const many = (uses: readonly Use[]): Code => arrayLiteral(uses.map((use) => helperCall(use, scope)));
  const spec = Object.entries({
    javaName: key === javaName ? undefined : stringLiteral(javaName),
    args: many(args),
    receives: one(receives),
    returns: one(returns),
    yields: one(yields),
    throws: throws.length > 0 ? many(throws) : undefined,
  }).flatMap(([name, code]) => code ? prefixed(`${name}: `, code) : []);
  return prefixed(`${propertyKey(key)}: `, brackets("{", spec, "}"), docComment(method));
}

function writeService(service: PlannedService, all: readonly PlannedService[], names: Names<object>): string[] {
  const contractOf = (className: string): string => names.of(all.find((it) => it.className === className)!);
  const scope: Scope = { parameters: [], nameOf: (it) => names.of(it), contractOf, refer: (_, direct) => direct() };
  const methods = block(service.methods.map((method) => methodEntry(method, scope)));
  const value = call("defineService", stringLiteral(service.className), methods);
  return [...notes(service.problems), ...statement(lines(value, `export const ${names.of(service)} = `, ";"))];
}

function imports(services: readonly PlannedService[], declarations: readonly Declaration[]): string[] {
  const has = (test: (declaration: Declaration) => boolean): boolean => declarations.some(test);
  const usesHelpers = services.some(({ methods }) => methods.some((method) => usesOf(method).length > 0));
  const types = Object.entries({
    JavaClass: has(({ kind }) => kind === "object"),
    JavaType: has(({ kind, typeParameters }) => kind === "oneOf" || typeParameters.length > 0),
    JavaValue: has(({ kind }) => kind === "enum"),
  }).flatMap(([name, isUsed]) => isUsed ? name : []);
  // As one import they would be laid out differently at different line widths.
  return [
    ...services.length > 0 ? ['import { defineService } from "@dunnart/rpc";'] : [],
    ...usesHelpers ? ['import { java } from "@dunnart/rpc/java";'] : [],
    ...types.length > 0 ? [`import type { ${types.join(", ")} } from "@dunnart/rpc/java";`] : [],
  ];
}

/** The problems of classes, each under the methods that reach its class. */
function classProblems(services: readonly PlannedService[], declarations: readonly Declaration[]): string[] {
  const users = new Map<object, object[]>(declarations.map((declaration) => [declaration, []]));
  const labels = new Map<object, string>();
  for (const user of declarations) for (const used of declarationsIn(usesIn(user))) users.get(used)!.push(user);
  for (const { className, methods } of services) {
    for (const method of methods) {
      labels.set(method, `${className}.${method.javaName}`);
      for (const used of declarationsIn(usesOf(method))) users.get(used)!.push(method);
    }
  }
  return declarations.filter(({ problems }) => problems.length > 0).flatMap((declaration) => {
    const reached = new Set<object>([declaration]);
    for (const item of reached) for (const user of users.get(item) ?? []) reached.add(user);
    const methods = [...new Set([...reached].flatMap((item) => labels.get(item) ?? []))].sort();
    const more = methods.length > MAX_NAMED ? ` and ${methods.length - MAX_NAMED} more` : "";
    return declaration.problems.map((problem) => `${methods.slice(0, MAX_NAMED).join(", ")}${more}: ${problem}`);
  });
}

/** A choice is `AnyAnimal` where `Animal` is one of its classes. */
function classNameOf(item: Declaration | PlannedService): string {
  const { className } = item;
  const hasBase = "variants" in item && item.variants.some(({ declaration }) => declaration.className === className);
  const start = className.length - shortName(className).split("$").at(-1)!.length;
  return hasBase ? `${className.slice(0, start)}Any${className.slice(start)}` : className;
}

function callbacksOf(service: PlannedService | string): string[] {
  const args = typeof service === "string" ? [] : service.methods.flatMap(({ args }) => args);
  return args.flatMap((use) => use.kind === "callback" ? use.className : []);
}

export function generateContracts(classes: Classes, interfaceNames: readonly string[]): Generated {
  const mapper = new Mapper(classes);
  const plan = (name: string): PlannedService | string => planService(classes, mapper, name);
  const wanted = new Map([...new Set(interfaceNames)].sort().map((name) => [name, plan(name)]));
  const callbacks = new Set([...wanted.values()].flatMap(callbacksOf));
  // A callback's contract must come before those that take it.
  const planned = [
    ...[...callbacks].map((name) => wanted.get(name) ?? plan(name)),
    ...[...wanted].flatMap(([name, service]) => callbacks.has(name) ? [] : service),
  ];
  const services = planned.filter((it) => typeof it !== "string");
  mapper.finish();
  const writer = new DeclarationWriter(declarationsIn(services.flatMap(({ methods }) => methods.flatMap(usesOf))));
  const { declarations } = writer;
  const names = new Names([...services, ...declarations], classNameOf) as Names<object>;
  const parts = [
    [HEADER, ...imports(services, declarations)],
    ...declarations.map((declaration) => writer.write(declaration, names)),
    ...services.map((service) => writeService(service, services, names)),
  ];
  return {
    source: `${parts.map((part) => part.join("\n")).join("\n\n")}\n`,
    services: new Map(services.map(({ className, methods }) => [className, methods.length])),
    problems: [
      ...planned.flatMap((it) => typeof it === "string" ? it : it.problems.map((text) => `${it.className}: ${text}`)),
      ...classProblems(services, declarations),
    ],
  };
}
