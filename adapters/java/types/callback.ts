import type { Schema, ServiceContract, ServiceImplementation, ServiceProxy } from "../../../mod.ts";
import { shape } from "./shape.ts";
import { checkClassName, javaType } from "./type.ts";

/**
 * An argument that the provider can call back, as with Dubbo's `callback="true"`. The caller passes an object that
 * implements the contract, and the handler gets a proxy for it. `release` is Dubbo's `callback="false"`, for the method
 * that takes the object away again. Only the `dubbo` protocol carries callbacks.
 */
export function callback<Contract extends ServiceContract>(
  contract: Contract,
  options: { release?: boolean } = {},
): Schema<ServiceImplementation<Contract>, ServiceProxy<Contract>> {
  if (!(contract?.methods instanceof Map)) throw new TypeError("java.callback takes a contract made by defineService");
  const className = checkClassName(contract.name, "callback");
  for (const { name, kind, callbacks } of contract.methods.values()) {
    if (callbacks || (kind !== "unary" && kind !== "oneway")) {
      throw new TypeError(`${className} cannot be a callback: its method ${name} has a stream or a callback`);
    }
  }
  const schema = {
    ...javaType(shape("callback", className, { contract })),
    "~callback": options.release ? "release" : "hold",
  };
  return schema as Schema<ServiceImplementation<Contract>, ServiceProxy<Contract>>;
}
