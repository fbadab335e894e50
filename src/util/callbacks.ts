import { ignore } from "./deferred.ts";

/** Runs someone else's code whose result nobody needs. What it throws, at once or later, goes to `failed`. */
export function runDetached(callback: () => unknown, failed: (error: unknown) => void): void {
  try {
    const result = callback() as PromiseLike<unknown> | undefined;
    if (typeof result?.then === "function") result.then(undefined, failed);
  } catch (error) {
    failed(error);
  }
}

/** Tells an iterator that nobody will read on. Nobody is left to hear of a failure either. */
export function abandon(iterator: AsyncIterator<unknown> | undefined): void {
  runDetached(() => iterator?.return?.(), ignore);
}

/** Waits for `work`. If that fails, it runs `undo` before passing the failure on. */
export async function undoOnFailure(work: Promise<unknown>, undo: () => Promise<void>): Promise<void> {
  try {
    await work;
  } catch (error) {
    await undo();
    throw error;
  }
}
