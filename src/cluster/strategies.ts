import type { Call } from "../invoker/call.ts";
import type { Invocation, Next } from "../invoker/invocation.ts";
import { mayHaveRun, RpcError } from "../service/error.ts";
import type { ClusterContext, ClusterFactory, Endpoint } from "../ports/cluster.ts";
import { throttledWarning } from "../util/throttled_log.ts";
import { deliver, type StrategyContext } from "./context.ts";
import { failback } from "./failback.ts";
import { failover } from "./failover.ts";
import { isFault, worseOf } from "./failure.ts";

function failfast(context: StrategyContext): Next {
  return async (call) => await deliver(context, call, context.select(call));
}

function failsafe(context: StrategyContext): Next {
  const once = failfast(context);
  const warn = throttledWarning(context.log, "failsafe ignored a failure");
  return (call) =>
    once(call).catch((error) => {
      if (!isFault(error)) throw error;
      warn(error.code, { service: call.service.key, method: call.method.name, error });
      return null;
    });
}

/** A cluster set for a whole reference, or by a rule, must not make a method with effects run twice. */
function failoverInsteadOfForking(context: StrategyContext): Next {
  const single = failover(context);
  let warned = false;
  return (call) => {
    if (!warned) {
      warned = true;
      const fields = { service: call.service.key, method: call.method.name };
      context.log.warn("forking needs idempotent: true; using failover", fields);
    }
    return single(call);
  };
}

function forking(context: StrategyContext): Next {
  const { forks = 2, idempotent } = context.settings;
  if (!idempotent) return failoverInsteadOfForking(context);

  function targetsOf(call: Invocation): readonly Endpoint[] {
    const all = context.candidates(call);
    if (forks <= 0 || forks >= all.length) return all;
    const chosen: Endpoint[] = [];
    while (chosen.length < forks) chosen.push(context.select(call, chosen));
    return [...new Set(chosen)];
  }

  return (invocation) =>
    new Promise((resolve, reject) => {
      const call = invocation as Call;
      if (call.cancelled) throw call.cancelled;
      const targets = targetsOf(call);
      const copies = targets.map(() => call.copy());
      const cancelAll = (reason: RpcError) => copies.forEach((copy) => copy.cancel(reason));
      let running = copies.length;
      let decided = false;
      let reported: unknown;
      call.onCancel(cancelAll);
      copies.forEach((copy, i) => {
        const settle = (answered: boolean, report: () => void) => {
          copy.finish();
          const wasLast = --running === 0;
          if (decided || !(answered || wasLast)) return;
          decided = true;
          call.offCancel(cancelAll);
          if (copy.replied) Object.assign(call.replyAttachments, copy.replied);
          report();
          cancelAll(new RpcError("cancelled", "Another provider answered first"));
        };
        deliver(context, copy, targets[i]).then((result) => settle(true, () => resolve(result)), (error) => {
          reported = worseOf(reported, error);
          settle(error?.code === "application", () => reject(reported));
        });
      });
    });
}

function broadcast(context: ClusterContext): Next {
  const { broadcastFailPercent = 100 } = context.settings;
  return async (call) => {
    const targets = context.list(call);
    let result: unknown;
    let reported: unknown;
    let failures = 0;
    let ran = false;
    for (const endpoint of targets) {
      if ((call as Call).cancelled) throw (call as Call).cancelled;
      try {
        result = await endpoint.invoke(call);
        ran = true;
      } catch (error) {
        reported = worseOf(reported, error);
        if (++failures * 100 >= targets.length * broadcastFailPercent || (call as Call).finished) break;
      }
    }
    if (!failures) return result;
    throw ran ? mayHaveRun(reported) : reported;
  };
}

function available(context: StrategyContext): Next {
  return async (call) => await deliver(context, call, context.selectFirst(call));
}

const strategies: Record<string, (context: StrategyContext) => Next> = {
  failover,
  failfast,
  failsafe,
  failback,
  forking,
  broadcast,
  available,
};

/** Every strategy is given a `StrategyContext`, of which users' own see only the `ClusterContext`. */
export const clusters = strategies as Record<string, ClusterFactory>;
