/** The errors that a contract declares: how they are written down, made and recognized. */
import { RpcError } from "./error.ts";
import type { ErrorDescriptor, MethodDescriptor } from "./method.ts";

/** A failure that the method's contract declares. */
export interface DeclaredError<Code extends string = string, Data = unknown> extends RpcError {
  /** The provider's own code threw it. */
  readonly code: "application";
  /** Its key under `errors`. */
  readonly applicationCode: Code;
  /** Its HTTP status. */
  readonly status: number;
  /** What its `data` schema describes. */
  readonly data: Data;
}

/** The optional parts of a declared error. */
export interface DeclaredErrorOptions {
  /** Replaces the declared message. The caller sees it. */
  message?: string;
  /** The local error behind this one. It is never sent. */
  cause?: unknown;
}

/** The key under which a proxy's method holds the errors that it declares. In types, it holds their union. */
export const DECLARED_ERRORS = "~errors";

export function declaredError(
  { code, status, message: declared, className }: ErrorDescriptor,
  data: unknown,
  { message = declared, cause }: DeclaredErrorOptions = {},
): RpcError {
  return new RpcError("application", message, { name: className, applicationCode: code, status, data, cause });
}

/** The declared error that a Java exception class stands for. */
export function errorOfClass(errors: MethodDescriptor["errors"], name: string): ErrorDescriptor | undefined {
  return [...errors?.values() ?? []].find(({ className }) => className === name);
}

/**
 * Whether a call of this method failed with one of its declared errors, or with the one named. It narrows the type.
 *
 * ```ts
 * import { defineService, isDeclaredError, type ServiceProxy } from "@dunnart/rpc";
 * import { z } from "zod";
 *
 * const Orders = defineService("shop.Orders", {
 *   cancel: { args: [z.string()], errors: { SHIPPED: { status: 409, data: z.object({ on: z.date() }) } } },
 * });
 *
 * async function cancel(orders: ServiceProxy<typeof Orders>, id: string) {
 *   try {
 *     await orders.cancel(id);
 *   } catch (error) {
 *     if (!isDeclaredError(error, orders.cancel, "SHIPPED")) throw error;
 *     console.log("Shipped in", error.data.on.getFullYear());
 *   }
 * }
 * ```
 */
export function isDeclaredError<
  Errors extends DeclaredError = DeclaredError,
  Code extends Errors["applicationCode"] = Errors["applicationCode"],
>(
  error: unknown,
  method: ((...args: never) => unknown) & { readonly "~errors"?: Errors },
  code?: Code,
): error is Errors & { readonly applicationCode: Code } {
  if (typeof method !== "function") throw new TypeError("isDeclaredError takes the error, then a proxy's method");
  if (!(error instanceof RpcError) || error.status === undefined) return false;
  if (code !== undefined && error.applicationCode !== code) return false;
  // A caller that has only the contract's type takes the provider's word.
  const known = method[DECLARED_ERRORS] as ReadonlyMap<unknown, ErrorDescriptor> | undefined;
  return known?.has(error.applicationCode) ?? true;
}
