import type { ConsumerMethodOptions } from "../config/options.ts";
import type { Call } from "../invoker/call.ts";
import type { Next } from "../invoker/invocation.ts";
import { mayHaveRun, refusal } from "../service/error.ts";
import { hasStream, type MethodDescriptor } from "../service/method.ts";
import { type ClusterParts, createClusterContext } from "./context.ts";
import { cachedSubset, cachedSubsets } from "./subsets.ts";
import type { ClusterFactory, LoadBalancerFactory, Merger, Router } from "../ports/cluster.ts";

/** The extensions that a method's settings name. */
export interface Policies {
  readonly cluster: ClusterFactory;
  readonly balancer: LoadBalancerFactory;
  readonly merger: Merger | undefined;
}

const ofGroup = cachedSubsets((endpoint, group) => endpoint.provider.service.group === group);

const takingCallbacks = cachedSubset(({ lease }) => lease.callbacks === true);

/** Keeps a call with a callback to the providers whose protocol carries one. */
function withCallbacks(router: Router): Router {
  return (endpoints, call) => {
    const able = takingCallbacks(endpoints);
    if (able.length > 0 || endpoints.length === 0) return router(able, call);
    throw refusal(
      "invalid_argument",
      `${call.service.key}.${call.method.name} takes a callback, which the ${endpoints[0].provider.address.protocol} ` +
        "protocol cannot carry: call it over dubbo, or use a stream",
    );
  };
}

/** The stage that takes a call from the consumer's filters to providers. */
export function clusterStage(
  parts: ClusterParts,
  method: MethodDescriptor,
  settings: ConsumerMethodOptions,
  router: Router,
  { cluster, balancer, merger }: Policies,
): Next {
  if (method.callbacks) router = withCallbacks(router);
  const stageFor = (route: Router): Next =>
    cluster(createClusterContext(parts, method, settings, route, balancer(settings)));
  if (hasStream(method.kind)) {
    const streaming = cachedSubset(({ lease }) => lease.streams);
    return stageFor((endpoints, call) => {
      // With none that can stream, the protocol's own refusal says more than "no provider".
      const able = streaming(endpoints);
      return router(able.length > 0 ? able : endpoints, call);
    });
  }
  const anyGroup = stageFor(router);
  if (!merger) return anyGroup;

  const routeOf = (group: string): Router => (endpoints, call) => router(ofGroup(endpoints, group), call);
  let stages = new Map<string, Next>();
  return async (invocation) => {
    const call = invocation as Call;
    const groups = [...new Set(parts.directory.endpoints.map(({ provider }) => provider.service.group))].sort()
      .filter((group) => parts.directory.list(call, routeOf(group)).length > 0);
    if (groups.length === 0) return anyGroup(call);
    const hasUnknownGroup = groups.some((group) => group.includes("*") || group.includes(","));
    if (hasUnknownGroup) throw refusal("no_provider", "To merge, add ?group= to each provider's address");
    stages = new Map(groups.map((group) => [group, stages.get(group) ?? stageFor(routeOf(group))]));
    const results = await Promise.all([...stages.values()].map((stage) => call.branch(stage)))
      .catch((error) => Promise.reject(groups.length > 1 ? mayHaveRun(error) : error));
    return merger(results);
  };
}
