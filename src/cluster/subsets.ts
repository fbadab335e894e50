import type { Endpoint } from "../ports/cluster.ts";
import type { ProviderEndpoint } from "./endpoint.ts";

/** Requests choose the keys, so each list remembers only so many. */
const MAX_KEYS = 256;

/** Makes a filter that gives the same array for the same list and key, so that the work is done once, not per call. */
export function cachedSubsets(
  belongs: (endpoint: Endpoint, key: string) => boolean,
): (endpoints: readonly Endpoint[], key: string) => readonly Endpoint[] {
  const cache = new WeakMap<readonly Endpoint[], Map<string, readonly Endpoint[]>>();
  return (endpoints, key) => {
    let subsets = cache.get(endpoints);
    if (!subsets || subsets.size > MAX_KEYS) cache.set(endpoints, subsets = new Map());
    let subset = subsets.get(key);
    if (!subset) subsets.set(key, subset = endpoints.filter((endpoint) => belongs(endpoint, key)));
    return subset;
  };
}

/** The same for one condition. It gives the list itself where all belong. */
export function cachedSubset(
  belongs: (endpoint: ProviderEndpoint) => boolean,
): (endpoints: readonly Endpoint[]) => readonly ProviderEndpoint[] {
  const cache = new WeakMap<readonly Endpoint[], readonly ProviderEndpoint[]>();
  let lastList: readonly Endpoint[] | undefined;
  let lastSubset: readonly ProviderEndpoint[] = [];
  return (endpoints) => {
    if (endpoints === lastList) return lastSubset;
    const all = endpoints as readonly ProviderEndpoint[];
    const subset = cache.get(all) ?? (all.every(belongs) ? all : all.filter(belongs));
    cache.set(all, subset);
    lastList = all;
    return lastSubset = subset;
  };
}
