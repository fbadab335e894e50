import type { ConsumerMethodOptions } from "../config/options.ts";
import type { Call } from "../invoker/call.ts";
import type { Invocation } from "../invoker/invocation.ts";
import type { Logger } from "../util/logger.ts";
import { RpcError } from "../service/error.ts";
import type { MethodDescriptor } from "../service/method.ts";
import { now } from "../util/time.ts";
import type { TokenBucket } from "../util/token_bucket.ts";
import type { Directory } from "./directory.ts";
import type { ProviderEndpoint } from "./endpoint.ts";
import type { ClusterContext, Endpoint, LoadBalancer, Router } from "../ports/cluster.ts";

/** What the methods of one reference share. */
export interface ClusterParts {
  readonly directory: Directory;
  readonly budget: TokenBucket;
  readonly log: Logger;
  readonly closed: AbortSignal;
  /** Says why a call has nowhere to go. */
  noProvider(): RpcError;
}

export function createClusterContext(
  { directory, budget, log, closed, noProvider }: ClusterParts,
  method: MethodDescriptor,
  settings: ConsumerMethodOptions,
  route: Router,
  balance: LoadBalancer,
): ClusterContext {
  let stuck: Endpoint | undefined;
  let stuckIn: readonly Endpoint[] | undefined;

  function list(call: Invocation): readonly Endpoint[] {
    const endpoints = directory.list(call, route);
    if (endpoints.length === 0) throw noProvider();
    return endpoints;
  }

  function untried(call: Invocation, tried: readonly Endpoint[]): readonly Endpoint[] {
    const isFresh = (endpoint: Endpoint): boolean =>
      !tried.includes(endpoint) && (endpoint as ProviderEndpoint).breakerState !== "open";
    return directory.list(call, (endpoints) => route(endpoints, call).filter(isFresh));
  }

  function select(call: Invocation, tried?: readonly Endpoint[]): Endpoint {
    let endpoints = tried?.length ? untried(call, tried) : undefined;
    if (!endpoints?.length) endpoints = list(call);
    if (stuck && (endpoints === stuckIn || endpoints.includes(stuck))) {
      stuckIn = endpoints;
      return stuck;
    }
    const chosen = endpoints.length === 1 ? endpoints[0] : balance(endpoints, call);
    if (settings.sticky) [stuck, stuckIn] = [chosen, endpoints];
    return chosen;
  }

  function mayRetry(invocation: Invocation, error: unknown): boolean {
    const call = invocation as Call;
    if (!(error instanceof RpcError) || call.cancelled || call.expiresAt <= now()) return false;
    const { code, neverRan } = error;
    // A stream that has been read from cannot be sent again.
    if (!neverRan && (!settings.idempotent || call.input)) return false;
    // No provider did any work for these, so retrying them adds no load.
    if (code === "unavailable" && neverRan) return true;
    if (code === "unavailable" || code === "timeout" || code === "internal") return budget.take();
    // Only another provider could give another answer.
    return (code === "not_found" || code === "limit_exceeded") &&
      directory.endpoints.some((endpoint) => endpoint !== call.endpoint) && (code === "not_found" || budget.take());
  }

  return { method, settings, log, closed, list, select, mayRetry };
}
