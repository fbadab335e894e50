import { ON_WORKER } from "../util/platform.ts";
import { now, timerOnClock } from "../util/time.ts";
import type { Call, Stage } from "./call.ts";
import type { ServiceTime } from "./service_time.ts";
import { WaitingLine } from "./waiting_line.ts";

/** While calls arrive, a timer of this length shows whether the event loop still turns. */
const CALM_TICK = 10;
/** A tick this late means pressure, which lasts this long after its last sign. */
const LAG = 30, PRESSURE_MEMORY = 1000;
/** A call that takes no longer than this is light: making it wait would cost about as much as serving it. */
const LIGHT = 0.1;
/** A tick may be later by `LIGHT` for each call that was served meanwhile, up to this in all. Pings can wait that long. */
const MOST_EXCUSED = 120;
/** In a long line, a call that proves light is followed by this many more of its method, together and untimed. */
const LIGHT_BURST = 31, LONG_LINE = 128;
/** Under pressure ticks are this far apart, so a longer gap between events is time that a handler held the loop. */
const BUSY_TICK = 4;
/** Handlers get this long before sockets are read again. */
const SLICE = 20;
/** A handler may await first and block later. No more than this much of such work is started ahead. */
const MOST_AHEAD = 100;
/** A call that waits for no I/O settles within this many microtasks, and its reply is written within as many more. */
const MICROTASKS = 32;

/** The loop time to set aside for a call. It is capped, since the loop stands idle if the call turns out to be light. */
function reservedFor(loopTime: ServiceTime, time: number): number {
  return Math.min(loopTime.typical(time), 2 * MOST_AHEAD);
}

function startIfWanted(call: Call, stage: Stage<unknown>): unknown {
  call.checkStillWanted();
  return stage(call);
}

const BUSY = "the provider's event loop is busy; add providers, or move heavy work off the loop";

/**
 * Shares out the event loop. While it keeps up, calls pass straight through. Once handlers hold it, calls wait in a
 * line here and not unseen in sockets: it is known how long each has waited, and replies, refusals and pings get through.
 */
export class LoopGate {
  readonly #line = new WaitingLine(() => BUSY);
  /** Present while a tick is due. */
  #cancelTick: (() => void) | undefined;
  #tickDue = 0;
  /** Until then a call may start with no further check. */
  #calmUntil = 0;
  /** The calls that have passed straight through since the tick was set. */
  #passed = 0;
  #pressedUntil = 0;
  #sliceEnds = 0;
  /** When the work already started should be done. */
  #busyUntil = 0;
  /** The last time that the loop was seen not to be in a handler. */
  #seenFreeAt = 0;
  #serving = false;
  /** The call that has just been let in, until it settles or waits for I/O. */
  #starting: Call | undefined;

  /** Runs `stage` now or when its turn comes. `time` is the present. May throw at once. */
  run(call: Call, time: number, stage: Stage<unknown>, loopTime: ServiceTime): unknown {
    // A Worker's clock stands still while code runs, and its requests cannot share a timer.
    if (time < this.#calmUntil || ON_WORKER) return this.#pass(call, stage);
    if (this.#cancelTick !== undefined && time > this.#lateAt) this.#press(time);
    if (time >= this.#pressedUntil && this.#line.size === 0) {
      if (this.#cancelTick === undefined) this.#schedule(time, CALM_TICK);
      this.#calmUntil = this.#lateAt;
      return this.#pass(call, stage);
    }
    this.#line.checkRoom();
    const result = this.#line.join(call, loopTime).then(() => this.#start(call, stage, loopTime));
    this.#serve();
    return result;
  }

  /** Leaves no timer behind, unless calls still wait. */
  close(): void {
    if (this.#line.size > 0) return;
    this.#cancelTick?.();
    this.#cancelTick = undefined;
    this.#calmUntil = this.#pressedUntil = 0;
  }

  get #lateAt(): number {
    return this.#tickDue + LAG + Math.min(LIGHT * this.#passed, MOST_EXCUSED);
  }

  #pass(call: Call, stage: Stage<unknown>): unknown {
    this.#passed++;
    return stage(call);
  }

  #press(time: number): void {
    this.#pressedUntil = time + PRESSURE_MEMORY;
  }

  #schedule(time: number, delay: number): void {
    this.#tickDue = time + delay;
    this.#passed = 0;
    this.#cancelTick = timerOnClock(this.#tick, delay);
  }

