import type { LogFields, Logger } from "./logger.ts";
import { now } from "./time.ts";

/** The least time between two lines of one kind, in ms. */
const GAP = 10_000;

/**
 * Makes a warning that may be raised for every call. `kind`, such as an error's code, must have few values. A line says
 * how many of its kind were left out before it.
 */
export function throttledWarning(log: Logger, message: string): (kind: string, fields: LogFields) => void {
  const kinds = new Map<string, { readonly quietUntil: number; skipped: number }>();
  return (kind, fields) => {
    const time = now();
    const last = kinds.get(kind);
    if (last && time < last.quietUntil) return void last.skipped++;
    kinds.set(kind, { quietUntil: time + GAP, skipped: 0 });
    log.warn(message, last?.skipped ? { ...fields, skipped: last.skipped } : fields);
  };
}
