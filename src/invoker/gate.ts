import { refusal } from "../service/error.ts";
import { returnsStream } from "../service/method.ts";
import { now } from "../util/time.ts";
import type { Call, Stage } from "./call.ts";
import type { ServiceTime } from "./service_time.ts";
import { WaitingLine } from "./waiting_line.ts";

/** Caps the calls running at once, with a bounded first-come queue behind them. */
export class Gate {
  active = 0;
  limit: number;

  readonly #queueLimit: number;
  readonly #full: () => string;
  readonly #line: WaitingLine;
  #turnedAway = 0;

  /** `full` gives the message for a call that is turned away. */
  constructor(limit: number, queueLimit: number, full: () => string) {
    this.limit = limit;
    this.#queueLimit = queueLimit;
    this.#full = full;
    this.#line = new WaitingLine(full);
  }

  get queued(): number {
    return this.#line.size;
  }

  get rejected(): number {
    return this.#turnedAway + this.#line.shed;
  }

  /**
   * Runs `stage` when there is room, and holds the place until its result or stream is over. May throw at once. With
   * the method's `serviceTime`, a call that would wait too long to meet its deadline is shed.
   */
  run(call: Call, stage: Stage<unknown>, serviceTime?: ServiceTime): unknown {
    if (this.active < this.limit) {
      this.active++;
      // Timing a call costs two clock readings, which only a gate that may soon have a queue is worth.
      const nearlyFull = this.#queueLimit > 0 && 2 * this.active >= this.limit;
      return this.#hold(call, stage, nearlyFull ? serviceTime : undefined);
    }
    if (serviceTime && this.#line.size > 0) this.#line.forecast(now(), this.limit);
    if (this.#line.size >= this.#queueLimit) {
      this.#turnedAway++;
      throw refusal("limit_exceeded", this.#full());
    }
    if (call.peer) call.watchDeadline();
    return this.#line.join(call, serviceTime).then(() => this.#resume(call, stage, serviceTime));
  }

  /** Runs a call that has waited. The handlers admitted just before it may have used up its time. */
  #resume(call: Call, stage: Stage<unknown>, serviceTime: ServiceTime | undefined): unknown {
    return this.#hold(call, () => {
      if (serviceTime) call.checkStillWanted();
      return stage(call);
    }, serviceTime);
  }

  #hold(call: Call, stage: Stage<unknown>, serviceTime: ServiceTime | undefined): unknown {
    if (!serviceTime) return holding(call, stage, this.#leave);
    const began = now();
    return holding(call, stage, () => {
      const time = now();
      if (call.ran) serviceTime.add(time - began, time);
      this.#leave();
    });
  }

  readonly #leave = (): void => {
    this.active--;
    if (this.#line.size > 0) this.#line.fill(this, now());
  };
}

/** Runs `stage`, and calls `release` once when its result, or the stream that it gives, is over. */
export function holding(call: Call, stage: Stage<unknown>, release: () => void): unknown {
  let result: unknown;
  try {
    result = stage(call);
  } catch (error) {
    release();
    throw error;
  }
  const streams = returnsStream(call.method.kind);
  if (!(result instanceof Promise)) {
    streams ? call.onFinish(release) : release();
    return result;
  }
  return result.then((value) => {
    streams ? call.onFinish(release) : release();
    return value;
  }, (error) => {
    release();
    throw error;
  });
}
