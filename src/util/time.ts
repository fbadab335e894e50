export type Timer = ReturnType<typeof setTimeout>;

/** The monotonic clock behind every deadline and latency, in ms. */
export function now(): number {
  return performance.now();
}

/** Waits for `work`, but no longer than `ms`, and leaves no timer behind. Tells whether the work finished. */
export async function within(ms: number, work: Promise<unknown>): Promise<boolean> {
  let timer: Timer | undefined;
  const late = new Promise<boolean>((resolve) => timer = setTimeout(resolve, Math.max(0, ms), false));
  try {
    return await Promise.race([work.then(() => true), late]);
  } finally {
    clearTimeout(timer);
  }
}

/** The pause before retry number `attempt` (from 0): doubling up to `most`, jittered so that peers spread out. */
export function backoff(attempt: number, first = 100, most = 5000): number {
  return Math.min(most, first * 2 ** attempt) * (0.5 + Math.random() / 2);
}
