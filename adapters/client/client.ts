import { createProxy } from "../../src/invoker/proxy.ts";
import type { ServiceContract, ServiceProxy } from "../../src/service/contract.ts";
import { type ClientOptions, toSettings } from "./options.ts";
import { type ContractOutline, toContract } from "./outline.ts";
import { ClientSender } from "./sender.ts";

/** A contract's proxy, which can be closed. */
export type Client<Contract extends ServiceContract> = ServiceProxy<Contract> & AsyncDisposable & {
  /** Cancels its calls and streams, and closes its connection. It cannot be used again. */
  $close(): Promise<void>;
};

/** A client of the service at one address. It connects at its first call, and again whenever it must. */
export function createClient<Contract extends ServiceContract>(
  contract: Contract,
  options: ClientOptions,
): Client<Contract>;
/**
 * The same from a contract's type and outline, so that a page need not load its schemas.
 *
 * ```ts
 * import type { ServiceContract } from "@dunnart/rpc";
 * import { createClient } from "@dunnart/rpc/client";
 *
 * // In a page: import type { Greeter } from "./contract.ts"
 * declare const Greeter: ServiceContract<{ greet(name: string): Promise<string> }>;
 *
 * const greeter = createClient<typeof Greeter>({ name: "Greeter", methods: { greet: "unary" } }, { url: "/rpc" });
 * ```
 */
export function createClient<Contract extends ServiceContract>(
  outline: ContractOutline<Contract>,
  options: ClientOptions,
): Client<Contract>;
export function createClient(given: object, options: ClientOptions): object {
  const contract = toContract(given);
  return createProxy(new ClientSender(contract, contract !== given, toSettings(options)));
}
