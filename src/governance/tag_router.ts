import { isTagForced, tagOf, tagRouter } from "../cluster/tags.ts";
import type { Endpoint, Router } from "../ports/cluster.ts";
import type { ConsumerRecord } from "../ports/registry.ts";
import type { TagRule } from "./tag_rule.ts";

interface Groups {
  /** The tags that rules define, each with its providers. */
  readonly ruled: Map<string, { endpoints: Endpoint[]; force: boolean }>;
  /** The tags that providers give themselves. */
  readonly own: Map<string, Endpoint[]>;
  readonly untagged: Endpoint[];
  readonly longestName: number;
}

const NONE: readonly Endpoint[] = [];

function group(endpoints: readonly Endpoint[], rules: ReadonlyMap<string, TagRule>): Groups {
  const ruled: Groups["ruled"] = new Map();
  const own: Groups["own"] = new Map();
  const claimed = new Set<Endpoint>();
  let longestName = 0;
  for (const [application, { tags, force }] of rules) {
    const governed = endpoints.filter(({ provider }) => provider.parameters.application === application);
    for (const { name, listed, holds } of tags) {
      const members = governed.filter(({ provider }) => holds(provider));
      if (!members.length && !listed) continue;
      const earlier = ruled.get(name);
      ruled.set(name, {
        endpoints: [...new Set([...earlier?.endpoints ?? [], ...members])],
        force: force || Boolean(earlier?.force),
      });
      for (const member of members) claimed.add(member);
      longestName = Math.max(longestName, name.length);
    }
  }
  const untagged: Endpoint[] = [];
  for (const endpoint of endpoints) {
    const tag = endpoint.provider.parameters["dubbo.tag"];
    if (tag && !own.has(tag)) own.set(tag, []);
    if (tag) own.get(tag)!.push(endpoint);
    else if (!claimed.has(endpoint)) untagged.push(endpoint);
  }
  return { ruled, own, untagged, longestName };
}

/** Tries `a|b|c`, then `a|b`, then `a`. */
function nearest({ ruled, longestName }: Groups, tag: string): ReturnType<Groups["ruled"]["get"]> {
  let found = ruled.get(tag);
  for (let end = tag.lastIndexOf("|", longestName); !found && end > 0; end = tag.lastIndexOf("|", end - 1)) {
    found = ruled.get(tag.slice(0, end));
  }
  return found;
}

/** Tag routing under the rules of the providers' applications, given by application name. */
export function ruledTagRouter(consumer: ConsumerRecord, rules: ReadonlyMap<string, TagRule>): Router {
  if (!rules.size) return tagRouter(consumer);
  const cache = new WeakMap<object, Groups>();
  return (endpoints, call) => {
    let groups = cache.get(endpoints);
    if (!groups) cache.set(endpoints, groups = group(endpoints, rules));
    const tag = tagOf(call, consumer.parameters);
    if (!tag) return groups.untagged;
    const forced = isTagForced(call, consumer.parameters);
    const ruled = forced ? groups.ruled.get(tag) : nearest(groups, tag);
    const chosen = ruled?.endpoints ?? groups.own.get(tag) ?? NONE;
    const fallsBack = chosen.length === 0 && !forced && !ruled?.force;
    return fallsBack ? groups.untagged : chosen;
  };
}
