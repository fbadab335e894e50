/**
 * Prometheus metrics, reports to a monitor, and the operations endpoint with its health probes. Each is off until it
 * is configured.
 *
 * ```ts
 * import { Bootstrap } from "@dunnart/rpc";
 * import { ops } from "@dunnart/rpc/ops";
 *
 * const app = new Bootstrap().use(ops()).application({ name: "shop", qosPort: 22222 }).metrics();
 * // curl http://127.0.0.1:22222/metrics
 * ```
 *
 * @module
 */
import { type Bootstrap, hostOf } from "../../src/bootstrap/bootstrap.ts";
import { ServiceConfig } from "../../src/bootstrap/configs.ts";
import type { Declared } from "../../src/bootstrap/declarations.ts";
import { collector } from "../../src/observe/collector.ts";
import { metrics, metricsOf } from "../../src/observe/metrics.ts";
import { monitor } from "../../src/observe/monitor.ts";
import { monitorContract, type MonitorReport } from "../../src/observe/report.ts";
import type { Adapter } from "../../src/ports/adapter.ts";
import { type Endpoint, openEndpoint } from "./endpoint.ts";

export type { MethodStatistics, MonitorReport } from "../../src/observe/report.ts";

/** Makes the `metrics` and `monitor` sections and the application's `qos` settings work. */
export function ops(): Adapter {
  return { ports: { features: { metrics, monitor, qos: openEndpoint } } };
}

/**
 * An application's metrics in Prometheus' text format, to serve from a Worker or a server of your own. It is empty
 * before the application starts and after it stops. Throws if metrics are off.
 */
export function metricsText(bootstrap: Bootstrap): string {
  const host = hostOf(bootstrap);
  const { metrics: options } = host.config;
  if (!options || options.enabled === false) throw new TypeError("Metrics are off: add .use(ops()).metrics()");
  return metricsOf(host)?.text() ?? "";
}

/** The address of the operations endpoint while it is open, such as `http://127.0.0.1:22222`. */
export function operationsAddress(bootstrap: Bootstrap): string | undefined {
  return (hostOf(bootstrap).feature("qos") as Endpoint | undefined)?.url;
}

/** The optional settings of {@linkcode monitorCollector}. */
export interface MonitorCollectorOptions {
  /** Sees each report once, to pass it on to your own storage. */
  onReport?(report: MonitorReport): unknown;
}

/** The service that receives `monitor` reports and shows them to `dunnart top`. Give it to `Bootstrap.service`. */
export function monitorCollector(options: MonitorCollectorOptions = {}): Declared<"service"> {
  return new ServiceConfig({ interface: monitorContract(), ref: collector(options.onReport) });
}
