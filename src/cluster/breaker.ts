import type { CircuitBreakerOptions } from "../config/options.ts";
import { now } from "../util/time.ts";

export type BreakerState = "closed" | "open" | "half-open";

/** Opens after failures in a row; after a pause lets one probe through, which closes it or opens it again. */
export class Breaker {
  state: BreakerState = "closed";
  /** When an open breaker will let a probe through. */
  retryAt = Infinity;

  readonly #options: Required<CircuitBreakerOptions>;
  readonly #changed: (state?: BreakerState) => void;
  #failures = 0;
  #probing = false;

  /** `changed` is called whenever `admits` may give another answer, with the state if that is new. */
  constructor(options: Required<CircuitBreakerOptions>, changed: (state?: BreakerState) => void) {
    this.#options = options;
    this.#changed = changed;
  }

  admits(time: number): boolean {
    if (time >= this.retryAt) this.#enter("half-open");
    return this.state === "closed" || this.state === "half-open" && !this.#probing;
  }

  /** A call starts. Tells whether it is the probe. */
  begin(): boolean {
    if (this.state !== "half-open" || this.#probing) return false;
    this.#probing = true;
    this.#changed();
    return true;
  }

  succeeded(): void {
    this.#failures = 0;
    if (this.state !== "closed") this.#enter("closed");
  }

  failed(probe: boolean): void {
    const trips = this.state === "closed" && ++this.#failures >= this.#options.failures;
    if (this.#options.enabled && (probe || trips)) this.#enter("open");
  }

  /** The call said nothing of the provider's health. */
  abandoned(probe: boolean): void {
    if (!probe) return;
    this.#probing = false;
    this.#changed();
  }

  #enter(state: BreakerState): void {
    this.state = state;
    this.#probing = false;
    this.retryAt = state === "open" ? now() + this.#options.cooldown : Infinity;
    this.#changed(state);
  }
}
