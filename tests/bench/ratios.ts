/** Ratios between runs. Each is taken round by round, between figures that were measured side by side. */
import { LOADS } from "./loads.ts";

const MOST_TIME_FOR_TENFOLD = 12;

export const median = (values) => {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
};

/** Our rate over that of the fastest peer. There is none if a side was left out. */
export function against(runs, { ours, peers, least }, load) {
  const runsOf = (subjects) => runs.filter((run) => run.load === load && subjects.includes(run.subject));
  const [run] = runsOf([ours]);
  const [fastest] = runsOf(peers).sort((a, b) => median(b.rates) - median(a.rates));
  if (!run || !fastest) return [];
  const values = run.rates.map((rate, round) => rate / fastest.rates[round]);
  return [{ load, subject: ours, against: fastest.subject, values, least: least?.[load] ?? least }];
}

/** The time that all calls in flight take under the larger load, over that under the smaller. */
export function tenfoldTime(runs, loads) {
  const [smaller, larger] = loads.map((load) => runs.find((run) => run.load === load));
  if (!smaller || !larger) return [];
  const time = (run, round) => LOADS[run.load].inFlight / run.rates[round];
  const values = larger.rates.map((_, round) => time(larger, round) / time(smaller, round));
  const { load, subject } = larger;
  return [{ load, subject, against: `time of ${smaller.load}`, values, most: MOST_TIME_FOR_TENFOLD }];
}
