// Close codes: RFC 6455, section 7.4.
import type { RpcError, RpcErrorCode } from "../../../mod.ts";
import { quote } from "../../util.ts";

export const NORMAL_CLOSURE = 1000;
const GOING_AWAY = 1001;
export const PROTOCOL_ERROR = 1002;
export const UNSUPPORTED_DATA = 1003;
/** What the standard API reports for a close frame that has no code, and for a connection lost without one. */
const NO_CODE = 1005, NO_CLOSE_FRAME = 1006;
export const INVALID_TEXT = 1007;
const POLICY_VIOLATION = 1008;
export const TOO_BIG = 1009;
const TRY_AGAIN_LATER = 1013;

const CODES: Partial<Record<RpcErrorCode, number>> = {
  unavailable: GOING_AWAY,
  unauthorized: POLICY_VIOLATION,
  timeout: POLICY_VIOLATION,
  too_large: TOO_BIG,
  limit_exceeded: TRY_AGAIN_LATER,
};

/** The code for a link that the protocol above ends. Any other cause is something that the peer should not have sent. */
export function closeCodeFor(cause: RpcError | undefined): number {
  return cause ? CODES[cause.code] ?? PROTOCOL_ERROR : NORMAL_CLOSURE;
}

/** Whether a close frame may carry this code: one in IANA's registry, or in the ranges for libraries and private use. */
export function isSendable(code: number): boolean {
  return (code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014) || (code >= 3000 && code <= 4999);
}

/** The error to report for a peer's close, unless it is an ordinary one. */
export function closeError(code: number, reason: string): Error | undefined {
  if ([NORMAL_CLOSURE, GOING_AWAY, NO_CODE, NO_CLOSE_FRAME].includes(code)) return undefined;
  return new Error(`The peer closed the WebSocket with code ${code} ${quote(reason)}`);
}
