/**
 * Tells from one method's timings whether its calls queue behind each other, or are just slow. `LoadCurve` compares
 * calls among many with calls among few, and `Flood` gives an earlier warning. `Jumps` and `LimitTrial` each catch a
 * way in which the curve can mislead.
 */

/** Calls that take less than this share of their timeout need no limit yet. */
const SLOW = 1 / 4;
/** It takes this many calls in a row to show anything. */
const IN_A_ROW = 3;

/** One call that has ended. */
interface Timing {
  readonly duration: number;
  /** The calls of its method that were running when it began, itself included. */
  readonly among: number;
  /** Its timeout. */
  readonly allowed: number;
  readonly endedAt: number;
}

/** A sign that counts only once `IN_A_ROW` calls have shown it. */
class Sign {
  #inARow = 0;

  get holds(): boolean {
    return this.#inARow >= IN_A_ROW;
  }

  add(isShown: boolean): void {
    this.#inARow = isShown ? this.#inARow + 1 : 0;
  }
}

/** A call is slowed by the others if it takes this much longer than one among half as many, and a quarter as many. */
const OVER_HALF = 1.15, OVER_QUARTER = 1.5;

function levelOf({ among }: Timing): number {
  return 31 - Math.clz32(among);
}

/** How the duration of calls depends on their number. */
class LoadCurve {
  /** More calls take longer. */
  readonly rising = new Sign();
  /** Their number makes no difference. */
  readonly flat = new Sign();
  /** By level: the latest duration of a call that began among 1, 2 to 3, 4 to 7 calls and so on. */
  readonly #durations: (number | undefined)[] = [];

  add(call: Timing): void {
    const { duration, allowed } = call;
    const level = levelOf(call);
    this.#durations[level] = duration;
    // A level with no duration yet makes each comparison with it false.
    const { [level - 2]: quarter = NaN, [level - 1]: half = NaN, [level + 2]: fourfold = NaN } = this.#durations;
    const isSlowed = duration >= SLOW * allowed && duration >= OVER_HALF * half && duration >= OVER_QUARTER * quarter;
    const isUnmoved = duration < OVER_HALF * quarter || fourfold < OVER_HALF * duration;
    this.rising.add(isSlowed);
    // Calls that are all too late may be queueing behind another method's.
    this.flat.add(isUnmoved && !isSlowed && duration < allowed);
  }

  forget(): void {
    this.#durations.length = 0;
  }

  /** Takes it that fewer calls would be no quicker than this one. */
  flattenBelow(call: Timing): void {
    this.#durations.fill(call.duration, 0, levelOf(call));
  }
}

/** It is a jump if calls take this much longer than their number explains, compared with so many calls before them. */
const JUMP = 1.5, BEFORE_JUMP = 8;

/** In a queue, a call among twice as many takes no more than twice as long. */
function isJump(earlier: Timing, later: Timing): boolean {
  return later.duration > JUMP * earlier.duration * Math.max(1, later.among / earlier.among);
}

/** Notices a sudden slowdown that has another cause, such as a service that the calls use. */
class Jumps {
  /** The latest calls, oldest first. */
  readonly #recent: Timing[] = [];

  /** Tells whether this call completes a jump. */
  add(call: Timing): boolean {
    const recent = this.#recent;
    if (recent.push(call) > BEFORE_JUMP + IN_A_ROW) recent.shift();
    if (recent.length <= IN_A_ROW || call.duration < SLOW * call.allowed) return false;
    const before = recent.slice(0, -IN_A_ROW);
    return recent.slice(-IN_A_ROW).every((later) => before.every((earlier) => isJump(earlier, later)));
  }
}

/** A limit is in vain if it has cut the calls running to this share, and they still take nearly as long, or a bit longer. */
const CUT = 0.75, NEARLY_AS_LONG = 0.9, A_BIT_LONGER = 1.5;

/** A gradual slowdown looks just like a queue, until a limit runs fewer calls and fails to shorten them. */
class LimitTrial {
  readonly #unhelped = new Sign();
  /** The call that ran among the most since the present limit began. */
  #fullest: Timing | undefined;

  /** Tells whether this call shows that the limit is in vain. */
  add(call: Timing, isLimited: boolean): boolean {
    const fullest = this.#fullest;
    if (!isLimited || !fullest || call.among >= fullest.among) this.#fullest = call;
    if (!isLimited || !fullest) return false;
    const ratio = call.duration / fullest.duration;
    this.#unhelped.add(call.among <= CUT * fullest.among && ratio >= NEARLY_AS_LONG && ratio <= A_BIT_LONGER);
    return this.#unhelped.holds;
  }
}

/** It is a flood if the calls running have grown this many times over during one call. */
const FLOOD = 3;
/** A flood is piling up once its calls take this much longer than its first ones did. */
const OVER_FIRST = 1.75;
/** Calls leave a queue nearly in order: the nth to end is among the first n times this many. */
const OUT_OF_ORDER = 1.5;

/** A flood adds to the backlog so quickly that it must be judged before its calls have grown slow. */
class Flood {
  readonly #first: Timing;
  #ended = 0;
  /** The highest `among` of the calls that have ended. */
  #newest = 0;

  constructor(first: Timing) {
    this.#first = first;
  }

  /** Tells whether it is piling up: only its oldest calls end, ever later, and too seldom for the rest to end in time. */
  add(call: Timing, running: number): boolean {
    const first = this.#first;
    this.#newest = Math.max(this.#newest, call.among);
    if (++this.#ended < 2) return false;
    const endInOrder = this.#newest <= OUT_OF_ORDER * this.#ended;
    const gapBetweenEnds = (call.endedAt - first.endedAt) / (this.#ended - 1);
    return endInOrder && call.duration >= OVER_FIRST * first.duration && running * gapBetweenEnds > call.allowed;
  }
}

export class Crowding {
  readonly #curve = new LoadCurve();
  readonly #jumps = new Jumps();
  readonly #trial = new LimitTrial();
  #flood: Flood | undefined;
  /** The present limit has not shortened calls, and they have not been crowded since. */
  #isLimitInVain = false;

  /** Whether the next calls may prove crowding, and so are all worth timing. */
  get isSuspected(): boolean {
    return this.#flood !== undefined;
  }

  /** Takes a call that has ended while `running` others go on. `roomy` means that more could run at no cost. */
  judge(call: Timing, running: number, isLimited: boolean): "crowded" | "roomy" | "unsure" {
    const curve = this.#curve;
    // Durations from before a jump would make any number of calls look like a crowd.
    if (this.#jumps.add(call) && !isLimited) curve.forget();
    if (this.#trial.add(call, isLimited)) {
      this.#isLimitInVain = true;
      curve.flattenBelow(call);
    }
    curve.add(call);

    this.#flood = running >= FLOOD * call.among ? this.#flood ?? new Flood(call) : undefined;
    const isPilingUp = this.#flood?.add(call, running);
    // A fixed number of callers, each waiting for its answer, builds no backlog.
    const isGrowing = running >= call.among;
    const isCrowded = isPilingUp || curve.rising.holds && (isLimited || isGrowing);
    if (!isLimited || isCrowded || call.duration >= call.allowed) this.#isLimitInVain = false;
    if (isCrowded) return "crowded";
    return this.#isLimitInVain || curve.flat.holds ? "roomy" : "unsure";
  }
}
