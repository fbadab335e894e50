import type { ConsumerMethodOptions } from "../config/options.ts";
import { type Call, ORIGIN } from "../invoker/call.ts";
import type { Invocation } from "../invoker/invocation.ts";
import type { ClusterContext, Endpoint, LoadBalancer, Router } from "../ports/cluster.ts";
import { RpcError } from "../service/error.ts";
import type { MethodDescriptor } from "../service/method.ts";
import type { Logger } from "../util/logger.ts";
import { now } from "../util/time.ts";
import type { TokenBucket } from "../util/token_bucket.ts";
import { BackedAttempt, type BackupParts } from "./backup.ts";
import type { Directory } from "./directory.ts";
import { ProviderEndpoint } from "./endpoint.ts";
import { hashKeyOf } from "./hash_ring.ts";
import { isMismatch, Redirector } from "./redirect.ts";
import { isNoneOf, Selector } from "./selector.ts";

/** What the methods of one reference share. */
export interface ClusterParts {
  readonly directory: Directory;
  readonly budget: TokenBucket;
  readonly log: Logger;
  readonly closed: AbortSignal;
  /** Says why a call has nowhere to go. */
  noProvider(): RpcError;
}

/** What the built-in strategies work with. */
export interface StrategyContext extends ClusterContext {
  /** Like `list`, but without outliers unless only they are left. */
  candidates(call: Invocation): readonly Endpoint[];
  /** Like `select`, but takes the first provider where that asks the balancer. */
  selectFirst(call: Invocation): Endpoint;
  /**
   * Goes on from an attempt on the last of `tried`. If `error` says that the call does not fit that provider's contract,
   * it looks for one that it fits, which takes that place in `tried`. Otherwise it rejects with `error`.
   */
  redirect(call: Invocation, tried: Endpoint[], error: unknown): Promise<unknown>;
  /** Sends an idempotent call to the last of `tried`, and to one more provider, which it adds, if that one is silent. */
  invokeWithBackup(call: Invocation, tried: Endpoint[]): Promise<unknown>;
}

/** Sends a call once: to this endpoint or, if its contract refuses the call, to one whose contract takes it. */
export function deliver(context: StrategyContext, call: Invocation, endpoint: Endpoint): Promise<unknown> {
  return endpoint.invoke(call).catch((error) => {
    if (!isMismatch(error)) throw error;
    return context.redirect(call, [endpoint], error);
  });
}

export function createClusterContext(
  { directory, budget, log, closed, noProvider }: ClusterParts,
  method: MethodDescriptor,
  settings: ConsumerMethodOptions,
  route: Router,
  balance: LoadBalancer,
): StrategyContext {
  const options = { directory, method, route, balance, sticky: !!settings.sticky, noProvider };
  const selector = new Selector(options);
  let inOrder: Selector | undefined;
  const redirector = new Redirector((call, accepts) => selector.another(call, accepts));
  const stats = directory.methods.of(method.name);
  stats.keyOf = hashKeyOf(balance);

  const backupParts: BackupParts = {
    alarms: directory.alarms,
    stats,
    spare(call, tried) {
      const isUntried = isNoneOf(tried);
      const spare = selector.another(call, (endpoint) => endpoint.connection !== "down" && isUntried(endpoint));
      return spare && budget.take() ? spare : undefined;
    },
  };

  function invokeWithBackup(call: Call, tried: ProviderEndpoint[]): Promise<unknown> {
    const backupIsPossible = directory.size > 1 && call.expiresAt !== Infinity && !closed.aborted;
    const first: Endpoint = tried[tried.length - 1];
    if (!backupIsPossible || !(first instanceof ProviderEndpoint)) return first.invoke(call);
    return new BackedAttempt(backupParts, call, tried).run();
  }

  function mayRetry(invocation: Invocation, error: unknown): boolean {
    // A user's strategy may pass a changed copy, whose state is that of the call it came from.
    const call = (invocation as Call)[ORIGIN];
    if (!(error instanceof RpcError) || call.cancelled || call.expiresAt <= now()) return false;
    const { code, neverRan } = error;
    // A stream that has been read from cannot be sent again.
    if (!neverRan && (!settings.idempotent || call.input)) return false;
    const hasOtherProvider = (): boolean => directory.endpoints.some((endpoint) => endpoint !== call.endpoint);
    switch (code) {
      case "unavailable":
        // A call that never ran cost no provider any work, so retrying it adds no load.
        return neverRan || budget.take();
      case "timeout":
      case "internal":
        return budget.take();
      case "not_found":
        return hasOtherProvider();
      case "limit_exceeded":
        return hasOtherProvider() && budget.take();
      default:
        return false;
    }
  }

  return {
    method,
    settings,
    log,
    closed,
    list: (call) => selector.list(call),
    candidates: (call) => selector.candidates(call),
    select: (call, tried) => selector.select(call, tried),
    selectFirst: (call) => (inOrder ??= new Selector({ ...options, balance: (all) => all[0] })).select(call),
    mayRetry,
    redirect: (call, tried, error) => redirector.redirect(call as Call, tried as ProviderEndpoint[], error),
    invokeWithBackup: invokeWithBackup as StrategyContext["invokeWithBackup"],
  };
}
