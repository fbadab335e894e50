import type { CircuitBreakerOptions } from "../config/options.ts";
import type { Invocation } from "../invoker/invocation.ts";
import type { BootstrapEvents } from "../ports/events.ts";
import { Comparison, type Proof } from "./comparison.ts";
import type { MethodStats } from "./method_stats.ts";
import { Recovery } from "./recovery.ts";
import { Streaks } from "./streaks.ts";

export type OutlierChange = Pick<BootstrapEvents["outlier"], "ejected" | "reason">;
type Reason = OutlierChange["reason"];

/** The least lead over its peers in the rate of failed calls, and of slow ones. */
const ERROR_LEAD = 0.1, LAG_LEAD = 0.4;
/** Where arguments choose the provider, rates differ among healthy ones too. */
const KEYED_LEAD = 0.3;
/** About eight failures in a row beside two healthy peers. */
const CERTAINTY = 14;
/** A provider that is recovering gets less benefit of the doubt. */
const RELAPSE = { count: 2, certainty: 3.5 };
/** One pause makes many calls slow at once, so lag must last this many ms. */
const LAG_LASTS = 1000;
const LONGEST_RECOVERY = 4000;

interface OutlierHooks {
  /** False while too many providers are ejected. */
  mayEject(): boolean;
  /** Called whenever `ejected` or `recovery` changes, with the change if users should hear of it. */
  changed(change?: OutlierChange): void;
}

/** Ejects one provider while it fails or lags far more than its peers, and brings it back gradually. */
export class OutlierDetector {
  /** When the ejection ends, or Infinity while there is none. */
  returnAt = Infinity;
  recovery: Recovery | undefined;
  /** The method that last went wrong. */
  suspect: MethodStats | undefined;

  readonly #options: Required<CircuitBreakerOptions>;
  readonly #hooks: OutlierHooks;
  readonly #errors = new Comparison("failed", ERROR_LEAD);
  readonly #lag = new Comparison("slow", LAG_LEAD, LAG_LASTS);
  #streaks: Streaks | undefined;
  #reason: Reason = "errors";
  /** Calls sent before this time belong to an earlier verdict. */
  #judgesFrom = 0;

  constructor(options: Required<CircuitBreakerOptions>, hooks: OutlierHooks) {
    this.#options = options;
    this.#hooks = hooks;
  }

  get ejected(): boolean {
    return this.returnAt !== Infinity;
  }

  /** Takes the outcome of a call that was sent at `sentAt`. */
  record(call: Invocation, method: MethodStats, failed: boolean, slow: boolean, sentAt: number, time: number): void {
    method.calls++;
    if (failed) method.failed++;
    if (slow) method.slow++;
    if (!this.#options.enabled) return;
    const current = !this.ejected && sentAt >= this.#judgesFrom;
    let counted = current;
    if (failed || slow) {
      this.suspect = method;
      this.#streaks ??= new Streaks();
      counted = this.#streaks.extend(method, method.keyOf?.(call), Number(failed) + Number(slow)) && current;
    } else this.#streaks?.end(method);
    if (!current) return;
    this.#errors.add(method, failed, counted, time);
    // A call sent before the period began ends within it only if it is slow, so counting it would skew the sample.
    this.#lag.add(method, slow, counted && sentAt >= this.#lag.since, time);
    if (failed && this.#errors.proves(method, this.#proof(method.keyOf ? KEYED_LEAD : ERROR_LEAD))) {
      this.#eject("errors", time);
    } else if (slow && this.#lagHasLasted(time) && this.#lag.proves(method, this.#proof(LAG_LEAD))) {
      this.#eject("lag", time);
    } else if (!slow && this.recovery?.answered(method, time)) {
      this.recovery = undefined;
      this.#hooks.changed();
    }
  }

  /** Whether a call that the balancer gave this provider should go to a peer, to have something to compare it with. */
  takeSecondOpinion(method: MethodStats): boolean {
    return this.#streaks !== undefined && this.#streaks.takeSecondOpinion(method);
  }

  /** Ends an ejection whose time is up. */
  refresh(time: number): void {
    if (time >= this.returnAt) this.recover(time);
  }

  /** Begins a gradual return. */
  recover(time: number): void {
    this.#readmit(new Recovery(time, Math.min(this.#options.cooldown, LONGEST_RECOVERY), this.suspect), time);
  }

  /** Forgets all that was held against the provider. */
  reset(time: number): void {
    this.#streaks = undefined;
    this.#readmit(undefined, time);
  }

  #readmit(recovery: Recovery | undefined, time: number): void {
    const wasEjected = this.ejected;
    this.returnAt = Infinity;
    this.recovery = recovery;
    this.#judgesFrom = time;
    this.#errors.reset();
    this.#lag.reset();
    this.#hooks.changed(wasEjected ? { ejected: false, reason: this.#reason } : undefined);
  }

  #proof(lead: number): Proof {
    return this.recovery ? { ...RELAPSE, lead } : { count: this.#options.failures, certainty: CERTAINTY, lead };
  }

  #lagHasLasted(time: number): boolean {
    return this.recovery !== undefined || time - this.#lag.since >= LAG_LASTS;
  }

  #eject(reason: Reason, time: number): void {
    this.#errors.reset();
    this.#lag.reset();
    if (!this.#hooks.mayEject()) return;
    this.#streaks?.confirm();
    this.#reason = reason;
    this.returnAt = time + this.#options.cooldown;
    this.recovery = undefined;
    this.#hooks.changed({ ejected: true, reason });
  }
}
