import { ignore } from "../../util.ts";

/** Makes a function that runs `work`, never twice at once. All who ask during one run share the next, and its outcome. */
export function serially(work: () => Promise<void>): () => Promise<void> {
  let last: Promise<void> = Promise.resolve();
  let queued: Promise<void> | undefined;
  return () => {
    if (queued) return queued;
    queued = last.then(() => {
      queued = undefined;
      return work();
    });
    last = queued.catch(ignore);
    return queued;
  };
}
