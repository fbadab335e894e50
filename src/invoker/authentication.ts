import type { Logger } from "../util/logger.ts";
import { refusal, RpcError } from "../service/error.ts";
import type { Call } from "./call.ts";
import type { Invocation, Peer } from "./invocation.ts";

/** Decides who may connect and call. To refuse, return false or throw; only an `RpcError`'s message is sent back. */
export interface Authenticator {
  /** Sees each connection (on `http`, each request), with the consumer's `credentials`. Its result is `peer.identity`. */
  connection?(peer: Peer, credentials: string | undefined): unknown;
  /** Sees each call, before limits and filters. */
  call?(call: Invocation): unknown;
}

/** Runs a hook and gives its result, or rejects as `unauthorized`. */
export async function consult(hook: () => unknown, what: string, log: Logger): Promise<unknown> {
  let message = `The provider's authentication hook refused the ${what}: check the consumer's credentials`;
  try {
    const verdict = await hook();
    if (verdict !== false) return verdict;
  } catch (error) {
    if (error instanceof RpcError) message = error.message;
    // Its message may quote the credentials.
    else log.warn("The authentication hook threw", { error: error instanceof Error ? error.name : typeof error });
  }
  throw refusal("unauthorized", message);
}

/** Takes a time that depends only on the length of `given`, which its sender knows already. */
export function equalsInConstantTime(given: string, secret: string): boolean {
  let difference = given.length ^ secret.length;
  for (let i = 0; i < given.length; i++) difference |= given.charCodeAt(i) ^ secret.charCodeAt(i % secret.length);
  return difference === 0;
}

/** Checks a call's token, and removes it so that no filter, handler or nested call sees it. */
export function checkToken(call: Call, token: string): void {
  if (!equalsInConstantTime(call.sent?.token ?? "", token)) {
    throw refusal(
      "unauthorized",
      `${call.service.key} needs its token, which is missing or wrong: find it through a registry, or set token`,
    );
  }
  delete call.sent?.token;
}
