import { now } from "../util/time.ts";
import type { InstanceReports, MonitorReport, MonitorService } from "./report.ts";

/** Keeps the reply to `instances`, which has two reports of each, within the default payload. */
const MAX_ROWS = 20_000;
/** An instance that has stopped or fallen silent stays listed this long past its next report's due time. */
const LINGER = 600_000;

interface Entry extends Omit<InstanceReports, "age"> {
  readonly arrivedAt: number;
}

function rowsOf({ latest, previous }: Entry): number {
  return 1 + Math.max(latest.methods.length, previous?.methods.length ?? 0);
}

function isNewer(report: MonitorReport, other: MonitorReport): boolean {
  if (report.uptime !== other.uptime) return report.uptime > other.uptime;
  // A coarse clock can give an instance's final report, whose interval is 0, the same uptime as the one before.
  return report.interval < other.interval;
}

/** Keeps the last two reports of each instance, in memory. When it is full, the longest silent goes first. */
export function collector(onReport?: (report: MonitorReport) => unknown): MonitorService {
  const entries = new Map<string, Entry>();
  let rows = 0;

  function drop(instance: string): void {
    if (entries.has(instance)) rows -= rowsOf(entries.get(instance)!);
    entries.delete(instance);
  }

  return {
    async collect(report) {
      const previous = entries.get(report.instance)?.latest;
      // A report may be sent twice, or be overtaken by the next.
      if (previous && !isNewer(report, previous)) return;
      const entry = { latest: report, previous, arrivedAt: now() };
      drop(report.instance);
      entries.set(report.instance, entry);
      rows += rowsOf(entry);
      for (const instance of entries.keys()) {
        if (rows <= MAX_ROWS) break;
        drop(instance);
      }
      await onReport?.(report);
    },
    instances() {
      for (const [instance, { latest, arrivedAt }] of entries) {
        if (now() - arrivedAt > latest.interval + LINGER) drop(instance);
      }
      return Promise.resolve(
        Array.from(entries.values(), ({ arrivedAt, ...reports }) => ({ ...reports, age: now() - arrivedAt })),
      );
    },
  };
}
