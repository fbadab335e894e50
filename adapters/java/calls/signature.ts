import type { MethodDescriptor } from "../../../mod.ts";
import { ECHO, refusal } from "../../../src/adapter.ts";
import { guessShape, guessTypeName } from "./guess.ts";
import { ANY, declaredShape, descriptorOf, type Shape, shape, typeName } from "../types/shape.ts";

/** A method as Java sees it. */
export interface Signature {
  /** Undefined for a plain interface, which says nothing of its arguments. */
  readonly parameters: readonly Shape[] | undefined;
  readonly returns: Shape;
  /** The exception classes that it declares. */
  readonly throws: readonly Shape[];
  /** Which parameters were declared with the `java` helpers. */
  readonly declared: readonly boolean[];
  /** Present when all of them were. */
  readonly descriptor: string | undefined;
}

/** Reads null as undefined, and writes whatever it is given. */
const VOID = shape("any", "void", { guessed: true });
/** The JVM's own limit. */
export const MAX_PARAMETERS = 255;

const signatures = new WeakMap<MethodDescriptor, Signature>();

export function joinDescriptors(typeNames: readonly string[]): string {
  return typeNames.map(descriptorOf).join("");
}

function describe({ name, args, returns, throws = [] }: MethodDescriptor): Signature {
  if (name === ECHO.name) {
    return { parameters: [ANY], returns: ANY, throws: [], declared: [true], descriptor: descriptorOf(ANY.className) };
  }
  const parameters = args?.map((schema) => declaredShape(schema) ?? guessShape(schema, "input"));
  const declared = args?.map((schema) => declaredShape(schema) !== undefined) ?? [];
  return {
    parameters,
    returns: returns ? declaredShape(returns) ?? guessShape(returns, "output") : args ? VOID : ANY,
    throws: throws.flatMap((schema) => declaredShape(schema) ?? []),
    declared,
    descriptor: parameters && declared.every(Boolean) ? joinDescriptors(parameters.map(typeName)) : undefined,
  };
}

export function signatureOf(method: MethodDescriptor): Signature {
  let signature = signatures.get(method);
  if (!signature) signatures.set(method, signature = describe(method));
  return signature;
}

/** The Java type names for one call: those declared, and a guess for the rest. */
export function typeNamesFor({ parameters, declared }: Signature, args: readonly unknown[]): string[] {
  return (parameters ?? args.map(() => ANY)).map((type, i) =>
    declared[i] ? typeName(type) : guessTypeName(type, args[i])
  );
}

/** A descriptor's parts, which also tell how many arguments follow it. */
export function splitDescriptor(descriptor: string): string[] {
  const part = /\[{0,255}(?:[ZBSIJFDC]|L[^;]+;)/y;
  const parts: string[] = [];
  while (part.lastIndex < descriptor.length) {
    const match = part.exec(descriptor);
    if (!match || parts.push(match[0]) > MAX_PARAMETERS) {
      throw refusal("serialization", "The request's parameter types are not a JVM descriptor");
    }
  }
  return parts;
}
