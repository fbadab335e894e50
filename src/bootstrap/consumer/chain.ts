import type { ClusterParts } from "../../cluster/context.ts";
import { mergerName } from "../../cluster/merge.ts";
import { withMock } from "../../cluster/mock.ts";
import { clusterStage, type Policies } from "../../cluster/stage.ts";
import type { Router } from "../../ports/cluster.ts";
import { type Level, merge } from "../../config/levels.ts";
import type { ConsumerMethodOptions } from "../../config/options.ts";
import type { Call, Stage } from "../../invoker/call.ts";
import { chainFilters } from "../../invoker/filters.ts";
import type { Filter, Next } from "../../invoker/invocation.ts";
import type { OutgoingCalls } from "../../invoker/outgoing.ts";
import { type ChainSite, type Feature, intercepted } from "../../ports/feature.ts";
import { ECHO, hasStream, type MethodDescriptor, returnsStream } from "../../service/method.ts";
import { now } from "../../util/time.ts";
import type { ExtensionLookup } from "../../ports/adapter.ts";

/** A stream cannot be sent twice at once, sent later, or replaced by null. */
const UNARY_ONLY: ReadonlySet<string> = new Set(["failsafe", "failback", "forking", "broadcast"]);

/** What the chains of one reference's methods are built from. */
export interface ChainParts extends ClusterParts {
  readonly extensions: ExtensionLookup;
  readonly features: readonly Feature[];
  readonly filters: readonly Filter[];
  readonly router: Router;
  readonly outgoing: OutgoingCalls;
  /** Makes the call in-process, if the service is here. */
  local(call: Call): Promise<unknown> | undefined;
}

/** Takes from a method's levels what does not apply to it. */
export function applicableLevels(levels: readonly Level[], method: MethodDescriptor | undefined): Level[] {
  return levels.map((level) => {
    if (!method || level.level === "method") return level;
    const dropped = {
      ...hasStream(method.kind) && { timeout: undefined },
      ...method === ECHO && { return: undefined, merger: undefined },
    };
    return { ...level, values: { ...level.values, ...dropped } };
  });
}

function policies(extensions: ExtensionLookup, method: MethodDescriptor, settings: ConsumerMethodOptions): Policies {
  const { cluster, loadbalance } = settings;
  const named = extensions.named("clusters", "cluster", cluster!);
  const needsFailover = hasStream(method.kind) && UNARY_ONLY.has(cluster!);
  const merger = mergerName(settings.merger);
  return {
    cluster: needsFailover ? extensions.named("clusters", "cluster", "failover") : named,
    balancer: extensions.named("loadBalancers", "loadbalance", loadbalance!),
    merger: merger ? extensions.named("mergers", "merger", merger) : undefined,
  };
}

/**
 * One method's whole consumer chain: mock > features > deadline > filters > cluster. The mock is outermost, so that it
 * can answer after a timeout; the features are outside the deadline, so that they see every outcome.
 */
export function consumerChain(parts: ChainParts, site: ChainSite, levels: readonly Level[]): Stage {
  const merged = merge<ConsumerMethodOptions>(levels);
  const oneway = merged.return === false && site.method.kind === "unary";
  const method: MethodDescriptor = oneway ? { ...site.method, kind: "oneway" } : site.method;
  // Each strategy has its own default for retries.
  const { retries } = merge<ConsumerMethodOptions>(levels.filter(({ source }) => source !== "default"));
  const settings = { ...merged, retries, idempotent: merged.idempotent ?? method.idempotent };
  const { timeout: configured = 0, actives = 0, mock } = settings;

  const cluster = clusterStage(parts, method, settings, parts.router, policies(parts.extensions, method, settings));
  const dispatch: Stage = (call) => parts.local(call) ?? cluster(call);
  const filtered = parts.filters.length > 0 ? chainFilters(parts.filters, dispatch) : dispatch;
  const observed = intercepted(parts.features, site, (call) => parts.outgoing.guard(call, filtered));
  const mocked = mock ? withMock(mock, method, observed as Next, parts.log) : undefined;

  return (call) => {
    const timeout = call.timeout ?? configured;
    call.method = method;
    call.actives = actives;
    if (timeout > 0) call.expiresAt = Math.min(call.expiresAt, (call.beganAt = now()) + timeout);
    if (!mocked) return observed(call);
    return returnsStream(method.kind) ? mocked(call) : mocked(call).finally(() => call.finish());
  };
}
