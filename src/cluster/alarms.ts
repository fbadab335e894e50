import { ON_WORKER } from "../util/platform.ts";
import { now, type Timer, timerAt } from "../util/time.ts";

export interface Alarm {
  readonly at: number;
  ring(time: number): void;
}

/** Alarms that are nearly always cleared before they ring. They share a timer, which costs less than one for each. */
export class Alarms {
  /** Each with a timer of its own on a Worker, which ends a timer with the request that set it. */
  readonly #pending = new Map<Alarm, Timer | undefined>();
  #timer: Timer | undefined;
  #timerAt = Infinity;

  set(alarm: Alarm): void {
    this.#pending.set(alarm, ON_WORKER ? timerAt(alarm.at, () => this.#ring(alarm, now())) : undefined);
    if (!ON_WORKER && alarm.at < this.#timerAt) this.#schedule(alarm.at);
  }

  clear(alarm: Alarm): void {
    if (ON_WORKER) clearTimeout(this.#pending.get(alarm));
    this.#pending.delete(alarm);
  }

  /** Drops every alarm, and leaves no timer behind. */
  clearAll(): void {
    for (const alarm of this.#pending.keys()) this.clear(alarm);
    this.#schedule(Infinity);
  }

  #schedule(at: number): void {
    clearTimeout(this.#timer);
    this.#timerAt = at;
    if (at !== Infinity) this.#timer = timerAt(at, () => this.#sweep());
  }

  #sweep(): void {
    this.#timerAt = Infinity;
    const time = now();
    let earliest = Infinity;
    for (const alarm of [...this.#pending.keys()]) {
      if (alarm.at <= time) this.#ring(alarm, time);
      else earliest = Math.min(earliest, alarm.at);
    }
    if (earliest < this.#timerAt) this.#schedule(earliest);
  }

  #ring(alarm: Alarm, time: number): void {
    if (this.#pending.delete(alarm)) alarm.ring(time);
  }
}
