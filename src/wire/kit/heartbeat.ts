/** Checking twice an interval keeps the verdict within half an interval of its due time. */
const TICKS = 2;
const FATAL_INTERVALS = 3;

/** Probes a silent peer after one interval, and gives it up after three. */
export class Heartbeat {
  /** The owner sets this whenever the peer shows life: cheaper than reading a clock. */
  heard = true;
  readonly #timer: ReturnType<typeof setInterval>;

  constructor(interval: number, probe: () => void, dead: () => void) {
    let silentTicks = 0;
    this.#timer = setInterval(() => {
      silentTicks = this.heard ? 0 : silentTicks + 1;
      this.heard = false;
      if (silentTicks >= FATAL_INTERVALS * TICKS) dead();
      else if (silentTicks % TICKS === 1) probe();
    }, interval / TICKS);
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}
