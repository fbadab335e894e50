import type { Call } from "./call.ts";
import type { Invocation } from "./invocation.ts";
import { type AsyncStorage, createAsyncStorage } from "../util/platform.ts";
import { mapStream } from "./stream.ts";

/** The call that a handler is serving: its signal, deadline, attachments, peer and reply attachments. */
export type RpcContext = Omit<Invocation, "args" | "input">;

/** Holds a value only while `run` is on the stack, so that one call can never see another's. */
function syncStorage<T>(): AsyncStorage<T> {
  let current: T | undefined;
  return {
    getStore: () => current,
    run(store, work, argument) {
      const outer = current;
      current = store;
      try {
        return work(argument);
      } finally {
        current = outer;
      }
    },
  };
}

let storage: AsyncStorage<Call | undefined> | undefined;

/** Runs `work` as part of a call, or of none. It takes its argument this way so that no call needs a closure. */
export function runInContext<A, R>(call: Call | undefined, work: (argument: A) => R, argument: A): R {
  return (storage ??= createAsyncStorage() ?? syncStorage()).run(call, work, argument);
}

/** A stream that is produced as part of a call, or of none, whoever reads it. */
export function streamInContext(
  call: Call | undefined,
  items: AsyncIterable<unknown>,
  mapError?: (error: unknown) => unknown,
): AsyncIterableIterator<unknown> {
  return mapStream(items, undefined, mapError, (step) => runInContext(call, step, undefined));
}

export function currentCall(): Call | undefined {
  return storage?.getStore();
}

/** Gives a handler the call that it is serving. */
export const RpcContext: {
  /** Throws outside a handler and, on a runtime without `AsyncLocalStorage`, after the handler's first `await`. */
  current(): RpcContext & {
    /**
     * Throws an error that sends the caller to another provider, even if the method is not idempotent. Call it only
     * while the handler has done nothing that must not happen twice.
     */
    decline(reason?: string): never;
  };
} = {
  current() {
    const call = currentCall();
    if (call) return call;
    throw new Error(
      "No call is being served here: use RpcContext.current() in a handler, before its first await " +
        "if the runtime has no AsyncLocalStorage",
    );
  },
};
