import type { Call } from "../invoker/call.ts";
import type { Invocation, Next } from "../invoker/invocation.ts";
import { mayHaveRun, RpcError } from "../service/error.ts";
import { failback } from "./failback.ts";
import { isFault, worseOf } from "./failure.ts";
import type { ClusterContext, ClusterFactory, Endpoint } from "../ports/cluster.ts";

function failover(context: ClusterContext): Next {
  async function retry(call: Invocation, tried: Endpoint[], error: unknown): Promise<unknown> {
    const retries = Number((call as Call).sent?.retries ?? context.settings.retries ?? 2);
    let reported = error;
    while (tried.length <= retries && context.mayRetry(call, error)) {
      let endpoint: Endpoint;
      try {
        tried.push(endpoint = context.select(call, tried));
      } catch {
        break; // Why the attempt failed says more than that nobody is left.
      }
      try {
        return await endpoint.invoke(call);
      } catch (failure) {
        reported = worseOf(reported, error = failure);
      }
    }
    throw reported;
  }

  return (call) => {
    try {
      const endpoint = context.select(call);
      return endpoint.invoke(call).catch((error) => retry(call, [endpoint], error));
    } catch (error) {
      return Promise.reject(error);
    }
  };
}

function failfast(context: ClusterContext): Next {
  return async (call) => await context.select(call).invoke(call);
}

function failsafe(context: ClusterContext): Next {
  const once = failfast(context);
  return (call) =>
    once(call).catch((error) => {
      if (!isFault(error)) throw error;
      context.log.warn("failsafe ignored a failure", { service: call.service.key, method: call.method.name, error });
      return null;
    });
}

function forking(context: ClusterContext): Next {
  const { forks = 2, idempotent } = context.settings;
  if (!idempotent) {
    // A cluster set for a whole reference, or by a rule, must not make a method with effects run twice.
    const single = failover(context);
    let warned = false;
    return (call) => {
      if (!warned) {
        warned = true;
        context.log.warn("forking needs idempotent: true; using failover", {
          service: call.service.key,
          method: call.method.name,
        });
      }
      return single(call);
    };
  }
  return (invocation) =>
    new Promise((resolve, reject) => {
      const call = invocation as Call;
      if (call.cancelled) throw call.cancelled;
      let targets = context.list(call);
      if (forks > 0 && forks < targets.length) {
        const chosen: Endpoint[] = [];
        while (chosen.length < forks) chosen.push(context.select(call, chosen));
        targets = [...new Set(chosen)];
      }
      const copies = targets.map(() => call.copy());
      const cancelAll = (reason: RpcError) => copies.forEach((copy) => copy.cancel(reason));
      let running = copies.length;
      let reported: unknown;
      call.onCancel(cancelAll);
      copies.forEach((copy, i) => {
        const settle = (answered: boolean, report: () => void) => {
          copy.finish();
          if (running <= 0 || (--running && !answered)) return;
          running = 0;
          call.offCancel(cancelAll);
          if (copy.replied) Object.assign(call.replyAttachments, copy.replied);
          report();
          cancelAll(new RpcError("cancelled", "Another provider answered first"));
        };
        targets[i].invoke(copy).then((result) => settle(true, () => resolve(result)), (error) => {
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

function available(context: ClusterContext): Next {
  return async (call) => await context.list(call)[0].invoke(call);
}

export const clusters: Record<string, ClusterFactory> = {
  failover,
  failfast,
  failsafe,
  failback,
  forking,
  broadcast,
  available,
};
