import { now } from "../util/time.ts";
import type { Call, Stage } from "./call.ts";
import { Crowding } from "./crowding.ts";
import { ServiceTime } from "./service_time.ts";
import { WaitingLine } from "./waiting_line.ts";

/** A limit aims to let a call finish in this share of its timeout. */
const TARGET = 0.4;
/** While calls take less than this share, only one in each `SAMPLE_EVERY` ms is timed, to spare the hot path. */
const QUICK = 1 / 50, SAMPLE_EVERY = 1;
/** The limit is the highest that any of this many calls suggests, so a few slow ones cannot lower it. */
const SUGGESTIONS = 4;
/** A limit that holds calls back for nothing grows by this factor. */
const STEP_UP = 1.25;
/** A limit lapses this long after it was last needed. It outlasts a caller's stall, which a flood follows. */
const LIMIT_MEMORY = 5000;

/** For this long after it was crowded, a method is taken to wait for the same thing as any other that is. */
const CROWDING_MEMORY = 60_000;
/** A method with fewer calls running than this adds little to another's crowd. */
const FEW = 4;
/** A call with this many times the timeout of a crowded method, such as a long poll, is not held back along with it. */
const PATIENT = 4;

/** What the gates of one application know together, since its methods often wait for the same thing. */
export interface SharedCrowding {
  /** Until when some method is known to be crowded. */
  until: number;
  /** The timeout of that method's calls. */
  allowed: number;
}

const CROWDED = "its calls slow down as more of them run at once; add providers, or enlarge what they wait for";

/**
 * For a method whose calls queue for something that we cannot see, such as a database pool. It has no limit until its
 * calls are seen to slow down as more run at once. Then the excess waits here, where it can be shed before it has run.
 */
export class AdaptiveGate {
  active = 0;
  limit = Infinity;

  readonly #line = new WaitingLine(() => CROWDED);
  readonly #serviceTime = new ServiceTime();
  readonly #crowding = new Crowding();
  readonly #shared: SharedCrowding;
  #suggestions: number[] = [];
  #isRoomy = false;
  #crowdedAt = -Infinity;
  #limitedUntil = 0;
  #isQuick = false;
  #untimedUntil = 0;

  constructor(shared: SharedCrowding) {
    this.#shared = shared;
  }

  /** Runs `stage` now or when its turn comes. May throw at once. */
  run(call: Call, stage: Stage<unknown>): unknown {
    const goesUntimed = call.beganAt > 0 && call.beganAt < this.#untimedUntil;
    if (goesUntimed && this.limit === Infinity) return stage(call);
    const mayAddToCrowd = this.active >= FEW && !this.#isQuick && !this.#isRoomy;
    if (mayAddToCrowd && this.limit === Infinity) this.#followOthers(call);
    // A call with no deadline could not be shed, and might wait for ever.
    if (this.limit === Infinity || call.expiresAt === Infinity) return this.#start(call, stage);
    const time = now();
    if (time > this.#limitedUntil) this.limit = Infinity;
    this.#line.fill(this, time);
    if (this.active < this.limit) return this.#start(call, stage);
    this.#line.checkRoom();
    call.watchDeadline();
    return this.#line.join(call, this.#serviceTime).then(() => {
      // The line kept its place until now.
      this.active--;
      try {
        call.checkStillWanted(now());
        return this.#start(call, stage);
      } finally {
        this.#line.fill(this, now());
      }
    });
  }

  /** While another method is crowded, holds this one at its present number of calls until its own timings set a limit. */
  #followOthers(call: Call): void {
    const time = now();
    if (time >= this.#shared.until || call.allowed >= PATIENT * this.#shared.allowed) return;
    this.limit = this.active;
    this.#limitedUntil = time + LIMIT_MEMORY;
  }

  #start(call: Call, stage: Stage<unknown>): unknown {
    const result = stage(call);
    if (!(result instanceof Promise)) return result;
    const among = ++this.active;
    const began = now();
    if (this.#isQuick) this.#untimedUntil = began + SAMPLE_EVERY;
    const settled = (): void => {
      const time = now();
      this.active--;
      if (call.ran && call.allowed > 0) this.#learn(time - began, among, call.allowed, time);
      if (this.#line.size > 0) this.#line.fill(this, time);
    };
    result.then(settled, settled);
    return result;
  }

  #learn(duration: number, among: number, allowed: number, time: number): void {
    const crowding = this.#crowding;
    const verdict = crowding.judge({ duration, among, allowed, endedAt: time }, this.active, this.limit !== Infinity);
    this.#isQuick = duration < QUICK * allowed && !crowding.isSuspected;
    if (verdict === "crowded") {
      this.#shared.until = time + allowed;
      this.#shared.allowed = allowed;
      this.#crowdedAt = time;
    }
    // Queued behind another method's calls, this one's take as long whether few or many run, which only looks like room.
    const sharesCrowd = time < this.#shared.until && time - this.#crowdedAt < CROWDING_MEMORY;
    this.#isRoomy = verdict === "roomy" && !sharesCrowd;
    if (verdict !== "crowded" && this.limit === Infinity) {
      if (this.#suggestions.length > 0) this.#suggestions = [];
      return;
    }
    this.#serviceTime.add(duration, time);
    const target = TARGET * allowed;
    // Raised by steps and never lifted at once: after a mistake, what a flood puts into the pool cannot be called back.
    const suggestion = Math.ceil(among * Math.max(target / duration, this.#isRoomy ? STEP_UP : 0));
    this.#suggestions = [suggestion, ...this.#suggestions.slice(0, SUGGESTIONS - 1)];
    const isFull = this.active + 1 >= this.limit;
    if (verdict === "crowded" || isFull) this.#limitedUntil = time + LIMIT_MEMORY;
    this.limit = time > this.#limitedUntil ? Infinity : Math.max(...this.#suggestions);
  }
}
