/**
 * Argument callbacks. The consumer sends null for the argument and a number for its object in an attachment. The provider
 * calls that object with ordinary requests over the same connection, which name the number in another attachment.
 */
import type { RpcError } from "../../../mod.ts";
import { MAX_CALLBACKS, refusal } from "../../../src/adapter.ts";

/** The attachment of a provider's request that has the number. */
export const CALLBACK_ID = "callback.service.instid";

/** The attachment of a consumer's request that has the number for one argument. */
export function argumentKey(index: number): string {
  return `sys_callback_arg-${index}`;
}

export function tooManyCallbacks(): RpcError {
  const advice = "pass the same object again, or take some away with java.callback(contract, { release: true })";
  return refusal("limit_exceeded", `The connection has ${MAX_CALLBACKS} callback objects: ${advice}`);
}

export function tooManyCallbackCalls(): RpcError {
  return refusal("limit_exceeded", `The connection has ${MAX_CALLBACKS} calls to callbacks in flight`);
}
