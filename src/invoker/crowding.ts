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
/** Calls have slowed for another reason if they take this much longer than the few before them, and among no more. */
const JUMP = 1.5, BEFORE_JUMP = 8;
/** A limit is in vain if it has cut the calls running to this share, and they still take nearly as long, or a bit longer. */
const CUT = 0.75, NEARLY_AS_LONG = 0.9, A_BIT_LONGER = 1.5;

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

/** In a queue, a call among twice as many takes no more than twice as long. */
function isJump(earlier: Timing, later: Timing): boolean {
  return later.duration > JUMP * earlier.duration * Math.max(1, later.among / earlier.among);
}

/** Tells from one method's timings whether its calls queue behind each other, or are just slow. */
export class Crowding {
  /** The latest duration of a call that began among 1, 2 to 3, 4 to 7 calls and so on. */
  readonly #durations: (number | undefined)[] = [];
  #slowedInARow = 0;
  #unmovedInARow = 0;
  #flood: Flood | undefined;
  /** The latest calls, oldest first. */
  readonly #recent: Timing[] = [];
  /** The call that ran among the most since the present limit began. */
  #fullest: Timing | undefined;
  /** The present limit has not shortened calls, and they have not been crowded since. */
  #isLimitInVain = false;
  #unhelpedInARow = 0;

  /** Whether the next calls may prove crowding, and so are all worth timing. */
  get isSuspected(): boolean {
    return this.#flood !== undefined;
  }

  /** Takes a call that has ended while `running` others go on. `roomy` means that more could run at no cost. */
  judge(call: Timing, running: number, isLimited: boolean): "crowded" | "roomy" | "unsure" {
    const { duration, among, allowed } = call;
    const level = 31 - Math.clz32(among);
    // Durations from before such a change would make any number of calls look like a crowd.
    if (this.#hasJumped(call) && !isLimited) this.#durations.length = 0;
    if (isLimited && this.#isUnhelped(call)) {
      this.#isLimitInVain = true;
      this.#durations.fill(duration, 0, level);
    }
    this.#durations[level] = duration;
    const { [level - 2]: quarter = NaN, [level - 1]: half = NaN, [level + 2]: fourfold = NaN } = this.#durations;
    const isSlowed = duration >= SLOW * allowed && duration >= OVER_HALF * half && duration >= OVER_QUARTER * quarter;
    // Calls that are all too late may be queueing behind another method's.
    const isUnmoved = duration < allowed && (duration < OVER_HALF * quarter || fourfold < OVER_HALF * duration);
    this.#slowedInARow = isSlowed ? this.#slowedInARow + 1 : 0;
    this.#unmovedInARow = isUnmoved && !isSlowed ? this.#unmovedInARow + 1 : 0;
    // A fixed number of callers, each waiting for its answer, builds no backlog.
    const isGrowing = running >= among;
    const isQueueing = this.#slowedInARow >= IN_A_ROW && (isLimited || isGrowing);
    const isCrowded = this.#isPilingUp(call, running) || isQueueing;
    if (!isLimited || among >= (this.#fullest?.among ?? 0)) this.#fullest = call;
    if (!isLimited || isCrowded || duration >= allowed) this.#isLimitInVain = false;
    if (isCrowded) return "crowded";
    return this.#isLimitInVain || this.#unmovedInARow >= IN_A_ROW ? "roomy" : "unsure";
  }

  /** Whether the last calls slowed down by more than their number explains, as when a service that they call does. */
  #hasJumped(call: Timing): boolean {
    const recent = this.#recent;
    if (recent.push(call) > BEFORE_JUMP + IN_A_ROW) recent.shift();
    if (recent.length <= IN_A_ROW || call.duration < SLOW * call.allowed) return false;
    const before = recent.slice(0, -IN_A_ROW);
    return recent.slice(-IN_A_ROW).every((later) => before.every((earlier) => isJump(earlier, later)));
  }

  /** A slow rise in durations looks just like a queue, until running fewer calls fails to shorten them. */
  #isUnhelped({ duration, among }: Timing): boolean {
    const before = this.#fullest;
    if (!before) return false;
    const ratio = duration / before.duration;
    const isUnhelped = among <= CUT * before.among && ratio >= NEARLY_AS_LONG && ratio <= A_BIT_LONGER;
    this.#unhelpedInARow = isUnhelped ? this.#unhelpedInARow + 1 : 0;
    return this.#unhelpedInARow >= IN_A_ROW;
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
