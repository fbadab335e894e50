import type { Call } from "../invoker/call.ts";
import type { Next } from "../invoker/invocation.ts";
import { RpcError } from "../service/error.ts";
import { throttledWarning } from "../util/throttled_log.ts";
import { now, type Timer } from "../util/time.ts";
import type { Endpoint } from "../ports/cluster.ts";
import { deliver, type StrategyContext } from "./context.ts";
import { isFault, mayPass, neverRan } from "./failure.ts";

const PERIOD = 5000;

/** How to abandon each kept call, by reference, so that the bound holds when a rule rebuilds the chains. */
const backlogs = new WeakMap<AbortSignal, Set<() => void>>();

function backlogOf(closed: AbortSignal): Set<() => void> {
  if (!backlogs.has(closed)) {
    backlogs.set(closed, new Set());
    closed.addEventListener("abort", () => backlogs.get(closed)!.forEach((abandon) => abandon()));
  }
  return backlogs.get(closed)!;
}

/** Answers a failure with null, and sends the call again in the background where that is safe. */
export function failback(context: StrategyContext): Next {
  const { retries = 3, failbacktasks = 100, timeout = 1000, idempotent } = context.settings;
  const backlog = backlogOf(context.closed);
  const maySendAgain = (error: unknown): boolean => mayPass(error) && (idempotent || neverRan(error));
  const warn = throttledWarning(context.log, "failback gave up on a call");

  async function keep(call: Call, error: unknown, last: Endpoint | undefined): Promise<void> {
    let timer: Timer | undefined;
    let wake: (() => void) | undefined;
    const abandon = () => {
      clearTimeout(timer);
      call.cancel(new RpcError("cancelled", "The reference was destroyed"));
      wake?.();
    };
    let left = backlog.size < failbacktasks ? retries : 0;
    backlog.add(abandon);
    while (left-- > 0 && !context.closed.aborted && maySendAgain(error)) {
      await new Promise<void>((resolve) => timer = setTimeout(wake = resolve, PERIOD));
      if (context.closed.aborted) break;
      call = call.copy();
      call.expiresAt = timeout > 0 ? now() + timeout : Infinity;
      call.watchDeadline();
      try {
        last = context.select(call, last && [last]);
        await deliver(context, call, last);
        return void backlog.delete(abandon);
      } catch (failure) {
        error = failure;
      } finally {
        call.finish();
      }
    }
    backlog.delete(abandon);
    warn(error instanceof RpcError ? error.code : "", { service: call.service.key, method: call.method.name, error });
  }

  return async (call) => {
    let endpoint: Endpoint | undefined;
    try {
      endpoint = context.select(call);
      return await deliver(context, call, endpoint);
    } catch (error) {
      if (!isFault(error)) throw error;
      keep((call as Call).copy(), error, endpoint);
      return null;
    }
  };
}
