/** What the two protocols that Java speaks have in common when a call fails. */
import { RpcError } from "../../../mod.ts";
import { type Call, refusal } from "../../../src/adapter.ts";
import { messageOf } from "../../util.ts";

/** Where Java's text goes on to quote the caller's token, or all of its attachments. */
const QUOTES_CALL = /, consumer incorrect token|attachments=/;
const URL_WITH_QUERY = /(:\/\/[^\s?]{0,300})\?\S*/g;

/** The call's method, for messages. */
export function nameOf({ service, method }: Call): string {
  return `${service.key}.${method.name}`;
}

/** Why a request could not be read, as an error that says that nothing ran. */
export function asRefusal(error: unknown): RpcError {
  if (error instanceof RpcError) return error.neverRan ? error : refusal(error.code, error.message);
  return refusal("serialization", `Cannot decode the request: ${messageOf(error)}`);
}

/**
 * Java sends a call again after any status but OK, so the failure of a call that ran is an exception under OK. A passed
 * deadline stays a status: Java's own timer ends that call too, and the two must agree.
 */
export function goesAsException({ code }: RpcError, call: Call | undefined): boolean {
  return code === "application" || (call !== undefined && call.ran && call.cancelled?.code !== "timeout");
}

export function withoutToken(text: string, { sent }: Call): string {
  return sent?.token ? text.replaceAll(sent.token, "***") : text;
}

/** Java's own text may quote the provider's URL or the call's attachments, and both hold tokens. */
export function withoutSecrets(text: string, call: Call): string {
  return withoutToken(text.split(QUOTES_CALL, 1)[0].replace(URL_WITH_QUERY, "$1"), call);
}
