import type { CircuitBreakerOptions } from "../config/options.ts";
import type { Call } from "../invoker/call.ts";
import { isDeclined, type RpcError } from "../service/error.ts";
import { takesStream } from "../service/method.ts";
import { now } from "../util/time.ts";
import { Breaker, type BreakerState } from "./breaker.ts";
import type { MethodStats, MethodTable } from "./method_stats.ts";
import { type OutlierChange, OutlierDetector } from "./outlier.ts";

/** The share that the newest call has in a moving average. */
const SMOOTHING = 0.1;
/** A good answer after a gap of this many ms replaces most of an average, which is stale by then. */
const STALE_AFTER = 1000, STALE_SMOOTHING = 0.9;

/** What the providers of one reference share. */
export interface Peers {
  readonly methods: MethodTable;
  /** False while too many providers are ejected. */
  mayEject(): boolean;
  /** Something has changed that decides which providers get calls. */
  invalidate(): void;
}

export interface HealthReports {
  breaker(state: BreakerState): void;
  outlier(change: OutlierChange): void;
}

/** Judges one provider by its calls: alone, for the breaker and the balancers, and against its peers. */
export class Health {
  readonly breaker: Breaker;
  readonly outlier: OutlierDetector;
  latency = 0;
  failureRate = 0;

  readonly #methods: MethodTable;
  #lastFaultWasWrite = false;
  #measuredAt = 0;

  constructor(
    options: Required<CircuitBreakerOptions>,
    peers: Peers,
    reports: HealthReports,
    ping: () => Promise<void>,
  ) {
    this.#methods = peers.methods;
    // A balancer that goes by the averages would otherwise give a returning provider no call to prove itself.
    const forgetAverages = (): void => void (this.latency = this.failureRate = 0);
    this.breaker = new Breaker(options, {
      ping,
      changed(state) {
        peers.invalidate();
        if (state === "half-open") forgetAverages();
        if (state) reports.breaker(state);
      },
    });
    this.outlier = new OutlierDetector(options, {
      mayEject: () => peers.mayEject(),
      changed(change) {
        peers.invalidate();
        if (change?.ejected === false) forgetAverages();
        if (change) reports.outlier(change);
      },
    });
  }

  reset(): void {
    this.breaker.reset();
    this.outlier.reset(now());
  }

  /** `trial` is what `breaker.begin()` said of the call. */
  succeeded(call: Call, trial: boolean, sentAt: number): void {
    if (call.method.kind === "oneway") return this.#wrote(trial);
    const time = now();
    const method = this.#methods.of(call.method.name);
    this.#measure(sentAt, time, false, false);
    this.#compare(call, method, false, sentAt, time);
    method.measure(time - sentAt);
    this.#answered(sentAt, time);
  }

  failed(call: Call, error: RpcError, trial: boolean, sentAt: number): void {
    const time = now();
    const method = this.#methods.of(call.method.name);
    // A handler that declines a call has answered it.
    switch (isDeclined(error) ? "application" : error.code) {
      case "timeout":
      case "unavailable":
      case "internal":
        this.#measure(sentAt, time, true, true);
        this.#lastFaultWasWrite = call.method.kind === "oneway";
        this.breaker.failed(trial, error.code !== "internal");
        // One-way calls that succeed are not counted, so there is nothing to compare those that fail with.
        if (!this.#lastFaultWasWrite) this.#compare(call, method, true, sentAt, time);
        return;
      case "application":
        this.#measure(sentAt, time, true, false);
        this.#compare(call, method, true, sentAt, time);
        return this.#answered(sentAt, time);
      case "invalid_argument":
        this.#measure(sentAt, time, true, false);
        return this.#answered(sentAt, time);
      case "unauthorized":
      case "serialization":
        this.#compare(call, method, true, sentAt, time);
        break;
      case "cancelled":
        // The caller, or a backup attempt, did not wait for it.
        if (isSlow(call, method, time - sentAt)) this.#compare(call, method, false, sentAt, time);
        break;
      case "limit_exceeded":
        // Ejecting a provider that sheds load would only overload the others.
        this.failureRate += (1 - this.failureRate) * SMOOTHING;
    }
    this.breaker.abandoned(trial);
  }

  /** A write proves only that writing works again. */
  #wrote(trial: boolean): void {
    if (this.#lastFaultWasWrite && (trial || this.breaker.state === "closed")) {
      this.#lastFaultWasWrite = false;
      this.breaker.reset();
    } else this.breaker.abandoned(trial);
  }

  #answered(sentAt: number, time: number): void {
    if (this.breaker.succeeded(sentAt)) this.outlier.recover(time);
  }

  #compare(call: Call, method: MethodStats, failed: boolean, sentAt: number, time: number): void {
    this.outlier.record(call, method, failed, isSlow(call, method, time - sentAt), sentAt, time);
  }

  #measure(sentAt: number, time: number, isError: boolean, isFault: boolean): void {
    const elapsed = time - sentAt;
    const isQuicker = elapsed < this.latency;
    const replacesStale = isQuicker && !isError && time - this.#measuredAt >= STALE_AFTER;
    const share = replacesStale ? STALE_SMOOTHING : SMOOTHING;
    this.#measuredAt = time;
    this.failureRate += (Number(isFault) - this.failureRate) * share;
    // Failing quickly must not make a provider look fast.
    if (isError && isQuicker) return;
    this.latency = this.latency === 0 ? elapsed : this.latency + (elapsed - this.latency) * share;
  }
}

/** A call that sends a stream takes as long as its caller likes. */
function isSlow(call: Call, method: MethodStats, elapsed: number): boolean {
  return method.isSlow(elapsed) && !takesStream(call.method.kind);
}
