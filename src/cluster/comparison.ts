import type { MethodStats } from "./method_stats.ts";

/** A period ends once it has this many calls and is this many ms old, so that a good past cannot hide a bad present. */
const PERIOD_CALLS = 200, PERIOD_MS = 2000;
/** From this many calls on, a period also ends as soon as the provider looks like its peers. */
const FAIR_SAMPLE = 10;

/** What it takes to call a provider far worse than its peers. */
export interface Proof {
  /** The least number of bad calls. */
  readonly count: number;
  /** The least lead of its rate of bad calls over theirs. */
  readonly lead: number;
  /** The least log-likelihood ratio. Chance reaches `x` less than once in `e ** x` tries. */
  readonly certainty: number;
}

interface Sample {
  calls: number;
  bad: number;
}

/** One method's calls to the provider in this period. */
interface MethodSample extends Sample {
  /** The method's totals as the period began, plus this provider's calls. The rest of its totals are the peers'. */
  readonly withoutPeers: Sample;
}

function logLikelihood({ calls, bad }: Sample): number {
  const term = (count: number): number => count > 0 ? count * Math.log(count / calls) : 0;
  return term(bad) + term(calls - bad);
}

/** The G-test: how much better two rates explain the samples than one does. */
function certaintyOfDifference(own: Sample, peers: Sample): number {
  const pooled = { calls: own.calls + peers.calls, bad: own.bad + peers.bad };
  return logLikelihood(own) + logLikelihood(peers) - logLikelihood(pooled);
}

/**
 * Compares one provider's failed or slow calls with those of its peers, over the same period and method by method.
 * A period begins with a bad call, so a healthy provider costs nothing, and the number of peers does not matter.
 */
export class Comparison {
  /** When the period began, or 0 while there is none. */
  since = 0;

  readonly #counts: "failed" | "slow";
  readonly #lead: number;
  readonly #shortest: number;
  #byMethod: Map<MethodStats, MethodSample> | undefined;
  #calls = 0;

  /** A provider whose lead over its peers is under `lead` looks like them, once the period is `shortest` ms old. */
  constructor(counts: "failed" | "slow", lead: number, shortest = 0) {
    this.#shortest = shortest;
    this.#counts = counts;
    this.#lead = lead;
  }

  reset(): void {
    this.since = 0;
    this.#byMethod = undefined;
  }

  /** Takes a call that the method's totals already include. One that is not `counted` is held against nobody. */
  add(method: MethodStats, bad: boolean, counted: boolean, time: number): void {
    if (this.#byMethod) {
      this.#count(method, bad, counted);
      if (this.#isOver(bad, time)) this.reset();
    }
    if (this.#byMethod || !bad) return;
    this.#byMethod = new Map();
    this.#calls = 0;
    this.since = time;
    this.#count(method, bad, counted);
  }

  /** Whether the provider is far worse than its peers, in this method or in all together. */
  proves(method: MethodStats, proof: Proof): boolean {
    if (!this.#byMethod?.has(method)) return false;
    return this.#isFarWorse([method], proof) ||
      this.#byMethod.size > 1 && this.#isFarWorse(this.#byMethod.keys(), proof);
  }

  #count(method: MethodStats, isBad: boolean, counted: boolean): void {
    const bad = Number(isBad);
    let sample = this.#byMethod!.get(method);
    if (!sample) {
      const withoutPeers = { calls: method.calls - 1, bad: method[this.#counts] - bad };
      this.#byMethod!.set(method, sample = { calls: 0, bad: 0, withoutPeers });
    }
    this.#calls++;
    sample.withoutPeers.calls++;
    sample.withoutPeers.bad += bad;
    if (!counted) return;
    sample.calls++;
    sample.bad += bad;
  }

  #isOver(bad: boolean, time: number): boolean {
    if (this.#calls >= PERIOD_CALLS && time - this.since >= PERIOD_MS) return true;
    if (!bad || this.#calls < FAIR_SAMPLE || time - this.since < this.#shortest) return false;
    const byMethod = this.#byMethod!;
    // One method that stands out is enough to go on.
    for (const method of byMethod.keys()) {
      const [own, peers] = this.#samples([method]);
      const unobserved = own.calls === 0 && byMethod.get(method)!.bad > 0;
      if (unobserved || own.bad / own.calls - peers.bad / peers.calls >= this.#lead) return false;
    }
    return true;
  }

  #isFarWorse(methods: Iterable<MethodStats>, proof: Proof): boolean {
    const [own, peers] = this.#samples(methods);
    if (own.calls === 0 || own.bad < proof.count) return false;
    const rate = own.bad / own.calls;
    const peerRate = peers.bad / peers.calls;
    const twiceAsBad = rate >= 2 * peerRate || 1 - rate <= (1 - peerRate) / 2;
    return twiceAsBad && rate - peerRate >= proof.lead && certaintyOfDifference(own, peers) >= proof.certainty;
  }

  /** The provider's calls, and the peers' weighted to the same mix of methods. A method that no peer got is left out. */
  #samples(methods: Iterable<MethodStats>): [own: Sample, peers: Sample] {
    const own = { calls: 0, bad: 0 };
    let expectedBad = 0;
    let variance = 0;
    for (const method of methods) {
      const { calls, bad, withoutPeers } = this.#byMethod!.get(method)!;
      const peerCalls = method.calls - withoutPeers.calls;
      if (peerCalls <= 0) continue;
      own.calls += calls;
      own.bad += bad;
      expectedBad += calls * (method[this.#counts] - withoutPeers.bad) / peerCalls;
      variance += calls * calls / peerCalls;
    }
    // The size of a plain sample that would be as precise as the weighted one.
    const calls = own.calls * own.calls / variance;
    return [own, { calls, bad: calls * expectedBad / own.calls }];
  }
}
