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

// Below the range that systems draw on for port 0 and for outgoing connections, so neither can take one of these.
const FIRST_PORT = 20_000, PORTS = 12_000;
let nextPort = Deno.pid * 97;

/** A loopback port that is free, and stays free while the test's server is not yet, or no longer, listening on it. */
export function freePort(): number {
  for (let tries = 0; tries < PORTS; tries++) {
    const port = FIRST_PORT + nextPort++ % PORTS;
    try {
      Deno.listen({ hostname: "127.0.0.1", port }).close();
      return port;
    } catch (error) {
      if (!(error instanceof Deno.errors.AddrInUse)) throw error;
    }
  }
  throw new Error(`No loopback port is free from ${FIRST_PORT} to ${FIRST_PORT + PORTS - 1}`);
}
