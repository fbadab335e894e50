import { setImmediate } from "node:timers";

const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

/** Stands in for the runtime's clocks and timers until it is disposed of, so that minutes pass in milliseconds. */
export class VirtualTime {
  now = 1000;
  /** The unhandled rejections and uncaught errors so far. */
  readonly escaped: unknown[] = [];

  readonly #timers = new Map<number, { at: number; run: () => void; every?: number }>();
  readonly #real = { setTimeout, setInterval, clearTimeout, clearInterval };
  readonly #realDate = Date.now;
  #wallLead = Date.now();
  #lastId = 0;

  constructor() {
    const add = (
      run,
      ms,
      every?,
    ) => (this.#timers.set(++this.#lastId, { at: this.now + ms, run, every }), this.#lastId);
    const clear = (id) => void this.#timers.delete(id);
    Object.assign(globalThis, {
      // As on Node, no timer is shorter than a millisecond.
      setTimeout: (run, ms = 0, ...args) => add(() => run(...args), Math.max(1, ms)),
      setInterval: (run, ms) => add(run, ms, ms),
      clearTimeout: clear,
      clearInterval: clear,
    });
    performance.now = () => this.now;
    Date.now = () => Math.floor(this.#wallLead + this.now);
    for (const name of ["unhandledrejection", "error"]) addEventListener(name, this.#escape);
  }

  get pendingTimers(): string[] {
    return [...this.#timers.values()].map(({ run }) => `${run}`);
  }

  sleep(ms: number): Promise<void> {
    return new Promise((resolve) => setTimeout(resolve, ms));
  }

  /** Holds the event loop, as a CPU-bound handler does. */
  block(ms: number): void {
    this.now += ms;
  }

  /** Suspends the machine: only the wall clock goes on. */
  suspend(ms: number): void {
    this.#wallLead += ms;
  }

  /** Fires timers in order until `work` settles. Throws if it does not within `limit` ms. */
  async run<T>(work: Promise<T>, limit = 600_000): Promise<T> {
    const giveUpAt = this.now + limit;
    let settled = false;
    work.then(() => settled = true, () => settled = true);
    for (await nextTurn(); !settled; await nextTurn()) {
      if (this.#timers.size === 0 || this.now > giveUpAt) throw new Error("The work never settled");
      this.#fireNext();
    }
    return await work;
  }

  pass(ms: number): Promise<void> {
    return this.run(this.sleep(ms), Infinity);
  }

  #fireNext(): void {
    const [id, timer] = [...this.#timers].reduce((first, other) => other[1].at < first[1].at ? other : first);
    this.now = Math.max(this.now, timer.at);
    if (timer.every) timer.at = this.now + timer.every;
    else this.#timers.delete(id);
    try {
      timer.run();
    } catch (error) {
      this.escaped.push(error);
    }
  }

  readonly #escape = (event): void => {
    event.preventDefault();
    this.escaped.push(event.reason ?? event.error);
  };

  [Symbol.dispose](): void {
    Object.assign(globalThis, this.#real);
    delete performance.now;
    Date.now = this.#realDate;
    for (const name of ["unhandledrejection", "error"]) removeEventListener(name, this.#escape);
  }
}
