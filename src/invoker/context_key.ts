import { type Call, ORIGIN } from "./call.ts";
import { type RpcContext, servedCall } from "./context.ts";
import type { Peer } from "./invocation.ts";
import { isPeer, peerValues } from "./peer.ts";

/** Names a value that hooks and filters hand to handlers. It is never sent, and nested calls do not inherit it. */
export interface ContextKey<Value> {
  /** What error messages call it. */
  readonly name: string;
  /** Sets the value for one call or, given a `connection` hook's peer, for all the calls of that connection. */
  set(target: RpcContext | Peer, value: Value): void;
  /** The value for this call or peer, by default the call being served. Throws if none was set. */
  get(from?: RpcContext | Peer): Value;
  /** The same, but undefined if none was set. */
  find(from?: RpcContext | Peer): Value | undefined;
}

/** A call's own values, which a copy such as `{ ...call, args }` shares, or a peer's. */
function valuesOf(target: RpcContext | Peer): Map<object, unknown> {
  const call = (target as Call | undefined)?.[ORIGIN];
  if (call) return call.values ??= new Map();
  if (isPeer(Object(target))) return peerValues(target as Peer);
  throw new TypeError("A context key needs the call or the peer that a hook or filter was given");
}

/**
 * Makes a key for a typed value that goes with a call, such as its user.
 *
 * ```ts
 * import { contextKey, type Filter, type FullPeer } from "@dunnart/rpc";
 *
 * const locale = contextKey<string>("locale");
 * const filter: Filter<FullPeer> = {
 *   name: "locale",
 *   side: "provider",
 *   invoke(call, next) {
 *     locale.set(call, call.peer?.cookies.get("locale") ?? "en");
 *     return next(call);
 *   },
 * };
 * const implementation = { today: () => new Date().toLocaleDateString(locale.get()) };
 * ```
 */
export function contextKey<Value>(name: string): ContextKey<Value> {
  const holderOf = (from: RpcContext | Peer = servedCall()): Map<object, unknown> => {
    const own = valuesOf(from);
    const peer = (from as Call)[ORIGIN]?.peer;
    return own.has(key) || !peer ? own : peerValues(peer);
  };
  const key: ContextKey<Value> = {
    name,
    set: (target, value) => void valuesOf(target).set(key, value),
    find: (from) => holderOf(from).get(key) as Value | undefined,
    get(from) {
      const values = holderOf(from);
      if (values.has(key)) return values.get(key) as Value;
      throw new Error(`Nothing set "${name}" for this call: set it in a hook or filter, or read it with find()`);
    },
  };
  return key;
}
