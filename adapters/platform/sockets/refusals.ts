import type { LogFields, Logger } from "../../../mod.ts";
import { now } from "../../util.ts";

const WARN_INTERVAL = 10_000;

/** Strangers can cause refusals at will, so this warns of one in ten seconds and logs the rest as debug. */
export function refusalLog(log: Logger, message: string): (fields: LogFields) => void {
  let warnedAt = -Infinity;
  return (fields) => {
    if (now() - warnedAt < WARN_INTERVAL) return log.debug(message, fields);
    warnedAt = now();
    log.warn(message, fields);
  };
}
