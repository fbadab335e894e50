import { RpcError } from "../../mod.ts";
import { eventually, sleep } from "./wait.ts";

type Method = "lookUp" | "charge";
type Till = Record<Method, (id: number) => Promise<{ id: number; provider: string }>>;

/** Failures beyond this many are counted but not kept. */
const FAILURES_KEPT = 10_000;

export interface LoadOptions {
  /** Calls in flight. @default 8 */
  callers?: number;
  /** The load ends by itself after this many ms. @default 300000 */
  limit?: number;
}

/** Calls both methods in turn, each time with a new id, until it is stopped. */
export function startLoad(till: Till, { callers = 8, limit = 300_000 }: LoadOptions = {}) {
  const report = {
    sent: 0,
    succeeded: 0,
    failed: 0,
    /** Replies that carried another call's id. */
    misdelivered: 0,
    /** The longest that any call took to end, in ms. */
    longest: 0,
    failures: [] as { method: Method; id: number; code: string; message: string }[],
    /** Replies, by provider name. */
    served: new Map<string, number>(),
  };
  const inFlight = new Set<number>();
  let endAt = performance.now() + limit;

  async function call(): Promise<void> {
    const id = ++report.sent;
    const method = id % 2 ? "lookUp" : "charge";
    const startedAt = performance.now();
    inFlight.add(id);
    try {
      const receipt = await till[method](id);
      report.succeeded++;
      if (receipt.id !== id) report.misdelivered++;
      report.served.set(receipt.provider, (report.served.get(receipt.provider) ?? 0) + 1);
    } catch (error) {
      const code = error instanceof RpcError ? error.code : "not an RpcError";
      if (report.failed++ < FAILURES_KEPT) report.failures.push({ method, id, code, message: String(error) });
      // Calls that fail with no I/O would otherwise starve the timers that mend things.
      await sleep(1);
    }
    inFlight.delete(id);
    report.longest = Math.max(report.longest, performance.now() - startedAt);
  }

  const done = Promise.all(Array.from({ length: callers }, async () => {
    while (performance.now() < endAt) await call();
  }));

  /** Waits for the calls that are in flight now, and fails if one hangs. */
  async function settles(): Promise<void> {
    const ids = [...inFlight];
    await eventually(() => ids.every((id) => !inFlight.has(id)), 60_000);
  }

  async function stop() {
    endAt = 0;
    await settles();
    await done;
    return report;
  }

  return {
    report,
    stop,
    settles,
    /** Waits until each of these providers has answered more calls. */
    async reaches(...providers: { name: string }[]) {
      const count = (name: string) => report.served.get(name) ?? 0;
      const targets = providers.map(({ name }) => [name, count(name) + 20] as const);
      await eventually(() => targets.every(([name, target]) => count(name) >= target), 90_000);
    },
    [Symbol.asyncDispose]: async () => void await stop(),
  };
}
