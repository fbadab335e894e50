import type { Call } from "../invoker/call.ts";
import type { ConsumerRecord } from "../ports/registry.ts";
import { cachedSubsets } from "./subsets.ts";
import type { Router } from "../ports/cluster.ts";

/** A tagged call goes to providers with its tag, else to untagged ones unless forced. Other calls reach only those. */
export function tagRouter({ parameters }: ConsumerRecord): Router {
  const tagged = cachedSubsets((endpoint, tag) => (endpoint.provider.parameters["dubbo.tag"] ?? "") === tag);
  const ownTag = parameters["dubbo.tag"] ?? "";
  return (endpoints, call) => {
    const { sent } = call as Call;
    const tag = sent?.["dubbo.tag"] || ownTag;
    const matches = tagged(endpoints, tag);
    if (matches.length > 0 || (sent?.["dubbo.force.tag"] ?? parameters["dubbo.force.tag"]) === "true") return matches;
    return tagged(endpoints, "");
  };
}
