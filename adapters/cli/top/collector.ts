/** Activity as the monitor collector tells it. */
import { ANY_MONITOR, monitorContract, type MonitorReport, type MonitorService } from "../../../src/observe/report.ts";
import type { Session } from "../session.ts";
import { type Activity, difference, type Source, type Totals } from "./activity.ts";

/** An instance is taken for lost when this many of its reports are missing, and a little time besides. */
const MISSED = 3, SLACK = 2000;

export async function collectorSource({ given, host, timeout }: Session, side: string): Promise<Source> {
  const [url, token] = [given.text("url"), given.text("token")];
  const { connectTimeout } = host.config.consumer ?? {};
  const settings = { ...ANY_MONITOR, url, token, timeout, connectTimeout, sticky: true };
  const reference = await host.refer(monitorContract(), settings);
  const totalsOf = (report: MonitorReport | undefined): Totals[] =>
    report?.methods.filter((method) => method.side === side).map((method) => ({ ...method, buckets: new Map() })) ?? [];
  return {
    label: "the monitor",
    async read() {
      const activities: Activity[] = [];
      const problems: string[] = [];
      for (const { latest, previous, age } of await (reference.proxy as MonitorService).instances()) {
        const { application, address, instance, uptime, interval } = latest;
        const process = address || instance.slice(0, 8);
        const seconds = Math.max(1, uptime - (previous?.uptime ?? 0)) / 1000;
        const hasStopped = interval === 0;
        if (hasStopped) continue;
        if (age > MISSED * interval + SLACK) {
          problems.push(`${application} ${process}: silent for ${Math.round(age / 1000)}s`);
        } else {
          const methods = difference(totalsOf(latest), totalsOf(previous));
          activities.push({ application, process, seconds, methods });
        }
      }
      return { activities, reached: activities.length, problems };
    },
    close: () => reference.close(),
  };
}
