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

  /** A greeting brought a first reading at `arrivedAt`, and the reply to it, at `askedAt`, serves as a question. */
  introduce(reading: number, arrivedAt: number, askedAt: number): void {
    this.#offset = arrivedAt - reading;
    this.#awaitingAnswer = true;
    this.#askedAt = askedAt;
  }

  /** A reading arrived at `time`. Gives what should be added to each earlier `sentAt`, now that more is known. */
  observe(reading: number, time: number, isAnswer = false): number {
    const highest = time - reading;
    const apparent = this.#offset === undefined ? 0 : wrap(highest - this.#offset);
    let delay = Math.max(0, apparent);
    if (isAnswer && this.#awaitingAnswer) {
      delay = Math.min(delay, time - this.#askedAt);
      this.#awaitingAnswer = false;
      this.#checkedAt = this.#askedAt;
    }
    this.#offset = highest - delay;
    this.sentAt = time - delay;
    if (delay > NOTABLE_DELAY && time - this.#askedAt > CHECK_EVERY) this.ask(time);
    return apparent - delay;
  }

  /**
   * Whether a call seems to have lost half of its timeout on the way, by an estimate that had not been checked lately.
   * Such a call should wait for the answer to `ask`.
   */
  isInDoubt(timeout: number, sentAt: number, arrivedAt: number): boolean {
    return arrivedAt - sentAt > timeout / 2 && arrivedAt - this.#checkedAt > timeout / 2;
  }
}
