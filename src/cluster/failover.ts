import type { Call } from "../invoker/call.ts";
import type { Invocation, Next } from "../invoker/invocation.ts";
import type { Endpoint } from "../ports/cluster.ts";
import { isDeclined } from "../service/error.ts";
import type { StrategyContext } from "./context.ts";
import { ProviderEndpoint } from "./endpoint.ts";
import { worseOf } from "./failure.ts";

/** Tries again on other providers, where that is safe. */
export function failover(context: StrategyContext): Next {
  const { retries = 2, idempotent } = context.settings;
  const mayBackUp = idempotent && context.method.kind === "unary";

  function hasRetryLeft(call: Invocation, tried: readonly Endpoint[]): boolean {
    return tried.length <= Number((call as Call).sent?.retries ?? retries);
  }

  /** Sends the call to the last of `tried`. */
  function attempt(call: Invocation, tried: Endpoint[]): Promise<unknown> {
    return mayBackUp && hasRetryLeft(call, tried)
      ? context.invokeWithBackup(call, tried)
      : tried[tried.length - 1].invoke(call);
  }

  function nextEndpoint(call: Invocation, tried: readonly Endpoint[], error: unknown): Endpoint | undefined {
    if (!hasRetryLeft(call, tried) || !context.mayRetry(call, error)) return;
    try {
      const endpoint = context.select(call, tried);
      return isDeclined(error) && tried.includes(endpoint) ? undefined : endpoint;
    } catch {
      // Why the attempt failed says more than that nobody is left.
      return;
    }
  }

  async function recover(call: Invocation, tried: Endpoint[], error: unknown): Promise<unknown> {
    let reported: unknown;
    while (true) {
      try {
        return await context.redirect(call, tried, error);
      } catch (failure) {
        reported = worseOf(reported, error = failure);
      }
      const endpoint = nextEndpoint(call, tried, error);
      if (!endpoint) throw reported;
      tried.push(endpoint);
      try {
        return await attempt(call, tried);
      } catch (failure) {
        error = failure;
      }
    }
  }

  function attemptAndRecover(call: Invocation, tried: Endpoint[]): Promise<unknown> {
    return attempt(call, tried).catch((error) => recover(call, tried, error));
  }

  const recoverFrom = (call: Invocation, first: Endpoint, error: unknown): Promise<unknown> =>
    recover(call, [first], error);

  return (call) => {
    try {
      const first = context.select(call);
      const isSingle = !mayBackUp && first instanceof ProviderEndpoint;
      return isSingle ? first.invokeOr(call, recoverFrom) : attemptAndRecover(call, [first]);
    } catch (error) {
      return Promise.reject(error);
    }
  };
}
