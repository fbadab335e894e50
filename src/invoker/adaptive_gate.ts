import { refusal } from "../service/error.ts";
import { now } from "../util/time.ts";
import type { Call, Stage } from "./call.ts";
import { ServiceTime } from "./service_time.ts";
import { checkStillWanted, LONGEST_QUEUE, WaitingLine } from "./waiting_line.ts";

/** A limit aims to let a call finish in this share of its timeout. Calls that take less than `SLOW` need none. */
const TARGET = 1 / 2, SLOW = 1 / 4;
/** While calls take less than this share, only one in each `SAMPLE_EVERY` ms is timed, to spare the hot path. */
const QUICK = 1 / 50, SAMPLE_EVERY = 1;
/** A call is slowed by the others if it takes this much longer than one among half as many, and a quarter as many. */
const OVER_HALF = 1.15, OVER_QUARTER = 1.5;
/** It takes this many calls in a row to show that, or the opposite. */
const IN_A_ROW = 3;
/** It is a flood if the calls running have grown this many times over during one call. */
const FLOOD = 4;
/** The limit is the highest that any of this many calls suggests, so a few slow ones cannot lower it. */
const SUGGESTIONS = 4;
/** A limit lapses this long after it was last needed. It outlasts a caller's stall, which a flood follows. */
const LIMIT_MEMORY = 5000;

const CROWDED = "its calls slow down as more of them run at once; add providers, or enlarge what they wait for";

/**
 * For a method whose calls queue for something that we cannot see, such as a database pool. It has no limit until its
 * calls are seen to slow down as more run at once. Then the excess waits here, where it can be shed before it has run.
 */
export class AdaptiveGate {
  readonly #line = new WaitingLine(() => CROWDED);
  readonly #serviceTime = new ServiceTime();
  /** The latest duration of a call that began among 1, 2 to 3, 4 to 7 calls and so on. */
  readonly #durations: (number | undefined)[] = [];
  #suggestions: number[] = [];
  #active = 0;
  #limit = Infinity;
  #limitedUntil = 0;
  #isQuick = false;
  #untimedUntil = 0;
  #slowedInARow = 0;
  #unmovedInARow = 0;

  /** Runs `stage` now or when its turn comes. May throw at once. */
  run(call: Call, stage: Stage<unknown>): unknown {
    const goesUntimed = call.beganAt > 0 && call.beganAt < this.#untimedUntil;
    if (goesUntimed && this.#limit === Infinity) return stage(call);
    // A call with no deadline could not be shed, and might wait for ever.
    if (this.#limit === Infinity || call.expiresAt === Infinity) return this.#start(call, stage);
    const time = now();
    if (time > this.#limitedUntil) this.#limit = Infinity;
    this.#admit(time);
    if (this.#active < this.#limit) return this.#start(call, stage);
    if (this.#line.size >= LONGEST_QUEUE) throw refusal("limit_exceeded", `${LONGEST_QUEUE} calls wait: ${CROWDED}`);
    call.watchDeadline();
    return this.#line.join(call, this.#serviceTime).then(() => {
      // `#admit` kept its place until now.
      this.#active--;
      try {
        checkStillWanted(call, now());
        return this.#start(call, stage);
      } finally {
        this.#admit(now());
      }
    });
  }

  #start(call: Call, stage: Stage<unknown>): unknown {
    const result = stage(call);
    if (!(result instanceof Promise)) return result;
    const among = ++this.#active;
    const began = now();
    if (this.#isQuick) this.#untimedUntil = began + SAMPLE_EVERY;
    const settled = (): void => {
      const time = now();
      this.#active--;
      if (call.ran && call.allowed > 0) this.#learn(time - began, among, call.allowed, time);
      if (this.#line.size > 0) this.#admit(time);
    };
    result.then(settled, settled);
    return result;
  }

  #admit(time: number): void {
    while (this.#active < this.#limit) {
      const waiter = this.#line.next(time);
      if (!waiter) return;
      this.#active++;
      waiter.admit();
    }
    this.#line.forecast(time, this.#limit);
  }

  #learn(duration: number, among: number, allowed: number, time: number): void {
    const durations = this.#durations;
    const level = 31 - Math.clz32(among);
    durations[level] = duration;
    this.#isQuick = duration < QUICK * allowed;
    const isSlow = duration >= SLOW * allowed;
    if (!isSlow && this.#limit === Infinity) {
      this.#slowedInARow = 0;
      if (this.#suggestions.length > 0) this.#suggestions = [];
      return;
    }
    const { [level - 2]: quarter = NaN, [level - 1]: half = NaN, [level + 2]: fourfold = NaN } = durations;
    const isSlowed = isSlow && duration >= OVER_HALF * half && duration >= OVER_QUARTER * quarter;
    const isUnmoved = duration < OVER_HALF * quarter || fourfold < OVER_HALF * duration;
    this.#slowedInARow = isSlowed ? this.#slowedInARow + 1 : 0;
    this.#unmovedInARow = isUnmoved && !isSlowed ? this.#unmovedInARow + 1 : 0;
    this.#serviceTime.add(duration, time);

    const quickest = Math.min(...durations.filter((known) => known !== undefined));
    const target = Math.max(TARGET * allowed, OVER_HALF * quickest);
    this.#suggestions = [Math.ceil(among * target / duration), ...this.#suggestions.slice(0, SUGGESTIONS - 1)];
    const isFull = this.#active + 1 >= this.#limit;
    // Each moment of a flood adds many times as much to the backlog, which cannot be called back.
    const isFlooded = this.#active >= FLOOD * among;
    const isProven = this.#slowedInARow >= (isFlooded ? IN_A_ROW - 1 : IN_A_ROW);
    if (isProven || isFull) this.#limitedUntil = time + LIMIT_MEMORY;
    if (this.#unmovedInARow >= IN_A_ROW) this.#limitedUntil = 0;
    this.#limit = time > this.#limitedUntil ? Infinity : Math.max(...this.#suggestions);
  }
}
