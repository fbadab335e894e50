import { ON_WORKER } from "../util/platform.ts";
import { SharedTimer } from "../util/shared_timer.ts";
import { now, type Timer, timerAt } from "../util/time.ts";

export interface Alarm {
  readonly at: number;
  ring(time: number): void;
}

/** Alarms that are nearly always cleared before they ring. */
export class Alarms {
  /** Each with a timer of its own on a Worker, which ends a timer with the request that set it. */
  readonly #pending = new Map<Alarm, Timer | undefined>();
  readonly #timer = new SharedTimer(() => this.#sweep());

  set(alarm: Alarm): void {
    this.#pending.set(alarm, ON_WORKER ? timerAt(alarm.at, () => this.#ring(alarm, now())) : undefined);
    if (!ON_WORKER) this.#timer.fireBy(alarm.at);
  }

  clear(alarm: Alarm): void {
    if (ON_WORKER) clearTimeout(this.#pending.get(alarm));
    this.#pending.delete(alarm);
  }

  /** Drops every alarm, and leaves no timer behind. */
  clearAll(): void {
    for (const alarm of this.#pending.keys()) this.clear(alarm);
    this.#timer.clear();
  }

  #sweep(): void {
    const time = now();
    let earliest = Infinity;
    for (const alarm of [...this.#pending.keys()]) {
      if (alarm.at <= time) this.#ring(alarm, time);
      else earliest = Math.min(earliest, alarm.at);
    }
    this.#timer.fireBy(earliest);
  }

  #ring(alarm: Alarm, time: number): void {
    if (this.#pending.delete(alarm)) alarm.ring(time);
  }
}
