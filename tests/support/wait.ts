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

// Above the product's default ports, and below the range that systems draw on for port 0 and for outgoing connections.
const FIRST_PORT = 23_000, PORTS = 9000;
/** The ports in a reserved block. The first is held open, to show other processes that the block is taken. */
const BLOCK = 250;
let nextPort = Deno.pid * 97;

function listenIfFree(port: number): Deno.Listener | undefined {
  try {
    return Deno.listen({ hostname: "127.0.0.1", port });
  } catch (error) {
    if (!(error instanceof Deno.errors.AddrInUse)) throw error;
  }
}

/** A block of ports for `freePort` in the processes that are given `env`, so that others at work cannot draw them. */
export function reservePorts(): Disposable & { env: Record<string, string> } {
  for (let first = FIRST_PORT; first < FIRST_PORT + PORTS; first += BLOCK) {
    const marker = listenIfFree(first);
    if (marker) return { env: { TEST_PORT_BLOCK: `${first}` }, [Symbol.dispose]: () => marker.close() };
  }
  throw new Error(`All ${PORTS / BLOCK} blocks of test ports are taken: run fewer jobs at once`);
}

/** A loopback port that is free, and stays free while the test's server is not yet, or no longer, listening on it. */
export function freePort(): number {
  const block = Deno.env.get("TEST_PORT_BLOCK");
  const [first, count] = block ? [Number(block), BLOCK] : [FIRST_PORT, PORTS];
  for (let tries = 0; tries < count; tries++) {
    const listener = listenIfFree(first + nextPort++ % count);
    listener?.close();
    if (listener) return (listener.addr as Deno.NetAddr).port;
  }
  throw new Error(`No loopback port is free from ${first} to ${first + count - 1}`);
}
