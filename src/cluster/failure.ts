import type { RpcError } from "../service/error.ts";

/** Whether a stand-in may hide this error: not when it is the handler's own answer, or the caller's own doing. */
export function isFault(error: unknown): boolean {
  const code = (error as RpcError | undefined)?.code;
  return code !== "application" && code !== "cancelled";
}

export function neverRan(error: unknown): boolean {
  return (error as RpcError | undefined)?.neverRan === true;
}

/** The error to report for several attempts: the latest, unless it would hide that an earlier one may have run. */
export function worseOf(earlier: unknown, latest: unknown): unknown {
  return earlier && neverRan(latest) && !neverRan(earlier) ? earlier : latest;
}
