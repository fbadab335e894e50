/** A peer's readings are whole ms, modulo this. */
const PERIOD = 2 ** 32;
/** When calls seem to have been this long on their way, the estimate is checked, but no more often than `CHECK_EVERY`. */
const NOTABLE_DELAY = 20, CHECK_EVERY = 1000;

function wrap(difference: number): number {
  return difference - PERIOD * Math.round(difference / PERIOD);
}

/** A time on the `now()` clock, as it is sent to a peer. */
export function clockReading(time: number): number {
  return Math.floor(time) % PERIOD;
}

/**
 * Tells when a peer sent its calls, on our clock, from readings of its own. No reading arrives before it was made, so
 * the quickest one gives the offset between the clocks. That alone would go wrong when the peer's clock falls behind, by
 * drift or in a suspended process; so we can ask for a reading, which cannot have been made before we asked.
 */
export class PeerClock {
  /** When the peer wrote the calls that follow its last reading, at the latest. Undefined if it sends no readings. */
  sentAt: number | undefined = undefined;

  readonly #sendQuestion: () => void;
  /** Our time less the peer's. */
  #offset: number | undefined;
  #askedAt = -Infinity;
  #awaitingAnswer = false;
  /** When the last question that has been answered was asked. */
  #checkedAt = -Infinity;

  constructor(sendQuestion: () => void) {
    this.#sendQuestion = sendQuestion;
  }

  /** Asks the peer for a reading, unless one is still owed. */
  ask(time: number): void {
    if (this.#awaitingAnswer) return;
    this.#awaitingAnswer = true;
    this.#askedAt = time;
    this.#sendQuestion();
  }

  /** A reading arrived at `time`. */
  observe(reading: number, time: number, isAnswer = false): void {
    const highest = time - reading;
    let delay = this.#offset === undefined ? 0 : Math.max(0, wrap(highest - this.#offset));
    if (isAnswer && this.#awaitingAnswer) {
      delay = Math.min(delay, time - this.#askedAt);
      this.#awaitingAnswer = false;
      this.#checkedAt = this.#askedAt;
    }
    this.#offset = highest - delay;
    this.sentAt = time - delay;
    if (delay > NOTABLE_DELAY && time - this.#askedAt > CHECK_EVERY) this.ask(time);
  }

  /**
   * Whether a call with this timeout seems to have lost half of it on the way, by an estimate that has not been checked
   * lately. Such a call should wait for the answer to `ask`, and `observe`'s correction.
   */
  isInDoubt(timeout: number, time: number): boolean {
    return time - (this.sentAt ?? time) > timeout / 2 && time - this.#checkedAt > timeout / 2;
  }

  /** For a call that waits in doubt: a `sentAt` less this stays true as the estimate is corrected. */
  get offset(): number {
    return this.#offset ?? 0;
  }

  /** How far the estimate has moved since `offset` had this value. */
  correctionSince(offset: number): number {
    return wrap(this.offset - offset);
  }
}
