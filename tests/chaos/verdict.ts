/** The criteria, and how a scene's recording is held against them. */

import { type CallRecord, isIdempotent, type RunRecord, TIMEOUT } from "./programs/shared.ts";
import { CAPACITY, type Scenario } from "./scenarios.ts";

/** The share of calls made during a provider's fault that must not be reached by failures. */
const FAILED_SHARE = 0.03;
/** The least share of capacity that is answered in time under overload. */
const GOODPUT = 0.8;
/** A healed provider must serve within this many ms, which takes this many successful calls. */
export const HEALING = 10_000, SERVING = 5;
/** A start counts as late this many ms after the deadline. No provider can know a deadline more closely than a trip. */
const TRIP = 100;

export interface Recording {
  calls: CallRecord[];
  runs: RunRecord[];
  providers: string[];
  faultAt: number;
  faultEndAt: number;
  healedAt: number;
  /** The first message of each kind of failure. */
  messages: object;
  /** The longest that the consumer's timer was kept waiting, in ms. */
  longestStall: number;
}

export interface Verdict {
  /** The calls that the shares are of: those made during the fault, or from its start on if the registry has it. */
  calls: number;
  /** The shares that failed, each kind by itself, so that retries of one cannot hide losses of the other. */
  failed: { idempotent: number; other: number };
  /** Calls that are not idempotent and ran twice, or ran though their error said that they never did. */
  twice: number;
  late: number;
  /** How long after its deadline the latest call started, in ms. */
  latest: number;
  /** When the last provider was serving again, in ms after it was healed. */
  back: number;
  goodput?: number;
  misses: string[];
}

function shareFailed(calls: CallRecord[]): number {
  return calls.filter(({ servedBy }) => !servedBy).length / calls.length;
}

function countTwice({ calls, runs }: Recording): number {
  const charges = Map.groupBy(runs.filter(({ id }) => !isIdempotent(id)), ({ id }) => id);
  return [...charges].filter(([id, { length }]) => length > (calls[id].neverRan ? 0 : 1)).length;
}

function timeToServe(provider: string, { calls, healedAt }: Recording): number {
  const served = calls.filter(({ sentAt, servedBy }) => sentAt >= healedAt && servedBy === provider);
  return (served[SERVING - 1]?.endedAt ?? Infinity) - healedAt;
}

function goodputOf({ calls, faultAt, faultEndAt }: Recording): number {
  const answered = calls.filter(({ servedBy, endedAt }) => servedBy && endedAt! >= faultAt && endedAt! < faultEndAt);
  return answered.length / (CAPACITY * (faultEndAt - faultAt) / 1000);
}

export function judge(kind: Scenario["kind"], recording: Recording): Verdict {
  const { calls, runs, providers, faultAt, faultEndAt } = recording;
  const until = kind === "registry" ? Infinity : faultEndAt;
  const judged = (idempotent: boolean) =>
    calls.filter(({ sentAt }, id) => sentAt >= faultAt && sentAt < until && isIdempotent(id) === idempotent);
  const failed = { idempotent: shareFailed(judged(true)), other: shareFailed(judged(false)) };
  const worstShare = Math.max(failed.idempotent, failed.other);
  const lateness = runs.map(({ id, at }) => at - calls[id].sentAt - TIMEOUT);
  const late = lateness.filter((ms) => ms > TRIP).length;
  const latest = lateness.reduce((a, b) => Math.max(a, b), 0);
  const twice = countTwice(recording);
  const back = Math.max(...providers.map((provider) => timeToServe(provider, recording)));
  const goodput = kind === "overload" ? goodputOf(recording) : undefined;

  // Each is what must hold, so that a figure which could not be measured is a miss.
  const criteria = {
    "hung": calls.every(({ endedAt }) => endedAt),
    "wrong reply": calls.every(({ failure }) => failure !== "wrong reply" && failure !== "not an RpcError"),
    "twice": twice === 0,
    "late": late === 0,
    "failed": kind === "registry" ? worstShare === 0 : kind !== "provider" || worstShare < FAILED_SHARE,
    "back": back <= HEALING,
    "goodput": goodput === undefined || goodput >= GOODPUT,
  };
  const misses = Object.entries(criteria).filter(([, holds]) => !holds).map(([name]) => name);
  return { calls: judged(true).length + judged(false).length, failed, twice, late, latest, back, goodput, misses };
}
