/** Compares a contract with the Java interface that it stands for. Only types declared with the `java` helpers count. */
import type { MethodDescriptor } from "../../../mod.ts";
import { returnsStream, takesStream } from "../../../src/adapter.ts";
import { suggest } from "../../util.ts";
import { type CallShape, callShapeOf } from "../api/jdk.ts";
import { declaredMethodsOf, methodsOf } from "../api/members.ts";
import { type Classes, erasureOf, type MethodInfo, OBJECT, showType, type TypeRef } from "../api/model.ts";
import { declaredShape, typeName } from "../types/shape.ts";
import { type Finding, showShape, TypeComparison } from "./types.ts";
import type { Flow } from "./verdicts.ts";

export type Side = "consumer" | "provider";

export interface Difference extends Finding {
  /** Its key in the contract, or Java's name for a method that the contract lacks. */
  readonly method: string;
}

export function declaresJavaTypes({ args = [], returns, yields, receives }: MethodDescriptor): boolean {
  return [...args, returns, yields, receives].some((schema) => declaredShape(schema) !== undefined);
}

function signatureOf({ name, parameters }: MethodInfo): string {
  return `${name}(${parameters.map(({ erasure }) => erasure).join(", ")})`;
}

class ContractComparison {
  readonly #classes: Classes;
  readonly #side: Side;
  readonly #theirs: readonly MethodInfo[];
  /** The Java methods that each method of the contract could be. An undeclared argument fits any type. */
  readonly #matches: Map<MethodDescriptor, MethodInfo[]>;

