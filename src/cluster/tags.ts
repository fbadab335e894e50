import type { Parameters } from "../config/options.ts";
import type { Call } from "../invoker/call.ts";
import type { Invocation } from "../invoker/invocation.ts";
import type { ConsumerRecord } from "../ports/registry.ts";
import { cachedSubsets } from "./subsets.ts";
import type { Router } from "../ports/cluster.ts";

/** The call's own tag, else its consumer's, else the empty string. */
export function tagOf(call: Invocation, consumer: Parameters): string {
  return (call as Call).sent?.["dubbo.tag"] || consumer["dubbo.tag"] || "";
}

export function isTagForced(call: Invocation, consumer: Parameters): boolean {
  return ((call as Call).sent?.["dubbo.force.tag"] ?? consumer["dubbo.force.tag"]) === "true";
}

/** A tagged call goes to providers with its tag, else to untagged ones unless forced. Other calls reach only those. */
export function tagRouter({ parameters }: ConsumerRecord): Router {
  const tagged = cachedSubsets((endpoint, tag) => (endpoint.provider.parameters["dubbo.tag"] ?? "") === tag);
  return (endpoints, call) => {
    const matches = tagged(endpoints, tagOf(call, parameters));
    return matches.length > 0 || isTagForced(call, parameters) ? matches : tagged(endpoints, "");
  };
}
