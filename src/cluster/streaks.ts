import type { MethodStats } from "./method_stats.ts";

/** This many bad calls in a row are no accident. */
const LONG = 20;
/** The calls that peers are given to show whether they do better. */
const SECOND_OPINIONS = 8;
const MAX_KEYS = 256, MAX_KEY_LENGTH = 200, MAX_METHODS = 1024;

interface Streak {
  length: number;
  readonly firstKey: string | undefined;
  severalKeys: boolean;
  /** What `badCalls(method)` gives as long as no peer has had a bad call since this streak became long. */
  expectedBad: number;
  /** The calls given to peers as second opinions. */
  diverted: number;
  divertNext: boolean;
}

function badCalls(method: MethodStats): number {
  return method.failed + method.slow;
}

function arePeersWell({ expectedBad }: Streak, method: MethodStats): boolean {
  return expectedBad === badCalls(method);
}

/**
 * One provider's bad calls in a row, by method. They settle two cases where providers do not get like calls: its peers
 * get none (`sticky`, or a balancer that favours it), or the arguments choose the provider and may be what is wrong.
 */
export class Streaks {
  readonly #streaks = new Map<MethodStats, Streak>();
  readonly #badKeys = new Set<string>();

  end(method: MethodStats): void {
    if (this.#streaks.size > 0) this.#streaks.delete(method);
  }

  /**
   * Takes a bad call that added `weight` to the method's totals. Tells whether to hold it against the provider: a key
   * that has gone wrong before counts only in a long streak, with other keys or with peers that serve it well.
   */
  extend(method: MethodStats, wholeKey: string | undefined, weight: number): boolean {
    const key = wholeKey?.slice(0, MAX_KEY_LENGTH);
    const streak = this.#streaks.get(method) ?? this.#begin(method, key);
    streak.expectedBad = ++streak.length <= LONG ? badCalls(method) : streak.expectedBad + weight;
    streak.severalKeys ||= key !== streak.firstKey;
    streak.divertNext = streak.length >= LONG;
    if (key === undefined) return true;
    if (!this.#badKeys.has(key)) {
      if (this.#badKeys.size >= MAX_KEYS) this.#badKeys.clear();
      this.#badKeys.add(key);
      return true;
    }
    const peersDoBetter = streak.diverted >= SECOND_OPINIONS && arePeersWell(streak, method);
    return streak.length >= LONG && (streak.severalKeys || peersDoBetter);
  }

  /** Whether a peer should take this call: every other one of a long streak, until a peer does badly too. */
  takeSecondOpinion(method: MethodStats): boolean {
    const streak = this.#streaks.size > 0 ? this.#streaks.get(method) : undefined;
    if (!streak?.divertNext || streak.diverted >= SECOND_OPINIONS) return false;
    if (!arePeersWell(streak, method)) return false;
    streak.divertNext = false;
    streak.diverted++;
    return true;
  }

  /** The provider was found out, so its streaks need no further proof. */
  confirm(): void {
    for (const streak of this.#streaks.values()) {
      streak.severalKeys = true;
      streak.diverted = SECOND_OPINIONS;
    }
  }

  #begin(method: MethodStats, firstKey: string | undefined): Streak {
    if (this.#streaks.size >= MAX_METHODS) this.#streaks.clear();
    const streak = { length: 0, firstKey, severalKeys: false, expectedBad: 0, diverted: 0, divertNext: false };
    this.#streaks.set(method, streak);
    return streak;
  }
}