  constructor(methods: readonly MethodDescriptor[], classes: Classes, interfaceName: string, side: Side) {
    this.#classes = classes;
    this.#side = side;
    this.#theirs = declaredMethodsOf(classes, interfaceName);
    this.#matches = new Map(methods.map((method) => [
      method,
      this.#sameLength(method).filter((other) => this.#wrongArguments(method, other).length === 0),
    ]));
  }

  isMatched(method: MethodInfo): boolean {
    return [...this.#matches.values()].flat().some((other) => signatureOf(other) === signatureOf(method));
  }

  findings(method: MethodDescriptor): Finding[] {
    const matches = this.#matches.get(method)!;
    if (matches.length > 0) {
      // A definition lists a method once for each result type that it is declared with, and may not say which is meant.
      const each = matches.map((match) => this.#compare(method, callShapeOf(match)));
      return each.find((findings) => findings.some(({ stops }) => stops) === this.#isCertain(method)) ?? each[0];
    }
    const [likely, ...others] = this.#sameLength(method).filter((other) => !this.isMatched(other));
    if (likely && this.#side === "provider" && others.length === 0) {
      // A provider takes the call whatever types it names, so only the values matter.
      return this.#compare(method, callShapeOf(likely));
    }
    const named = this.#theirs.filter(({ name }) => name === method.javaName);
    const stops = this.#side === "consumer" && likely !== undefined;
    if (likely && others.length === 0) return this.#wrongArguments(method, likely).map((text) => ({ stops, text }));
    const types = method.args?.map(declaredShape).map((shape) => shape ? typeName(shape) : "?");
    const ours = `${method.javaName}(${types?.join(", ") ?? "..."})`;
    const hint = named.length > 0
      ? `it has ${named.map(signatureOf).join(" and ")}`
      : suggest(method.javaName, new Set(this.#theirs.map(({ name }) => name)));
    return [{ stops, text: `Java has no method ${ours}; ${hint}` }];
  }

  /** With an undeclared argument, several overloads may fit, and one that agrees is enough. */
  #isCertain({ args }: MethodDescriptor): boolean {
    return args?.every((schema) => declaredShape(schema) !== undefined) ?? false;
  }

  #sameLength({ javaName, args }: MethodDescriptor): MethodInfo[] {
    return this.#theirs.filter((other) =>
      other.name === javaName && (args === undefined || callShapeOf(other).parameters.length === args.length)
    );
  }

  /** The JVM finds a method by its erased parameter types. */
  #wrongArguments({ args = [] }: MethodDescriptor, other: MethodInfo): string[] {
    const names = new TypeComparison(this.#classes);
    return args.flatMap((schema, i) => {
      const shape = declaredShape(schema);
      const { erasure, type } = other.parameters[i];
      if (!shape || names.sameName(typeName(shape), erasure)) return [];
      const mayBeVariable = erasure === OBJECT.name || erasure !== erasureOf(type);
      const hint = mayBeVariable ? `; declare it as java.erased(type, "${erasure}")` : "";
      return `argument ${i + 1} is ${typeName(shape)} in the contract and ${erasure} in Java${hint}`;
    });
  }

  #compare(method: MethodDescriptor, theirs: CallShape): Finding[] {
    const streamsAlike = returnsStream(method.kind) === !!theirs.yields &&
      takesStream(method.kind) === !!theirs.receives;
    if (!streamsAlike) {
      const kind = theirs.receives ? "duplex" : theirs.yields ? "server-stream" : "unary";
      return [{ stops: true, text: `it is ${method.kind} in the contract and ${kind} in Java` }];
    }
    const [sent, received]: Flow[] = this.#side === "consumer" ? ["toJava", "fromJava"] : ["fromJava", "toJava"];
    const types = new TypeComparison(this.#classes);
    const add = (label: string, schema: unknown, type: TypeRef | undefined, flow: Flow): void => {
      const shape = declaredShape(schema);
      if (shape && type) types.add(label, shape, type, flow);
    };
    method.args?.forEach((schema, i) => add(`argument ${i + 1}`, schema, theirs.parameters[i].type, sent));
    add("each item that it receives", method.receives, theirs.receives, sent);
    add("the result", method.returns, theirs.returns, received);
    add("each item that it yields", method.yields, theirs.yields, received);
    for (const thrown of method.throws ?? []) add("an exception", thrown, OBJECT, received);

    const findings = types.findings();
    const result = declaredShape(method.returns);
    const lacksResult = method.args && !method.returns && method.kind !== "oneway";
    if (result && !theirs.returns) {
      findings.push({ stops: false, text: `the result is ${showShape(result)} in the contract and void in Java` });
    } else if (lacksResult && theirs.returns) {
      findings.push({
        stops: false,
        text: `the result is void in the contract and ${showType(theirs.returns)} in Java`,
      });
    }
    return findings;
  }
}

/** Each difference once for each method that it touches, those that stop a method first. */
export function compareContract(
  methods: readonly MethodDescriptor[],
  classes: Classes,
  interfaceName: string,
  sides: readonly Side[],
): Difference[] {
  const all = sides.flatMap((side): Difference[] => {
    const comparison = new ContractComparison(methods, classes, interfaceName, side);
    const names = new Set(methods.map(({ javaName }) => javaName));
    const unserved = side === "provider"
      ? methodsOf(classes, interfaceName).filter(({ name }) => !names.has(name))
      : [];
    return [
      ...methods.flatMap((method) =>
        comparison.findings(method).map((finding) => ({ method: method.name, ...finding }))
      ),
      ...unserved.map((it) => ({
        method: it.name,
        stops: false,
        text: `the contract lacks Java's ${signatureOf(it)}`,
      })),
    ];
  });
  const unique = new Map<string, Difference>();
  for (const difference of all.sort((a, b) => Number(b.stops) - Number(a.stops))) {
    const key = JSON.stringify([difference.method, difference.text]);
    if (!unique.has(key)) unique.set(key, difference);
  }
  return [...unique.values()];
}

/** The differences with one text and weight as one, which names all their methods. */
export function byText(differences: readonly Difference[]): (Finding & { readonly methods: string[] })[] {
  const groups = new Map<string, Finding & { methods: string[] }>();
  for (const { method, stops, text } of differences) {
    const key = `${stops} ${text}`;
    if (!groups.has(key)) groups.set(key, { stops, text, methods: [] });
    groups.get(key)!.methods.push(method);
  }
  return [...groups.values()];
}
