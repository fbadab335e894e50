export type Timer = ReturnType<typeof setTimeout>;

/** The longest delay that timers take. With a longer one they fire at once. */
export const LONGEST_DELAY: number = 2 ** 31 - 1;

function validDelay(ms: number): number {
  return Math.min(LONGEST_DELAY, Math.max(0, ms));
}

/** The monotonic clock behind every deadline and latency, in ms. */
export function now(): number {
  return performance.now();
}

const real = { now: performance.now, setTimeout, clearTimeout };

/**
 * Sets a timer that keeps pace with `now()`, and gives the function that cancels it. A user's test may fake timers and
 * leave the clock real, and a timer that never fires would then look like a blocked event loop.
 */
export function timerOnClock(callback: () => void, ms: number): () => void {
  const { setTimeout, clearTimeout } = performance.now === real.now ? real : globalThis;
  const timer = setTimeout(callback, ms);
  return () => clearTimeout(timer);
}

/** Calls back at a time on the `now()` clock. */
export function timerAt(time: number, callback: () => void): Timer {
  return setTimeout(callback, validDelay(Math.ceil(time - now())));
}

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, validDelay(ms)));
}

/** Waits for `work`, but no longer than `ms`, and leaves no timer behind. Tells whether the work finished. */
export async function within(ms: number, work: Promise<unknown>): Promise<boolean> {
  let timer: Timer | undefined;
  const late = new Promise<boolean>((resolve) => timer = setTimeout(resolve, validDelay(ms), false));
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