  readonly #tick = (): void => {
    const time = this.#seenFreeAt = now();
    this.#cancelTick = undefined;
    this.#calmUntil = 0;
    this.#sliceEnds = time + SLICE;
    if (time > this.#lateAt || this.#line.size > 0) this.#press(time);
    if (time < this.#pressedUntil) this.#serve();
  };

  /** Lets calls in one at a time, so that the time each takes is its own, until the slice is used up. */
  async #serve(): Promise<void> {
    if (this.#serving) return;
    this.#serving = true;
    let time = now();
    this.#line.forecast(time, 1);
    while (time < this.#sliceEnds && this.#busyUntil < time + MOST_AHEAD) {
      const waiter = this.#line.next(time);
      if (!waiter) break;
      const expected = reservedFor(waiter.serviceTime!, time);
      this.#busyUntil = Math.max(this.#busyUntil, time) + expected;
      this.#starting = waiter.call;
      // Replies that are ready should leave before a handler takes the loop for long.
      const pause = expected >= 1 ? MICROTASKS : 0;
      for (let i = 0; i < pause; i++) await undefined;
      waiter.admit();
      for (let i = 0; i < MICROTASKS && this.#starting; i++) await undefined;
      this.#starting = undefined;
      const began = time;
      time = now();
      const isLight = expected > 0 && expected <= LIGHT && time - began <= LIGHT;
      if (!isLight || this.#line.size < LONG_LINE || !this.#admitBurst(waiter.serviceTime!, time)) continue;
      await undefined;
      time = now();
    }
    this.#serving = false;
    const sliceIsOver = time >= this.#sliceEnds;
    if (sliceIsOver) this.#press(time);
    // Set only now, so that sockets are read before it fires.
    if (this.#cancelTick === undefined) this.#schedule(time, sliceIsOver ? 0 : BUSY_TICK);
  }

  /** Admits the next calls for as long as they are of the method that has this `loopTime`. Tells whether it did any. */
  #admitBurst(loopTime: ServiceTime, time: number): boolean {
    let count = 0;
    for (; count < LIGHT_BURST; count++) {
      const waiter = this.#line.next(time);
      if (waiter?.serviceTime !== loopTime) break;
      waiter.admit();
    }
    return count > 0;
  }

  #start(call: Call, stage: Stage<unknown>, loopTime: ServiceTime): unknown {
    const turn = call.pacer?.turn();
    const isTimed = this.#starting === call;
    if (!turn) return isTimed ? this.#measure(call, stage, loopTime) : startIfWanted(call, stage);
    if (isTimed) this.#starting = undefined;
    return turn.then(() => startIfWanted(call, stage));
  }

  async #measure(call: Call, stage: Stage<unknown>, loopTime: ServiceTime): Promise<unknown> {
    const began = now();
    const reserved = reservedFor(loopTime, began);
    let held = 0;
    try {
      const result = stage(call);
      held = (this.#seenFreeAt = now()) - began;
      return await result;
    } finally {
      const time = now();
      const waitedForIo = this.#starting !== call;
      const sinceFree = time - Math.max(began, this.#seenFreeAt);
      held += waitedForIo ? Math.max(0, sinceFree - BUSY_TICK - 1) : sinceFree;
      // Time after I/O is known to be the handler's only while ticks come every `BUSY_TICK`.
      const isTickingFast = this.#cancelTick !== undefined && this.#tickDue < this.#pressedUntil;
      const wasWatched = !waitedForIo || isTickingFast;
      if (held < reserved) this.#busyUntil -= reserved - held;
      if (call.ran && wasWatched) loopTime.add(held, time);
      this.#seenFreeAt = time;
      if (!waitedForIo) this.#starting = undefined;
    }
  }
}
