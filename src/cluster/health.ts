import type { CircuitBreakerOptions } from "../config/options.ts";
import type { Call } from "../invoker/call.ts";
import { isCallersDoing, isDeclined, type RpcError, type RpcErrorCode } from "../service/error.ts";
import { takesStream } from "../service/method.ts";
import { ignore } from "../util/deferred.ts";
import { now } from "../util/time.ts";
import { Breaker, type BreakerState, PING_GAP } from "./breaker.ts";
import type { MethodStats, MethodTable } from "./method_stats.ts";
import { type OutlierChange, OutlierDetector } from "./outlier.ts";
import { StallDetector } from "./stall.ts";

/** The share that the newest call has in a moving average. */
const SMOOTHING = 0.1;
/** A good answer after a gap of this many ms replaces most of an average, which is stale by then. */
const STALE_AFTER = 250, STALE_SMOOTHING = 0.9;
/** A timeout that is noticed this many ms late shows that this process was held up, and may have missed the answer. */
const NOTICED_LATE = 250;

/** What the providers of one reference share. */
export interface Peers {
  readonly methods: MethodTable;
  /** False while too many providers are ejected. */
  mayEject(): boolean;
  /** Whether every provider that gets calls has lately been shedding load. */
  areOverloaded(time: number): boolean;
  /** One of them has refused a call for lack of room. */
  shed(time: number): void;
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
  /** When it last refused a call for lack of room. */
  shedAt = -Infinity;

  readonly #peers: Peers;
  readonly #ping: () => Promise<void>;
  readonly #stall: StallDetector;
  #lastFaultWasWrite = false;
  /** Its last failure was quick, so load does not explain it. */
  #failsOutright = false;
  #measuredAt = 0;

  constructor(
    options: Required<CircuitBreakerOptions>,
    peers: Peers,
    reports: HealthReports,
    ping: () => Promise<void>,
  ) {
    this.#peers = peers;
    this.#ping = ping;
    this.#stall = new StallDetector(options);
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

  /** Whether calls should go to its peers, where it has any. */
  get avoided(): boolean {
    return this.outlier.ejected || this.#stall.stalled;
  }

  /** When `refresh` next has something to do. */
  get refreshAt(): number {
    return Math.min(this.breaker.retryAt, this.outlier.returnAt, this.#stall.reviewAt);
  }

  /** Ends whatever was to last until this time. Tells whether the breaker admits a call. */
  refresh(time: number): boolean {
    if (time >= this.#stall.reviewAt) this.#reviewStall(time);
    this.outlier.refresh(time);
    return this.breaker.admits(time);
  }

  reset(): void {
    this.#heard();
    this.breaker.reset();
    this.outlier.reset(now());
  }

  /** Every peer is shedding load. If this provider was set aside only for being late, it gets calls again. */
  relievePeers(time: number): void {
    if (this.#failsOutright) return;
    if (this.outlier.ejected || this.outlier.recovery) this.outlier.reset(time);
    this.breaker.shortenPause(time);
  }

  /** Whether a call that the balancer gave this provider should go to a peer, to have something to compare it with. */
  takeSecondOpinion(method: MethodStats): boolean {
    return this.#stall.takeSecondOpinion() || this.outlier.takeSecondOpinion(method);
  }

  /** A call is being sent. Gives its method's statistics, to pass to `succeeded` or `failed`. */
  sending(call: Call, time: number): MethodStats {
    const method = this.#peers.methods.of(call.method.name);
    const seemsStalled = call.method.kind === "unary" && this.#stall.sent(method, time, call.expiresAt);
    if (seemsStalled && !this.avoided && this.#peers.mayEject()) {
      this.#stall.hold(time);
      this.outlier.suspect = method;
      this.#peers.invalidate();
    }
    return method;
  }

  /** `trial` is what `breaker.begin()` said of the call. */
  succeeded(call: Call, method: MethodStats, trial: boolean, sentAt: number): void {
    if (call.method.kind === "oneway") return this.#wrote(trial);
    const time = now();
    this.#heard();
    this.#measure(sentAt, time, false, false);
    this.#compare(call, method, false, sentAt, time);
    method.succeeded(sentAt, time);
    this.#answered(sentAt, time);
  }

  failed(call: Call, method: MethodStats, error: RpcError, trial: boolean, sentAt: number): void {
    const time = now();
    if (error.code === "timeout" && time - call.expiresAt > NOTICED_LATE) return this.breaker.abandoned(trial);
    if (error.code !== "timeout" && error.code !== "cancelled") this.#heard();
    switch (judgedAs(error)) {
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
        this.shedAt = time;
        this.#peers.shed(time);
    }
    this.breaker.abandoned(trial);
  }

  /** Backups may have cancelled all its calls before any could time out and open the breaker, so it is pinged here. */
  #reviewStall(time: number): void {
    if (this.breaker.state !== "closed") return void this.#stall.reset();
    this.#stall.hold(time, PING_GAP);
    this.#ping().then(() => {
      if (this.#stall.reset() && !this.outlier.ejected) this.outlier.recover(now());
    }, ignore);
  }

  #heard(): void {
    if (this.#stall.reset()) this.#peers.invalidate();
  }

  /** A one-way call has been written. That can close the breaker only if a failed write opened it. */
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
    const slow = isSlow(call, method, time - sentAt);
    const late = slow || time >= call.expiresAt;
    if (failed || late) this.#failsOutright = !late;
    // In an overload every provider is late at some time, so lateness singles out none of them.
    if (late && this.#peers.areOverloaded(time)) return;
    this.outlier.record(call, method, failed, slow, sentAt, time);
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

function judgedAs(error: RpcError): RpcErrorCode {
  // A handler that declines a call has answered it.
  if (isDeclined(error)) return "application";
  return isCallersDoing(error) ? "invalid_argument" : error.code;
}
