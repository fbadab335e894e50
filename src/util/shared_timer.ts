import { type Timer, timerAt } from "./time.ts";

/** One timer for many deadlines, which costs less than one for each. It fires at the earliest that it was told of. */
export class SharedTimer {
  readonly #fire: () => void;
  #timer: Timer | undefined;
  #at = Infinity;

  /** `fire` must tell it again of the next deadline. */
  constructor(fire: () => void) {
    this.#fire = () => {
      this.#at = Infinity;
      fire();
    };
  }

  fireBy(time: number): void {
    if (time >= this.#at) return;
    clearTimeout(this.#timer);
    this.#at = time;
    this.#timer = timerAt(time, this.#fire);
  }

  clear(): void {
    clearTimeout(this.#timer);
    this.#at = Infinity;
  }
}
