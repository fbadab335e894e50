import type { Logger } from "../util/logger.ts";
import { closest } from "../util/suggest.ts";
import { quote } from "../util/text.ts";
import { isReceived, refusal, RpcError } from "../service/error.ts";
import type { Call } from "./call.ts";
import type { FullPeer, Invocation, Peer } from "./invocation.ts";
import { changePeer, createPeer, type PeerFacts } from "./peer.ts";

/** Decides who may connect and call. To refuse, return false or throw; only an `RpcError`'s message is sent back. */
export interface Authenticator<Caller extends Peer = Peer> {
  /** Sees each connection (on `http`, each request), with the consumer's `credentials`. Its result is `peer.identity`. */
  connection?(peer: Caller, credentials: string | undefined): unknown;
  /** Sees each call, before limits and filters. */
  call?(call: Invocation<Caller>): unknown;
}

/** Hooks for `authenticate(hooks, { strict: true })`, where only `true` admits. Context keys carry who the caller is. */
export interface StrictAuthenticator {
  /** Sees each connection (on `http`, each request), with the consumer's `credentials`. */
  connection?(peer: FullPeer, credentials: string | undefined): boolean | PromiseLike<boolean>;
  /** Sees each call, before limits and filters. */
  call?(call: Invocation<FullPeer> & { readonly peer: FullPeer }): boolean | PromiseLike<boolean>;
}

/** Each hook, with the number of edits within which another name is taken to be meant for it. */
const HOOKS = [["connection", 3], ["call", 1]] as const;

/** A hook that is never run would let every caller in, so anything doubtful is refused. */
function checkAuthenticator(given: Authenticator): void {
  const usage = "authenticate() takes { connection, call }";
  if (typeof given !== "object" || given === null) throw new TypeError(usage);
  const functions = Object.keys(given).filter((key) => typeof Object(given)[key] === "function");
  for (const [hook, edits] of HOOKS) {
    if (typeof given[hook] === "function") continue;
    if (given[hook]) throw new TypeError(`${usage}: ${hook} must be a function`);
    const misspelt = functions.find((key) => closest(key.replace(/^on/, ""), [hook], edits));
    if (misspelt) throw new TypeError(`${usage}: rename ${quote(misspelt)} to "${hook}"`);
  }
  if (!given.connection && !given.call) throw new TypeError(usage);
}

/** The arguments of `authenticate()`, checked, as hooks that refuse with `false`. */
export function toAuthenticator(given: Authenticator, options: { strict?: boolean } | undefined): Authenticator {
  checkAuthenticator(given);
  // A released program may pass an index here, as in `hooks.forEach(app.authenticate, app)`.
  if (options === undefined || typeof options === "number") return given;
  const { strict, ...unknown } = Object(options);
  if (typeof strict !== "boolean" || Object.keys(unknown).length > 0) {
    throw new TypeError("The second argument of authenticate() is { strict: true }");
  }
  if (!strict) return given;
  return {
    connection: given.connection && ((peer, credentials) => saysYes(() => given.connection!(peer, credentials))),
    call: given.call && ((call) => saysYes(() => given.call!(call))),
  };
}

/** Runs a strict hook. The error of a call that the hook made names our insides, so a stranger must not get its text. */
async function saysYes(hook: () => unknown): Promise<boolean> {
  try {
    return await hook() === true;
  } catch (error) {
    if (!isReceived(error)) throw error;
    throw Object.assign(new Error(), { name: `RpcError ${(error as RpcError).code}` });
  }
}

/** Runs the `connection` hook. Gives the peer for the connection's calls, or rejects as `unauthorized`. */
export async function admit(
  hooks: Authenticator,
  facts: PeerFacts,
  credentials: string | undefined,
  log: Logger,
): Promise<Peer> {
  const peer = createPeer(facts);
  if (!hooks.connection) return peer;
  return changePeer(peer, { identity: await runHook(() => hooks.connection!(peer, credentials), "connection", log) });
}

/** Admits only whom both admit. `then` sees the identity that `first` gave, and replaces it by giving another. */
export function bothAuthenticators(first: Authenticator, then: Authenticator): Authenticator {
  const connection = async (peer: Peer, credentials: string | undefined): Promise<unknown> => {
    const identity = await first.connection!(peer, credentials);
    if (identity === false) return false;
    const verdict = await then.connection!(changePeer(peer, { identity }), credentials);
    // True only admits, and must not hide who the caller is.
    return verdict === true ? identity ?? true : verdict ?? identity;
  };
  const call = async (invocation: Invocation): Promise<unknown> =>
    await first.call!(invocation) !== false && await then.call!(invocation);
  return {
    connection: first.connection && then.connection ? connection : hookOf(first, then, "connection"),
    call: first.call && then.call ? call : hookOf(first, then, "call"),
  };
}

function hookOf<Name extends keyof Authenticator>(a: Authenticator, b: Authenticator, name: Name): Authenticator[Name] {
  const owner = a[name] ? a : b;
  return (owner[name] ? owner[name].bind(owner) : undefined) as Authenticator[Name];
}

/** Runs a hook and gives its result, or rejects as `unauthorized`. */
export async function runHook(hook: () => unknown, what: string, log: Logger): Promise<unknown> {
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
