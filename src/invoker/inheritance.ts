import type { RpcError } from "../service/error.ts";
import type { Call } from "./call.ts";

/** Attachments that, as in Dubbo, stay with the call that brought them: credentials, routing and housekeeping. */
const NOT_INHERITED = new Set([
  ...["token", "authorization", "proxy-authorization", "cookie"],
  ...["timeout", "_to", "retries", "dubbo.tag", "dubbo.force.tag"],
  ...["path", "interface", "group", "version", "dubbo", "generic", "remote.application"],
  ...["host", "origin", "referer", "user-agent"],
]);
/** Likewise for each header of these families, such as `content-type`. */
const FAMILIES_NOT_INHERITED = new Set(["accept", "content", "sec", "tri"]);

function isInherited(key: string): boolean {
  const name = key.toLowerCase();
  const dash = name.indexOf("-");
  return !NOT_INHERITED.has(name) && !FAMILIES_NOT_INHERITED.has(dash < 0 ? name : name.slice(0, dash));
}

/** Gives a call made by a handler its parent's attachments and, unless it is detached, its deadline and cancellation. */
export function inherit(call: Call, parent: Call, detached: boolean): void {
  parent.ran = true;
  for (const key in parent.sent) if (isInherited(key)) call.attachments[key] = parent.sent[key];
  if (detached) return;
  call.expiresAt = parent.expiresAt;
  if (parent.cancelled) return call.cancel(parent.cancelled);
  const cancel = (reason: RpcError): void => call.cancel(reason);
  parent.onCancel(cancel);
  call.onFinish(() => parent.offCancel(cancel));
}
