/** Lets users' code pass on `{ ...call, args }`, which has a call's fields and none of its life. */
import { RpcError } from "../service/error.ts";
import { now } from "../util/time.ts";
import { type Call, ORIGIN } from "./call.ts";
import type { Invocation } from "./invocation.ts";
import { changePeer } from "./peer.ts";
import { cancelOnAbort } from "./signals.ts";

/** What later stages write on a call for the earlier ones to read. */
const WRITTEN_BACK = ["replied", "values", "ran", "ranEarlier", "endpoint"] as const;

/** The call that users' code passed on: the very one that it was given, or one made for its changed copy. */
export function callOf(given: Invocation): Call {
  const origin = (given as Call | undefined)?.[ORIGIN];
  if (origin === given && origin) return origin;
  if (!origin) throw new TypeError("A filter must pass the call on, as in next(call) or next({ ...call, args })");
  return variantOf(origin, given);
}

/** A call with the changes made, which ends with its origin and leaves the origin's request as it was. */
function variantOf(origin: Call, given: Invocation): Call {
  const own = <Key extends keyof Invocation>(key: Key): Invocation[Key] | undefined =>
    Object.hasOwn(given, key) ? given[key] : undefined;
  if (given.service.key !== origin.service.key || given.method !== origin.method) {
    throw new TypeError("A call cannot be passed on to another service or method: call that one's proxy");
  }
  if (!Array.isArray(given.args)) throw new TypeError("The args of a call must be an array");

  const call = origin.copy();
  call.args = given.args;
  call.input = given.input;
  const isPeerChanged = origin.peer && given.peer && given.peer !== origin.peer;
  call.peer = isPeerChanged ? changePeer(origin.peer!, given.peer!) : given.peer;
  call.beganAt = origin.beganAt;
  if (own("attachments")) call.sent = { ...own("attachments") };
  // The attempt that is under way has attached its provider's token, which the next provider must not see.
  if (origin.sending) delete call.sent?.token;
  if (own("replyAttachments")) Object.assign(origin.replyAttachments, own("replyAttachments"));
  for (const key of WRITTEN_BACK) {
    Object.defineProperty(call, key, { get: () => origin[key], set: (value) => Reflect.set(origin, key, value) });
  }
  follow(call, origin);

  const deadline = own("deadline");
  const expiresAt = deadline === undefined ? Infinity : deadline - Date.now() + now();
  if (expiresAt < call.expiresAt) {
    call.expiresAt = expiresAt;
    call.watchDeadline();
  }
  const signal = own("signal");
  if (signal) cancelOnAbort(call, signal);
  return call;
}

function follow(call: Call, origin: Call): void {
  if (origin.cancelled) call.cancel(origin.cancelled);
  else if (origin.finished) call.cancel(new RpcError("cancelled", "The call is over"));
  const cancel = (reason: RpcError): void => call.cancel(reason);
  origin.onCancel(cancel);
  origin.onFinish((error) => {
    origin.offCancel(cancel);
    // A consumer's attempts end with its call. Calls that a provider's handler has made may outlive the handler.
    if (origin.peer) call.finish(error);
    else call.release(error);
  });
}
