import { type Contract, isContract, type ServiceContract } from "../../src/service/contract.ts";
import type { IsStream } from "../../src/service/inference.ts";
import { KINDS, type MethodKind, untypedMethod } from "../../src/service/method.ts";

/** @ignore */
export type TakesStream<Args> = Args extends [...unknown[], infer Last] ? IsStream<Last> : false;

/**
 * The kinds that a proxy's method may have, by its signature.
 * @ignore
 */
export type KindOf<Method> = Method extends (...args: infer Args) => infer Result
  ? IsStream<Result> extends true ? true extends TakesStream<Args> ? "duplex" : "server-stream"
  : true extends TakesStream<Args> ? "client-stream"
  : Promise<undefined> extends Result ? "unary" | "oneway"
  : "unary"
  : never;

/** All that a client needs of a contract at run time. With `import type`, it keeps the schemas out of a page. */
export interface ContractOutline<Contract extends ServiceContract> {
  /** The service's name. */
  readonly name: string;
  /** The kind of each method. The compiler checks the list against the contract. */
  readonly methods: {
    readonly [Name in keyof NonNullable<Contract["~types"]>["client"]]: KindOf<
      NonNullable<Contract["~types"]>["client"][Name]
    >;
  };
}

export function toContract(given: unknown): Contract {
  if (isContract(given)) return given;
  const { name, methods } = Object(given);
  const kinds = Object.entries<MethodKind>(methods ?? {});
  if (typeof name !== "string" || !methods || kinds.some(([, kind]) => !KINDS.includes(kind))) {
    throw new TypeError(
      `createClient takes a contract, or its { name, methods } with each one of: ${KINDS.join(", ")}`,
    );
  }
  return { name, methods: new Map(kinds.map(([method, kind]) => [method, untypedMethod(method, kind)])) };
}
