import * as iso from "./calendar.ts";
import { fieldsOf, HESSIAN_PACKAGE, INT, LONG, type Shape, shape, STRING, type ValueForm } from "./shape.ts";

function timeType(
  name: string,
  example: string,
  fields: Record<string, Shape>,
  split: (text: string) => unknown[] | undefined,
  join: ValueForm["join"],
): Shape {
  return shape("value", `java.time.${name}`, {
    wireClass: `${HESSIAN_PACKAGE}.java8.${name}Handle`,
    fields: fieldsOf(fields),
    form: {
      expected: `a java.time.${name} as a string, such as "${example}"`,
      json: { type: "string", examples: [example] },
      genericText: name.startsWith("Local"),
      split: (value) => typeof value === "string" ? split(value) : undefined,
      join,
    },
  });
}

/** A type whose text is that of two others, which `pattern` tells apart. */
function pair(name: string, example: string, fields: Record<string, Shape>, pattern: RegExp, between = ""): Shape {
  const types = Object.values(fields);
  return timeType(name, example, fields, (text) => {
    const parts = pattern.exec(text)?.slice(1);
    return parts?.every((part, i) => types[i].form!.split(part)) ? parts : undefined;
  }, (parts: string[]) => parts.join(between));
}

const WITH_OFFSET = /^(.{5,35}?)(Z|[+-]\d\d:\d\d(?::\d\d)?)$/;
const ZONE = /^(?:[A-Za-z][\w~/.+:-]{0,63}|[+-]\d\d:\d\d(?::\d\d)?)$/;
const SECONDS = { seconds: LONG, nanos: INT };

export const LOCAL_DATE: Shape = timeType(
  "LocalDate",
  "2024-02-29",
  { year: INT, month: INT, day: INT },
  iso.parseDate,
  iso.formatDate,
);

export const LOCAL_TIME: Shape = timeType(
  "LocalTime",
  "10:15:30",
  { hour: INT, minute: INT, second: INT, nano: INT },
  iso.parseTime,
  iso.formatTime,
);

export const LOCAL_DATE_TIME: Shape = pair(
  "LocalDateTime",
  "2024-02-29T10:15:30",
  { date: LOCAL_DATE, time: LOCAL_TIME },
  /^(.{10,16})T(.{5,18})$/,
  "T",
);

export const ZONE_OFFSET: Shape = timeType("ZoneOffset", "+08:00", { seconds: INT }, iso.parseOffset, iso.formatOffset);

export const ZONE_ID: Shape = timeType(
  "ZoneId",
  "Europe/Paris",
  { zoneId: STRING },
  (text) => ZONE.test(text) ? [text] : undefined,
  ([zone]: [string]) => zone,
);

export const OFFSET_DATE_TIME: Shape = pair(
  "OffsetDateTime",
  "2024-02-29T10:15:30+01:00",
  { dateTime: LOCAL_DATE_TIME, offset: ZONE_OFFSET },
  WITH_OFFSET,
);

export const OFFSET_TIME: Shape = pair(
  "OffsetTime",
  "10:15:30+01:00",
  { localTime: LOCAL_TIME, zoneOffset: ZONE_OFFSET },
  WITH_OFFSET,
);

export const ZONED_DATE_TIME: Shape = timeType(
  "ZonedDateTime",
  "2024-02-29T10:15:30+01:00[Europe/Paris]",
  { dateTime: LOCAL_DATE_TIME, offset: ZONE_OFFSET, zoneId: STRING },
  (text) => {
    const [, moment = "", zone] = /^([^[]{0,50})(?:\[(.{1,64})\])?$/.exec(text) ?? [];
    const parts = OFFSET_DATE_TIME.form!.split(moment);
    return parts && (zone === undefined || ZONE.test(zone)) ? [...parts, zone ?? parts[1]] : undefined;
  },
  ([moment, offset, zone]: string[]) => `${moment}${offset}${zone === offset ? "" : `[${zone}]`}`,
);

export const INSTANT: Shape = timeType("Instant", "2024-02-29T10:15:30Z", SECONDS, iso.parseInstant, iso.formatInstant);

export const DURATION: Shape = timeType("Duration", "PT1H30M", SECONDS, iso.parseDuration, iso.formatDuration);

export const PERIOD: Shape = timeType(
  "Period",
  "P1Y2M3D",
  { years: INT, months: INT, days: INT },
  iso.parsePeriod,
  iso.formatPeriod,
);

export const YEAR: Shape = timeType(
  "Year",
  "2024",
  { year: INT },
  (text) => /^-?\d{1,9}$/.test(text) ? [Number(text)] : undefined,
  ([year]: [number]) => String(year),
);

export const YEAR_MONTH: Shape = timeType(
  "YearMonth",
  "2024-02",
  { year: INT, month: INT },
  (text) => iso.parseDate(`${text}-01`)?.slice(0, 2),
  ([year, month]: number[]) => `${iso.formatYear(year)}-${iso.pad(month)}`,
);

export const MONTH_DAY: Shape = timeType(
  "MonthDay",
  "--02-29",
  { month: INT, day: INT },
  (text) => text.startsWith("--") ? iso.parseDate(`2000${text.slice(1)}`)?.slice(1) : undefined,
  ([month, day]: number[]) => `--${iso.pad(month)}-${iso.pad(day)}`,
);
