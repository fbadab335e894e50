import type { Stage } from "../invoker/call.ts";
import type { ChainSite } from "../ports/feature.ts";
import type { RpcErrorCode } from "../service/error.ts";
import { ECHO, type ServiceId, serviceId } from "../service/method.ts";
import { now } from "../util/time.ts";
import { failureOf } from "./outcome.ts";

/** The methods that are told apart. A gateway's callers choose its generic references, so those get a smaller share. */
export const MAX_SERIES = 4096;
const MAX_GENERIC_SERIES = 256;

const OTHER = "(other)";

/** The running totals of one method on one side. */
export class Series {
  readonly side: ChainSite["side"];
  readonly service: ServiceId;
  readonly method: string;
  /** Finished calls by latency: one count for each bound, then one for the rest. */
  readonly buckets: Float64Array;
  readonly failures: Map<RpcErrorCode, number> = new Map();
  begun = 0;
  finished = 0;
  /** In ms, over all finished calls. */
  elapsed = 0;
  /** In ms, since the monitor last reset it. */
  slowest = 0;

  constructor(side: ChainSite["side"], service: ServiceId, method: string, bounds: number) {
    this.side = side;
    this.service = service;
    this.method = method;
    this.buckets = new Float64Array(bounds + 1);
  }

  get active(): number {
    return this.begun - this.finished;
  }

  get failed(): number {
    return [...this.failures.values()].reduce((sum, count) => sum + count, 0);
  }
}

/** Counts an application's calls. A series outlives its chains, which exist for each protocol and are often rebuilt. */
export class Statistics {
  /** The upper bounds of the latency buckets, in ms, ascending. */
  readonly bounds: readonly number[];
  readonly #series = new Map<string, Series>();
  #generic = 0;

  constructor(bounds: readonly number[]) {
    this.bounds = [...new Set(bounds)].sort((a, b) => a - b);
  }

  get series(): Series[] {
    return [...this.#series.values()];
  }

  /** Listens for the call's end, which costs no promise and also covers streams and replies that cannot be sent. */
  intercept(site: ChainSite, next: Stage): Stage {
    // Every reference has this probe, generic ones too, and it is no part of a service's traffic.
    if (site.method === ECHO) return next;
    const series = this.#seriesOf(site);
    const { buckets, failures } = series;
    const bounds = Float64Array.from([...this.bounds, Infinity]);
    return (call) => {
      const began = call.beganAt || now();
      series.begun++;
      call.onFinish((error) => {
        const time = now();
        const elapsed = time - began;
        let bucket = 0;
        while (elapsed > bounds[bucket]) bucket++;
        buckets[bucket]++;
        series.finished++;
        series.elapsed += elapsed;
        if (elapsed > series.slowest) series.slowest = elapsed;
        const code = failureOf(call, error, time);
        if (code) failures.set(code, (failures.get(code) ?? 0) + 1);
      });
      return next(call);
    };
  }

  #seriesOf({ side, service, method, generic }: ChainSite): Series {
    let name = generic ? "$invoke" : method.name;
    const key = (): string => JSON.stringify([side, service.key, name]);
    const full = this.#series.size >= MAX_SERIES || (generic && this.#generic >= MAX_GENERIC_SERIES);
    if (full && !this.#series.has(key())) [service, name] = [serviceId(OTHER), OTHER];
    let series = this.#series.get(key());
    if (!series) {
      this.#series.set(key(), series = new Series(side, service, name, this.bounds.length));
      if (generic) this.#generic++;
    }
    return series;
  }
}
