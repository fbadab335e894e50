import { RpcError } from "../service/error.ts";
import type { Call } from "./call.ts";

/** The calls in flight on one signal. They share one listener, because Node warns of a leak at the eleventh. */
interface Watch {
  readonly calls: Set<Call>;
  readonly listener: () => void;
}

const watches = new WeakMap<AbortSignal, Watch>();

function cancel(call: Call, signal: AbortSignal): void {
  call.cancel(new RpcError("cancelled", "The call was cancelled", { cause: signal.reason }));
}

/** Cancels a call if the signal fires before it has finished. */
export function cancelOnAbort(call: Call, signal: AbortSignal): void {
  if (signal.aborted) return cancel(call, signal);
  const { calls, listener } = watches.get(signal) ?? watch(signal);
  if (calls.size === 0) signal.addEventListener("abort", listener);
  calls.add(call);
  call.onFinish(() => {
    calls.delete(call);
    if (calls.size === 0) signal.removeEventListener("abort", listener);
  });
}

function watch(signal: AbortSignal): Watch {
  const calls = new Set<Call>();
  const made = { calls, listener: () => [...calls].forEach((call) => cancel(call, signal)) };
  watches.set(signal, made);
  return made;
}
