import type { Call } from "./call.ts";
import type { FullPeer, Invocation } from "./invocation.ts";
import { type AsyncSnapshot, type AsyncStorage, createAsyncStorage } from "../util/platform.ts";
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

type CallStorage = AsyncStorage<Call | undefined>;

/** Global, because a package of contracts or handlers may bring its own copy of this one. The number is `Call`'s version. */
const STORAGE: unique symbol = Symbol.for("dunnart.context.1");
const shared = globalThis as { [STORAGE]?: CallStorage };
let storage: CallStorage | undefined;

function openStorage(): CallStorage {
  const opened = shared[STORAGE] ?? createAsyncStorage<Call | undefined>() ?? syncStorage();
  // This fails quietly where globals are frozen, and one copy needs no sharing.
  Reflect.defineProperty(shared, STORAGE, { value: opened });
  return opened;
}

/** Runs `work` as part of a call, or of none. It takes its argument this way so that no call needs a closure. */
export function runInContext<A, R>(call: Call | undefined, work: (argument: A) => R, argument: A): R {
  return (storage ??= openStorage()).run(call, work, argument);
}

/** A stream that is produced as part of a call, or of none, whoever reads it. `resume` brings back other stores too. */
export function streamInContext(
  call: Call | undefined,
  items: AsyncIterable<unknown>,
  mapError?: (error: unknown) => unknown,
  resume?: AsyncSnapshot,
): AsyncIterableIterator<unknown> {
  const inCall = <R>(step: () => R): R => runInContext(call, step, undefined);
  return mapStream(items, undefined, mapError, resume ? (step) => resume(() => inCall(step)) : inCall);
}

export function currentCall(): Call | undefined {
  return (storage ??= shared[STORAGE])?.getStore();
}

export function servedCall(): Call & { peer: FullPeer } {
  const call = currentCall();
  if (call) return call as Call & { peer: FullPeer };
  throw new Error(
    "No call is being served here: use RpcContext.current() in a handler, before its first await " +
      "if the runtime has no AsyncLocalStorage",
  );
}

/** Gives a handler the call that it is serving. */
export const RpcContext: {
  /** Throws outside a handler and, on a runtime without `AsyncLocalStorage`, after the handler's first `await`. */
  current(): RpcContext & {
    /** The caller. */
    readonly peer: FullPeer;
    /**
     * Throws an error that sends the caller to another provider, even if the method is not idempotent. Call it only
     * while the handler has done nothing that must not happen twice.
     */
    decline(reason?: string): never;
  };
} = { current: servedCall };
