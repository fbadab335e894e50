/** Dubbo's request metrics. Where one of its names breaks Prometheus' conventions, the nearest that does not is used. */
import type { RpcErrorCode } from "../service/error.ts";
import type { Family, Labels, Sample } from "./prometheus.ts";
import type { Series, Statistics } from "./statistics.ts";

/** Dubbo's kinds of failure. Each code is in exactly one. */
const FAILURES: Record<string, RpcErrorCode[]> = {
  business_failed: ["application"],
  timeout: ["timeout"],
  limit: ["limit_exceeded"],
  failed_network: ["unavailable"],
  failed_service_unavailable: ["no_provider", "not_found"],
  failed_codec: ["serialization", "too_large"],
  unknown_failed: ["invalid_argument", "unauthorized", "cancelled", "internal"],
};

function labelsOf({ service, method }: Series): Labels {
  return { interface: service.key, method, group: service.group, version: service.version };
}

/** Rounded, so that a bound of 0.1 ms does not show a trail of digits. */
function seconds(ms: number): number {
  return Number((ms / 1000).toPrecision(12));
}

function latency(series: Series, bounds: readonly number[]): Sample[] {
  const labels = labelsOf(series);
  let below = 0;
  const limits = bounds.length > 0 ? [...bounds.map((ms) => `${seconds(ms)}`), "+Inf"] : [];
  return [
    ...limits.map((le, i): Sample => [{ ...labels, le }, below += series.buckets[i], "_bucket"]),
    [labels, seconds(series.elapsed), "_sum"],
    [labels, series.finished, "_count"],
  ];
}

function familiesOf(side: Series["side"], { series: both, bounds }: Statistics): Family[] {
  const all = both.filter((series) => series.side === side);
  const family = (name: string, type: Family["type"], help: string, value: (series: Series) => number): Family => (
    { name: `dubbo_${side}_${name}`, type, help, samples: all.map((series) => [labelsOf(series), value(series)]) }
  );
  const failures = (name: string, codes: RpcErrorCode[]): Family =>
    family(
      `${name}_total`,
      "counter",
      `Calls that failed as ${codes.join(" or ")}.`,
      (series) => codes.reduce((sum, code) => sum + (series.failures.get(code) ?? 0), 0),
    );
  return [
    family("requests_total", "counter", "Calls begun.", ({ begun }) => begun),
    family("requests_processing", "gauge", "Calls in flight.", ({ active }) => active),
    family("requests_succeed_total", "counter", "Calls that succeeded.", ({ finished, failed }) => finished - failed),
    family("requests_failed_total", "counter", "Calls that failed for any reason.", ({ failed }) => failed),
    ...Object.entries(FAILURES).map(([kind, codes]) => failures(`requests_${kind}`, codes)),
    ...side === "consumer" ? [failures("invoker_no_available", ["no_provider"])] : [],
    {
      name: `dubbo_${side}_errors_total`,
      type: "counter",
      help: "Failed calls by the code of their RpcError.",
      samples: all.flatMap((series) =>
        [...series.failures].map(([code, count]): Sample => [{ ...labelsOf(series), code }, count])
      ),
    },
    {
      name: `dubbo_${side}_rt_seconds`,
      type: bounds.length > 0 ? "histogram" : "summary",
      help: "The time from the start of a call to its end.",
      samples: all.flatMap((series) => latency(series, bounds)),
    },
  ];
}

export function callMetrics(statistics: Statistics): Family[] {
  return [...familiesOf("provider", statistics), ...familiesOf("consumer", statistics)];
}
