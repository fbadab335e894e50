import type { MonitorOptions, ReferenceSettings } from "../config/options.ts";
import { formatAddress } from "../ports/address.ts";
import type { Feature } from "../ports/feature.ts";
import type { OwnReference } from "../ports/backend_host.ts";
import type { Host } from "../ports/host.ts";
import { withOptions } from "../invoker/proxy.ts";
import { now, type Timer, within } from "../util/time.ts";
import { metricsOf } from "./metrics.ts";
import { ANY_MONITOR, MAX_NAME, monitorContract, type MonitorReport, type MonitorService } from "./report.ts";
import { Statistics } from "./statistics.ts";

const INTERVAL = 60_000;
const TIMEOUT = 5000;
/** The longest that the last report may hold up a stop. */
const LAST_REPORT_WAIT = 1000;

function collectorAddress({ address, protocol }: MonitorOptions, host: Host): ReferenceSettings {
  if (!address) {
    if (host.registries.length > 0) return { protocol: protocol === "registry" ? undefined : protocol };
    throw new TypeError("Cannot find the monitor: set monitor.address, or add a registry");
  }
  if (protocol === "registry") throw new TypeError('Set monitor.address or monitor.protocol "registry", not both');
  return { url: protocol && !address.includes("://") ? `${protocol}://${address}` : address };
}

function firstAddress({ services }: Host): string | undefined {
  const [record] = [...services].flatMap(({ records }) => records);
  return record && formatAddress(record.address);
}

/** Sends running totals, so that nothing is queued while the collector is away and nothing is lost either. */
export function monitor(host: Host): Feature {
  const options = host.config.monitor ?? {};
  const { interval = INTERVAL } = options;
  const shared = metricsOf(host)?.statistics;
  const statistics = shared ?? new Statistics([]);
  const instance = crypto.randomUUID();
  const began = now();
  let reference: OwnReference | undefined;
  let timer: Timer | undefined;
  let sending = false;
  let unreachable = false;
  const givenUp = new AbortController();
  let address = "";

  async function send(nextIn: number): Promise<void> {
    const called = statistics.series.filter(({ begun }) => begun > 0);
    address = firstAddress(host) ?? address;
    const report: MonitorReport = {
      v: 1,
      application: host.application.name.slice(0, MAX_NAME),
      instance,
      address: address.slice(0, MAX_NAME),
      uptime: now() - began,
      interval: nextIn,
      methods: called.map(({ side, service, method, finished, failed, elapsed, slowest, active }) => ({
        side,
        service: service.key.slice(0, MAX_NAME),
        method: method.slice(0, MAX_NAME),
        calls: finished,
        failures: failed,
        elapsed,
        slowest,
        active,
      })),
    };
    for (const series of called) series.slowest = 0;
    sending = true;
    try {
      await withOptions(reference!.proxy as MonitorService, { signal: givenUp.signal }).collect(report);
      if (unreachable) host.log.info("The monitor is back");
      unreachable = false;
    } catch (error) {
      called.forEach((series, i) => series.slowest = Math.max(series.slowest, report.methods[i].slowest));
      if (!unreachable) {
        host.log.warn("Cannot report to the monitor; the next report that arrives makes up for it", { error });
      }
      unreachable = true;
    } finally {
      sending = false;
    }
  }

  return {
    intercept: (site, next) => shared ? next : statistics.intercept(site, next),
    async started() {
      const settings = {
        ...collectorAddress(options, host),
        ...ANY_MONITOR,
        check: false,
        sticky: true,
        timeout: TIMEOUT,
      };
      reference = await host.refer(monitorContract(), settings);
      // Services are gone by the last report, which may also be the first.
      address = firstAddress(host) ?? "";
      timer = setInterval(() => sending || send(interval), interval);
    },
    async close() {
      clearInterval(timer);
      if (!reference) return;
      await within(LAST_REPORT_WAIT, send(0));
      givenUp.abort();
      await reference.close();
    },
  };
}
