import { isSecret, maskAddress, quote, splitNames } from "../../util/text.ts";
import { closest } from "../../util/suggest.ts";
import { flagOf, fold } from "./entry.ts";
import { lookalikeHint } from "./lookalikes.ts";
import type { Field } from "./model.ts";

const FLAG_DIGITS = new Map([["1", true], ["0", false]]);
const TIME_UNITS = new Map([["ms", 1], ["s", 1000], ["m", 60_000], ["min", 60_000], ["h", 3600_000], ["d", 86400_000]]);
/** Powers of 1024 under either spelling, as in Spring. */
const SIZE_UNITS = new Map([
  ["b", 1],
  ...["k", "m", "g"].flatMap((unit, i) => [`${unit}b`, `${unit}ib`].map((name) => [name, 1024 ** (i + 1)] as const)),
]);

/** The typed value of a field. Throws what was expected, with the text unless it may be a secret. */
export function convert(field: Field, text: string, secret: boolean): unknown {
  const value = typed(field, text);
  const issue = field.schema.safeParse(value).error?.issues[0];
  if (!issue) return value;
  const hidden = secret || isSecret(text);
  const likely = hidden ? undefined : closest(text, field.types.has("boolean") ? ["true", "false"] : field.choices);
  const units = field.unit === "ms" ? " (ms, or with a unit as in 10s)" : "";
  const got = hidden ? "" : `, got ${quote(maskAddress(text))}`;
  const fix = (hidden ? "" : lookalikeHint(text)) || fixFor(text, likely);
  throw new Error(`expected ${issue.message}${units}${got}${fix}`);
}

function fixFor(text: string, likely: string | undefined): string {
  if (/^(["']).*\1$/.test(text)) return "; leave out the quotes";
  if (/\s#/.test(text)) return "; give a comment its own line";
  if (/^\d{1,3}([,.' ]\d{3})+$/.test(text)) return "; leave out the thousands separator";
  if (/^\d+,\d+ ?[a-z]*$/i.test(text)) return "; write a decimal point, not a comma";
  return likely ? `; did you mean "${likely}"?` : "";
}

function typed(field: Field, text: string): unknown {
  const { types, item, choices } = field;
  const flag = types.has("boolean") ? flagOf(text) ?? FLAG_DIGITS.get(text) : undefined;
  // Where any text will do, as for a token, "yes" and "1" stay text.
  const isSpeltOut = flag !== undefined && `${flag}` === text.toLowerCase();
  if (types.has("string") && choices.length === 0) return isSpeltOut ? flag : text;
  if (item) return splitNames(text).map((one) => typed(item, one));
  if (flag !== undefined) return flag;
  if (types.has("number")) return toNumber(field, text) ?? text;
  return choices.find((choice) => fold(choice) === fold(text)) ?? text;
}

function toNumber({ unit }: Field, text: string): number | undefined {
  // Half the world writes three thousand as 3.000.
  if (text.length > 40 || /^[1-9]\d{0,2}\.000$/.test(text)) return undefined;
  const units = unit === "ms" ? TIME_UNITS : unit === "bytes" ? SIZE_UNITS : undefined;
  const iso = /^PT(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?$/i.exec(text);
  if (iso && units === TIME_UNITS) {
    return Math.round(((+(iso[1] ?? 0) * 60 + +(iso[2] ?? 0)) * 60 + +(iso[3] ?? 0)) * 1e3);
  }
  const match = /^([+-]?(?:\d+(?:_\d+)*(?:\.\d+)?|\.\d+)(?:e[+-]?\d+)?) ?([a-z]*)$/i.exec(text);
  const scale = match?.[2] ? units?.get(match[2].toLowerCase()) : 1;
  if (!match || scale === undefined) return undefined;
  const number = Number(match[1].replaceAll("_", ""));
  // Rounding takes away only the error of binary fractions, as in 1.1s. Adding zero turns -0 into 0.
  return (scale === 1 ? number : Number((number * scale).toPrecision(15))) + 0;
}

/** Reads parameters written on one line in Java's form, `[{a:b},{c:d}]`. */
export function inlineParameters(text: string): [string, string][] {
  const body = /^\[\s*\{([^]*)\}\s*\]$/.exec(text)?.[1];
  const pairs = body?.split(/\}\s*,\s*\{/).map((pair) => /^([^:{}]+):([^]*)$/.exec(pair));
  if (/^\[\s*\]$/.test(text)) return [];
  if (!pairs || pairs.includes(null)) {
    throw new Error(`expected keys below it, or the form [{key:value},{key:value}]${lookalikeHint(text)}`);
  }
  return pairs.map((pair) => [pair![1].trim(), pair![2].trim()]);
}
