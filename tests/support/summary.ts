/** What `tests/run.ts` prints at the end of a run. */

export interface Outcome {
  file: string;
  /** Whether its process exited with 0. */
  passed: boolean;
  /** All that `deno test` printed. */
  output: string;
  ms: number;
}

const SLOWEST_SHOWN = 5;

function duration(ms: number): string {
  const seconds = Math.round(ms / 1000);
  return seconds < 60 ? `${seconds}s` : `${Math.floor(seconds / 60)}m${seconds % 60}s`;
}

/** Adds up one count of the lines that `deno test` ends with, such as `ok | 3 passed (2 steps) | 0 failed (1s)`. */
function total(outcomes: Outcome[], kind: string): string {
  let [tests, steps] = [0, 0];
  for (const { output } of outcomes) {
    const lastLine = output.match(/^(ok|FAILED) \| .*$/gm)?.at(-1);
    const count = lastLine?.match(new RegExp(`(\\d+) ${kind}(?: \\((\\d+) steps?\\))?`));
    tests += Number(count?.[1] ?? 0);
    steps += Number(count?.[2] ?? 0);
  }
  return `${tests} ${kind}${steps > 0 ? ` (${steps} steps)` : ""}`;
}

/** A file's errors without the tests that passed, or all of its output if it died before listing them. */
function errorsOf({ file, output }: Outcome): string {
  return `==== ${file}\n${output.slice(Math.max(0, output.search(/^ ERRORS $/m))).trim()}\n`;
}

/** The errors once more, the slowest files, and a last line in the form of `deno test`'s own. */
export function describeOutcomes(outcomes: Outcome[], ms: number): string {
  const failures = outcomes.filter(({ passed }) => !passed);
  const slowest = outcomes.toSorted((a, b) => b.ms - a.ms).slice(0, SLOWEST_SHOWN);
  const counts = ["passed", "failed", "ignored"].map((kind) => total(outcomes, kind));
  return [
    ...failures.map(errorsOf),
    `Slowest: ${slowest.map(({ file, ms }) => `${file} (${duration(ms)})`).join(", ")}\n`,
    ...failures.map(({ file }) => `Failed: ${file}`),
    `${[failures.length > 0 ? "FAILED" : "ok", ...counts].join(" | ")} (${duration(ms)})`,
  ].join("\n");
}
