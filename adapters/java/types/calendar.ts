/** ISO 8601 text, as java.time prints and parses it. `Date` has neither its range nor its nanoseconds. */

export type DateParts = [year: number, month: number, day: number];
export type TimeParts = [hour: number, minute: number, second: number, nano: number];
type Seconds = [seconds: bigint, nanos: number];

const BILLION = 1_000_000_000n;
const DAYS_IN_400_YEARS = 146_097;
const MS_IN_DAY = 86_400_000;

export function pad(value: number, width = 2): string {
  return String(value).padStart(width, "0");
}

export function formatYear(year: number): string {
  return `${year < 0 ? "-" : year > 9999 ? "+" : ""}${pad(Math.abs(year), 4)}`;
}

/** The calendar repeats every 400 years, so `Date` can do the arithmetic for a year near 2000. */
function epochDay([year, month, day]: DateParts): number {
  const cycles = Math.floor(year / 400) - 5;
  return Date.UTC(year - cycles * 400, month - 1, day) / MS_IN_DAY + cycles * DAYS_IN_400_YEARS;
}

function dateOfEpochDay(days: number): DateParts {
  const cycles = Math.floor(days / DAYS_IN_400_YEARS);
  const date = new Date((days - cycles * DAYS_IN_400_YEARS) * MS_IN_DAY);
  return [date.getUTCFullYear() + cycles * 400, date.getUTCMonth() + 1, date.getUTCDate()];
}

export function parseDate(text: string): DateParts | undefined {
  const match = /^(\d{4}|[+-]\d{4,9})-(0[1-9]|1[0-2])-(\d\d)$/.exec(text);
  if (!match) return undefined;
  const parts = match.slice(1).map(Number) as DateParts;
  return dateOfEpochDay(epochDay(parts))[2] === parts[2] ? parts : undefined;
}

export function formatDate([year, month, day]: DateParts): string {
  return `${formatYear(year)}-${pad(month)}-${pad(day)}`;
}

export function parseTime(text: string): TimeParts | undefined {
  const match = /^([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?$/.exec(text);
  return match ? [+match[1], +match[2], +(match[3] ?? 0), +(match[4] ?? "").padEnd(9, "0")] : undefined;
}

function fraction(nano: number): string {
  return nano === 0 ? "" : `.${pad(nano, 9).replace(/(000)+$/, "")}`;
}

export function formatTime([hour, minute, second, nano]: TimeParts): string {
  return `${pad(hour)}:${pad(minute)}${second || nano ? `:${pad(second)}${fraction(nano)}` : ""}`;
}

export function parseOffset(text: string): [seconds: number] | undefined {
  if (text === "Z") return [0];
  const match = /^([+-])(\d\d):([0-5]\d)(?::([0-5]\d))?$/.exec(text);
  if (!match) return undefined;
  const seconds = +match[2] * 3600 + +match[3] * 60 + +(match[4] ?? 0);
  return seconds <= 18 * 3600 ? [match[1] === "-" ? -seconds : seconds] : undefined;
}

function clock(seconds: number): TimeParts {
  return [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60, 0];
}

export function formatOffset([seconds]: [number]): string {
  return seconds === 0 ? "Z" : `${seconds < 0 ? "-" : "+"}${formatTime(clock(Math.abs(seconds)))}`;
}

export function parseInstant(text: string): Seconds | undefined {
  const match = /^([^T]{10,16})T([\d:.]{5,18})(Z|[+-][\d:]{5,8})$/.exec(text);
  if (!match) return undefined;
  const [date, time, offset] = [parseDate(match[1]), parseTime(match[2]), parseOffset(match[3])];
  if (!date || !time || !offset) return undefined;
  return [BigInt(epochDay(date)) * 86_400n + BigInt(time[0] * 3600 + time[1] * 60 + time[2] - offset[0]), time[3]];
}

function floorMod(value: bigint, divisor: bigint): bigint {
  return (value % divisor + divisor) % divisor;
}

export function formatInstant([seconds, nanos]: Seconds): string {
  const ofDay = floorMod(seconds, 86_400n);
  const date = formatDate(dateOfEpochDay(Number((seconds - ofDay) / 86_400n)));
  const [hour, minute, second] = clock(Number(ofDay));
  return `${date}T${pad(hour)}:${pad(minute)}:${pad(second)}${fraction(nanos)}Z`;
}

const DURATION =
  /^(-?)P(?!$)(?:(-?\d{1,19})D)?(?:T(?!$)(?:(-?\d{1,19})H)?(?:(-?\d{1,19})M)?(?:(-?\d{1,19})(?:\.(\d{1,9}))?S)?)?$/;

export function parseDuration(text: string): Seconds | undefined {
  const match = DURATION.exec(text);
  if (!match) return undefined;
  const [, sign, days = "0", hours = "0", minutes = "0", whole = "0", digits = ""] = match;
  const wholeMinutes = (BigInt(days) * 24n + BigInt(hours)) * 60n + BigInt(minutes);
  const total = (wholeMinutes * 60n * BILLION + BigInt(whole + digits.padEnd(9, "0"))) * (sign ? -1n : 1n);
  const nanos = floorMod(total, BILLION);
  const seconds = (total - nanos) / BILLION;
  return BigInt.asIntN(64, seconds) === seconds ? [seconds, Number(nanos)] : undefined;
}

export function formatDuration([seconds, nanos]: Seconds): string {
  const total = seconds * BILLION + BigInt(nanos);
  const [sign, size] = total < 0n ? ["-", -total] : ["", total];
  const minutes = size / (60n * BILLION);
  const rest = size % (60n * BILLION);
  const part = (amount: bigint, unit: string): string => amount ? `${sign}${amount}${unit}` : "";
  const digits = `.${pad(Number(rest % BILLION), 9)}`.replace(/\.?0*$/, "");
  const last = rest || !minutes ? `${sign}${rest / BILLION}${digits}S` : "";
  return `PT${part(minutes / 60n, "H")}${part(minutes % 60n, "M")}${last}`;
}

export function parsePeriod(text: string): DateParts | undefined {
  const match = /^P(?!$)(?:(-?\d{1,10})Y)?(?:(-?\d{1,10})M)?(?:(-?\d{1,10})D)?$/.exec(text);
  const parts = match?.slice(1).map((part) => Number(part ?? 0));
  return parts?.every((part) => (part | 0) === part) ? parts as DateParts : undefined;
}

export function formatPeriod(parts: DateParts): string {
  return `P${parts.map((part, i) => part ? `${part}${"YMD"[i]}` : "").join("") || "0D"}`;
}
