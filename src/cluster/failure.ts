import { RpcError, type RpcErrorCode } from "../service/error.ts";

/** Failures of the providers, or of the way to them, that may pass. */
const PASSING: ReadonlySet<RpcErrorCode> = new Set([
  "no_provider",
  "unavailable",
  "timeout",
  "limit_exceeded",
  "not_found",
  "internal",
]);

export function mayPass(error: unknown): boolean {
  return error instanceof RpcError && PASSING.has(error.code);
}

/**
 * Whether a stand-in may hide this error. It must not hide a handler's answer or the caller's own doing: its arguments,
 * its credentials, its cancellation, or a bug in its filters.
 */
export function isFault(error: unknown): boolean {
  if (!(error instanceof RpcError)) return false;
  const isBadReply = (error.code === "too_large" || error.code === "serialization") && !error.neverRan;
  return isBadReply || mayPass(error);
}

export function neverRan(error: unknown): boolean {
  return (error as RpcError | undefined)?.neverRan === true;
}

/** The error to report for several attempts: the latest, unless it would hide that an earlier one may have run. */
export function worseOf(earlier: unknown, latest: unknown): unknown {
  return earlier && neverRan(latest) && !neverRan(earlier) ? earlier : latest;
}
