/** Calls that take less than this share of their timeout need no limit yet. */
const SLOW = 1 / 4;
/** A call is slowed by the others if it takes this much longer than one among half as many, and a quarter as many. */
const OVER_HALF = 1.15, OVER_QUARTER = 1.5;
/** It takes this many calls in a row to show anything. */
const IN_A_ROW = 3;
/** It is a flood if the calls running have grown this many times over during one call. */
const FLOOD = 3;
/** A flood is piling up once its calls take this much longer than its first ones did. */
const OVER_FIRST = 1.75;
/** Calls leave a queue nearly in order: the nth to end is among the first n times this many. */
const OUT_OF_ORDER = 1.5;

/** One call that has ended. */
export interface Timing {
  readonly duration: number;
  /** The calls of its method that were running when it began, itself included. */
  readonly among: number;
  /** Its timeout. */
  readonly allowed: number;
  readonly endedAt: number;
}

/** The calls that have ended since a flood began. */
interface Flood {
  readonly first: Timing;
  ended: number;
  /** The highest `among` of them. */
  newest: number;
}

/** Tells from one method's timings whether its calls queue behind each other, or are just slow. */
export class Crowding {
  /** The latest duration of a call that began among 1, 2 to 3, 4 to 7 calls and so on. */
  readonly #durations: (number | undefined)[] = [];
  #slowedInARow = 0;
  #unmovedInARow = 0;
  #flood: Flood | undefined;

  /** Whether the next calls may prove crowding, and so are all worth timing. */
  get isSuspected(): boolean {
    return this.#flood !== undefined;
  }

  /** Takes a call that has ended while `running` others go on. `roomy` means that more could run at no cost. */
  judge(call: Timing, running: number): "crowded" | "roomy" | "unsure" {
    const { duration, among, allowed } = call;
    const level = 31 - Math.clz32(among);
    this.#durations[level] = duration;
    const { [level - 2]: quarter = NaN, [level - 1]: half = NaN, [level + 2]: fourfold = NaN } = this.#durations;
    const isSlowed = duration >= SLOW * allowed && duration >= OVER_HALF * half && duration >= OVER_QUARTER * quarter;
    // Calls that are all too late may be queueing behind another method's.
    const isUnmoved = duration < allowed && (duration < OVER_HALF * quarter || fourfold < OVER_HALF * duration);
    this.#slowedInARow = isSlowed ? this.#slowedInARow + 1 : 0;
    this.#unmovedInARow = isUnmoved && !isSlowed ? this.#unmovedInARow + 1 : 0;
    if (this.#isPilingUp(call, running) || this.#slowedInARow >= IN_A_ROW) return "crowded";
    return this.#unmovedInARow >= IN_A_ROW ? "roomy" : "unsure";
  }

  /**
   * A flood cannot wait for calls to grow slow, since each moment adds many times as much to the backlog. It is piling
   * up if only its oldest calls end, ever later, and too seldom for those that run now to end in time.
   */
  #isPilingUp(call: Timing, running: number): boolean {
    if (running < FLOOD * call.among) {
      this.#flood = undefined;
      return false;
    }
    const flood = this.#flood ??= { first: call, ended: 0, newest: 0 };
    const { first } = flood;
    flood.newest = Math.max(flood.newest, call.among);
    if (++flood.ended < 2) return false;
    const endInOrder = flood.newest <= OUT_OF_ORDER * flood.ended;
    const gapBetweenEnds = (call.endedAt - first.endedAt) / (flood.ended - 1);
    return endInOrder && call.duration >= OVER_FIRST * first.duration && running * gapBetweenEnds > call.allowed;
  }
}
