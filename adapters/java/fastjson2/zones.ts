/** fastjson2 writes a ZonedDateTime without its offset, which must then be found from the zone's rules. */
import { type DateParts, formatOffset, parseOffset, type TimeParts } from "../types/calendar.ts";
import { malformed } from "./input.ts";

const DAY = 86_400_000;
/** More than there are zones. A name may come in any mix of cases. */
const MOST_CACHED = 1024;

const formats = new Map<string, Intl.DateTimeFormat>();

/** Of `Z`, `+08:00`, `GMT` or `UTC+08:00`, in seconds. */
function fixedOffset(zone: string): number | undefined {
  return parseOffset(zone.replace(/^(UTC|GMT|UT)/, "") || "Z")?.[0];
}

function formatFor(timeZone: string): Intl.DateTimeFormat {
  let format = formats.get(timeZone);
  if (format) return format;
  try {
    format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  } catch {
    throw malformed("it names a time zone that this runtime does not know");
  }
  if (formats.size >= MOST_CACHED) formats.clear();
  formats.set(timeZone, format);
  return format;
}

/** Where the clocks went back, and the time came twice, this is the earlier offset, as when Java reads it. */
export function offsetIn(zone: string, [year, month, day]: DateParts, [hour, minute, second]: TimeParts): string {
  const fixed = fixedOffset(zone);
  if (fixed !== undefined) return formatOffset([fixed]);
  const format = formatFor(zone);
  const offsetAt = (ms: number) => fixedOffset(format.format(ms).split(" ").at(-1)!) ?? 0;
  const local = new Date(Date.UTC(2000, 0, 1, hour, minute, second)).setUTCFullYear(year, month - 1, day);
  const before = offsetAt(local - DAY);
  return formatOffset([offsetAt(local - before * 1000) === before ? before : offsetAt(local + DAY)]);
}
