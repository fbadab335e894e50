import type { Timer } from "../../util.ts";

/** In ms. Java threads that have chosen a provider get this long to send it their calls. */
const PERIOD = 500;

/** For a provider that is stopping: waits, a period at a time, until a Java consumer has gone quiet. */
export class QuietTimer {
  readonly #isQuiet: () => boolean;
  readonly #then: () => void;
  #timer: Timer | undefined;

  /** `isQuiet` is asked at the end of each period. */
  constructor(isQuiet: () => boolean, then: () => void) {
    this.#isQuiet = isQuiet;
    this.#then = then;
  }

  /** Begins a whole period, in place of any that is running. */
  start(): void {
    this.stop();
    this.#timer = setTimeout(() => this.#isQuiet() ? this.#then() : this.start(), PERIOD);
  }

  stop(): void {
    clearTimeout(this.#timer);
  }
}
