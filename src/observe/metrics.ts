import type { Feature } from "../ports/feature.ts";
import type { Host } from "../ports/host.ts";
import { callMetrics } from "./call_metrics.ts";
import { formatMetrics } from "./prometheus.ts";
import { StateMetrics } from "./state_metrics.ts";
import { Statistics } from "./statistics.ts";

const BUCKETS_MS = [0.1, 0.25, 0.5, 1, 2.5, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000];
const MAX_BUCKETS = 64;

interface Metrics extends Feature {
  readonly statistics: Statistics;
  text(): string;
}

export function metricsOf(host: Host): Metrics | undefined {
  return host.feature("metrics") as Metrics | undefined;
}

export function metrics(host: Host): Metrics {
  const { enabled = true, bucketsMs = BUCKETS_MS } = host.config.metrics?.histogram ?? {};
  if (enabled && !(bucketsMs.length >= 1 && bucketsMs.length <= MAX_BUCKETS)) {
    throw new TypeError(`metrics.histogram.bucketsMs must have 1 to ${MAX_BUCKETS} bounds, got ${bucketsMs.length}`);
  }
  const statistics = new Statistics(enabled ? bucketsMs : []);
  const state = new StateMetrics(host);
  return {
    statistics,
    intercept: (site, next) => statistics.intercept(site, next),
    text: () =>
      formatMetrics([...callMetrics(statistics), ...state.families()], { application_name: host.application.name }),
    close: () => state.close(),
  };
}
