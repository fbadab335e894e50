export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** Polls until `check` neither throws nor returns false, and gives what it returned. */
export async function eventually<T>(check: () => T | Promise<T>, ms = 20_000): Promise<T> {
  const giveUpAt = Date.now() + ms;
  while (true) {
    try {
      const result = await check();
      if (result === false) throw new Error(`Still false after ${ms} ms: ${check}`);
      return result;
    } catch (error) {
      if (Date.now() > giveUpAt) throw error;
      await sleep(10);
    }
  }
}

/** A loopback port that was free a moment ago. */
export function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}
