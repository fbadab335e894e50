import { type MethodDescriptor, RpcError } from "../../../mod.ts";
import { refusal } from "../../../src/adapter.ts";
import { build } from "../hessian/build.ts";
import { Composite } from "../hessian/parser.ts";
import { ANY, LONG, type Shape, takesNull } from "../types/shape.ts";
import { buildGeneric } from "./conversions.ts";
import type { Signature } from "./signature.ts";

/** The values of the arguments that a parser has read. `cyclic` is the parser's. */
export function buildArguments(
  { parameters, declared }: Signature,
  args: readonly unknown[],
  generic: boolean,
  cyclic: boolean,
): unknown[] {
  // Null is how Java's protocols omit an argument, such as an optional one that only a newer contract has.
  const taken = parameters?.length ?? args.length;
  const hasOnlyNullsToSpare = args.length > taken && args.slice(taken).every((extra) => extra === null);
  return (hasOnlyNullsToSpare ? args.slice(0, taken) : args).map((raw, i) => {
    // Another library's validation would follow the cycle until the stack ran out.
    if (cyclic && parameters && !declared[i] && raw instanceof Composite) {
      throw refusal("invalid_argument", "An argument refers to itself: declare it with java.object and java.lazy");
    }
    const type = parameters?.[i] ?? ANY;
    return generic ? buildGeneric(type, raw) : build(type, raw);
  });
}

/** The type to write an argument as. A bigint with no declared type is announced as a `long`, so it must fit one. */
export function typeToSend({ parameters, declared }: Signature, i: number, value: unknown): Shape {
  return typeof value === "bigint" && !declared[i] ? LONG : parameters?.[i] ?? ANY;
}

/** Whether a result goes as null, whatever its type. */
export function isAbsent(type: Shape, value: unknown): boolean {
  return (value === null || value === undefined) && (type.guessed || takesNull(type));
}

/** How many arguments a typed call sends. */
export function countToSend({ name }: MethodDescriptor, { parameters }: Signature, args: readonly unknown[]): number {
  // Omitted arguments have no place in a descriptor, and must not arrive as null where a default would apply.
  let count = args.length;
  while (count > 0 && args[count - 1] === undefined) count--;
  if (parameters && count > parameters.length) {
    throw new RpcError("invalid_argument", `${name} takes ${parameters.length} arguments, got ${count}`);
  }
  return parameters?.length ?? count;
}
