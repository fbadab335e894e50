/** The tables that a run prints, in Markdown. */
import { median } from "./ratios.ts";

export function printTable(rows) {
  if (rows.length === 0) return;
  const columns = [...new Set(rows.flatMap(Object.keys))];
  const cells = [columns, ...rows.map((row) => columns.map((column) => String(row[column] ?? "")))];
  const widths = columns.map((_, i) => Math.max(...cells.map((line) => line[i].length)));
  cells.splice(1, 0, widths.map((width) => "-".repeat(width)));
  for (const line of cells) console.log(`| ${line.map((cell, i) => cell.padEnd(widths[i])).join(" | ")} |`);
}

/** The median, with the least and the most beside it. */
function spread(values, digits) {
  const [middle, least, most] = [median(values), Math.min(...values), Math.max(...values)]
    .map((value) => value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }));
  return `${middle} (${least}-${most})`;
}

export function printRuns(runs) {
  printTable(runs.map(({ load, subject, rates, p50, p99, memory }) => ({
    "Load": load,
    "Subject": subject,
    "Per second": spread(rates, 0),
    "p50 ms": p50.toFixed(2),
    "p99 ms": p99.toFixed(2),
    "Peak MB": Math.round(memory),
  })));
}

/** The median decides. A verdict is `close` when some round disagrees with it. */
function judge({ values, least, most }) {
  if (!least && !most) return {};
  const meets = (value) => least ? value >= least : value <= most;
  const isMet = meets(median(values));
  const isClose = values.some((value) => meets(value) !== isMet);
  return {
    Target: least ? `≥ ${least}` : `≤ ${most}`,
    Verdict: `${isMet ? "met" : "MISSED"}${isClose ? ", close" : ""}`,
  };
}

/** Each ratio beside its target, each time that has no target, and each part that failed. */
export function printSummary(results) {
  printTable(results.flatMap(({ part, runtime, ratios = [], times = [], error }) => {
    const row = (load, subject, against, measured) => (
      { Part: part, Runtime: runtime, Load: load, Subject: subject, Against: against, Measured: measured }
    );
    return [
      ...ratios.map((ratio) => ({
        ...row(ratio.load, ratio.subject, ratio.against, spread(ratio.values, 2)),
        ...judge(ratio),
      })),
      ...times.map(({ step, subject, values }) => row(step, subject, "", `${spread(values, 0)} ms`)),
      ...error ? [{ ...row(), Target: "", Verdict: "FAILED" }] : [],
    ];
  }));
}
