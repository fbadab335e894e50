/** The table, and the details that explain one of its rows. */

import { TIMEOUT } from "./programs/shared.ts";
import type { Recording, Verdict } from "./verdict.ts";

const COLUMNS = {
  "scenario": 24,
  "protocol": 8,
  "calls": 6,
  "failed": 7,
  "idem.": 7,
  "twice": 5,
  "late": 14,
  "back": 7,
  "goodput": 7,
  "stall": 7,
  "result": 0,
};

const line = (cells: unknown[]) =>
  Object.values(COLUMNS).map((width, index) => String(cells[index] ?? "").padEnd(width)).join("  ").trimEnd();
const percent = (share: number, digits = 2) => `${(100 * share).toFixed(digits)}%`;

export const HEADING = line(Object.keys(COLUMNS));

export const LEGEND = `failed, idem.: of the calls made during the fault that are not idempotent, and of those that are
late: handlers that started after their caller's deadline, and the latest
back: from healing until every provider serves
stall: the consumer's longest wait for the processor. At several hundred ms the machine is too busy: lower --jobs`;

export function row(scenario: string, protocol: string, verdict: Verdict, stall: number): string {
  const { calls, failed, twice, late, latest, back, goodput, misses } = verdict;
  return line([
    scenario,
    protocol,
    calls,
    percent(failed.other),
    percent(failed.idempotent),
    twice,
    late > 0 ? `${late}, ${latest.toFixed(0)} ms` : 0,
    back < Infinity ? `${(back / 1000).toFixed(1)} s` : "never",
    goodput === undefined ? "" : percent(goodput, 0),
    `${stall.toFixed(0)} ms`,
    misses.length > 0 ? `MISS: ${misses.join(", ")}` : "ok",
  ]);
}

/** The row of a scene that did not reach its end. */
export function unfinishedRow(scenario: string, protocol: string, reason: string): string {
  return line(Object.assign([scenario, protocol], { [Object.keys(COLUMNS).length - 1]: `MISS: ${reason}` }));
}

/** How the calls made in each second ended, and by how much the latest of them started after its deadline. */
export function timeline({ calls, runs, faultAt, messages }: Recording): string {
  const secondOf = ({ sentAt }) => Math.floor((sentAt - faultAt) / 1000);
  const lateness = ({ id, at }) => at - calls[id].sentAt - TIMEOUT;
  const lateRuns = Map.groupBy(runs.filter((run) => lateness(run) > 0), ({ id }) => secondOf(calls[id]));
  const seconds = [...Map.groupBy(calls, secondOf)].map(([second, made]) => {
    const outcomes = Map.groupBy(made, ({ servedBy, failure }) => servedBy ?? failure ?? "hung");
    const counts = [...outcomes].map(([outcome, { length }]) => `${outcome} ${length}`).sort();
    const late = lateRuns.get(second)?.map(lateness);
    if (late) counts.push(`${late.length} started up to ${Math.max(...late).toFixed(0)} ms late`);
    return `${String(second).padStart(4)} s  ${counts.join(", ")}`;
  });
  const failures = Object.entries(messages).map(([code, message]) => `${code}: ${message}`);
  return [...seconds, ...failures].join("\n");
}
