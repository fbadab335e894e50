/** From two readings of running totals to rates, and from rates to rows. */

/** The totals of one method in one process. */
export interface Totals {
  readonly service: string;
  readonly method: string;
  calls: number;
  failures: number;
  /** In ms. */
  elapsed: number;
  active: number;
  /** Calls that took at most each bound, in ms. */
  readonly buckets: Map<number, number>;
}

/** What one process did in a period. */
export interface Activity {
  readonly application: string;
  /** Its address, or else what tells it from others. */
  readonly process: string;
  readonly seconds: number;
  readonly methods: readonly Totals[];
}

export interface Source {
  readonly label: string;
  /** `reached` counts the processes that could be read, and `problems` tells of the others. */
  read(): Promise<{ activities: Activity[]; reached: number; problems: string[] }>;
  close(): Promise<void>;
}

export interface Row {
  readonly service: string;
  readonly method?: string;
  /** Absent in the sum over a service's processes. */
  readonly application?: string;
  readonly process?: string;
  readonly callsPerSecond: number;
  readonly errorsPerSecond: number;
  readonly meanMs?: number;
  readonly p99Ms?: number;
  readonly active: number;
}

export function keyOf({ service, method }: { service: string; method: string }): string {
  return JSON.stringify([service, method]);
}

export function difference(latest: readonly Totals[], previous: readonly Totals[]): Totals[] {
  const before = new Map(previous.map((totals) => [keyOf(totals), totals]));
  return latest.map((now) => {
    const then = before.get(keyOf(now));
    const hasRestarted = then && (then.calls > now.calls || then.failures > now.failures);
    if (!then || hasRestarted) return now;
    return {
      ...now,
      calls: now.calls - then.calls,
      failures: now.failures - then.failures,
      elapsed: now.elapsed - then.elapsed,
      buckets: new Map([...now.buckets].map(([bound, count]) => [bound, count - (then.buckets.get(bound) ?? 0)])),
    };
  });
}

/** Interpolates within a bucket, as Prometheus does, over the bounds that all parts have. */
function quantile(share: number, parts: readonly Totals[], calls: number): number | undefined {
  const bounds = [...parts[0].buckets.keys()].filter((bound) => parts.every(({ buckets }) => buckets.has(bound)));
  let [lower, below] = [0, 0];
  for (const bound of bounds.sort((a, b) => a - b)) {
    const count = parts.reduce((sum, { buckets }) => sum + buckets.get(bound)!, 0);
    if (count >= share * calls) {
      return bound === Infinity
        ? lower || undefined
        : lower + (bound - lower) * (share * calls - below) / (count - below);
    }
    [lower, below] = [bound, count];
  }
}

type Part = Totals & Omit<Activity, "methods">;

function sum(parts: readonly Part[]): Omit<Row, "service"> {
  const total = (of: (part: Part) => number): number => parts.reduce((sum, part) => sum + of(part), 0);
  const calls = total((part) => part.calls);
  return {
    callsPerSecond: total((part) => part.calls / part.seconds),
    errorsPerSecond: total((part) => part.failures / part.seconds),
    ...calls > 0 && { meanMs: total((part) => part.elapsed) / calls, p99Ms: quantile(0.99, parts, calls) },
    active: total((part) => part.active),
  };
}

function grouped(parts: readonly Part[], key: (part: Part) => string): Part[][] {
  const groups = new Map<string, Part[]>();
  for (const part of parts) if (!groups.get(key(part))?.push(part)) groups.set(key(part), [part]);
  return [...groups.keys()].sort().map((name) => groups.get(name)!);
}

/** A row for each service, or each method in use, in each process, after their sum where there are several. */
export function rowsOf(activities: readonly Activity[], byMethod: boolean): Row[] {
  const parts = activities.flatMap(({ methods, ...who }) => methods.map((totals) => ({ ...totals, ...who })));
  return grouped(parts, (part) => byMethod ? keyOf(part) : part.service).flatMap((all): Row[] => {
    if (byMethod && all.every(({ calls, active }) => calls + active === 0)) return [];
    const what = { service: all[0].service, ...byMethod && { method: all[0].method } };
    const each = grouped(all, (part) => `${part.application} ${part.process}`)
      .map((own) => ({ ...what, application: own[0].application, process: own[0].process, ...sum(own) }));
    return each.length > 1 ? [{ ...what, ...sum(all) }, ...each] : each;
  });
}
