import type { Call } from "../invoker/call.ts";
import { RpcError, type RpcErrorCode } from "../service/error.ts";
import { returnsStream } from "../service/method.ts";

function codeOf(error: unknown): RpcErrorCode {
  return error instanceof RpcError ? error.code : "internal";
}

/** Why a call that finished at `time` counts as failed, or undefined if it does not. */
export function failureOf(call: Call, error: unknown, time: number): RpcErrorCode | undefined {
  const code = error === undefined ? undefined : codeOf(error);
  if (code !== undefined && code !== "cancelled") return code;
  // A handler may ignore its deadline, but its caller has given up by then.
  if (call.peer !== undefined && time >= call.expiresAt) return "timeout";
  // A caller that stops reading is how many streams are meant to end.
  return code && returnsStream(call.method.kind) ? undefined : code;
}
