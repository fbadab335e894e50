/** Other YAML parsers, Spring's among them, make numbers and flags of unquoted text. Ours keeps the text. */
import { flagOf } from "./entry.ts";

type Mapping = Record<string, unknown>;

/** A value that another parser typed, and whose spelling cannot be told from the text. */
export class Respelled {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

const NULL_WORD = /^(~|null|Null|NULL|)$/;
const DATE = /^\d{4}-\d\d?-\d\d?/;

/** The number that YAML 1.1 makes of a word, or NaN. It has octal, and base 60 as in `1:30`. */
function oldNumber(word: string): number {
  const digits = word.replace(/^[-+]|_/g, "").replace(/^\.inf$/i, "Infinity");
  const size = /^0[0-7]+$/.test(digits)
    ? parseInt(digits, 8)
    : digits.split(":").reduce((sum, part) => sum * 60 + Number(part || NaN), 0);
  return word.startsWith("-") ? -size : size;
}

/** Whether some version of YAML reads the unquoted text as this value. */
function canMean(text: string, value: unknown): boolean {
  if (typeof value === "boolean") return flagOf(text) === value;
  if (value instanceof Date) return DATE.test(text);
  if (typeof value === "bigint") return canMean(text, Number(value));
  if (typeof value !== "number") return false;
  if (Number.isNaN(value)) return /^[-+]?\.(nan|_)/i.test(text);
  // Parsers round numbers of over 15 digits in different ways.
  const isClose = (reading: number) => reading === value || Math.abs(reading - value) < Math.abs(value) * 1e-14;
  return isClose(oldNumber(text)) || isClose(Number(text.replaceAll("_", "")));
}

function isMapping(node: unknown): node is Mapping {
  return typeof node === "object" && node !== null && !Array.isArray(node) && !(node instanceof Date);
}

/** Whether a parser may make something else than text of this key. */
function isTypedKey(key: string): boolean {
  return /^[-+.\d]/.test(key) || flagOf(key) !== undefined || NULL_WORD.test(key);
}

/** Takes another parser's result back to the text that ours found in the same place. What it changed otherwise stays. */
export function withOurSpelling(theirs: unknown, ours: unknown): unknown {
  if (ours === undefined) return theirs;
  if (ours === null) return typeof theirs === "string" && NULL_WORD.test(theirs) ? null : theirs;
  if (typeof ours === "string") {
    const isSame = typeof theirs === "string"
      ? theirs.replace(/\s/g, "") === ours.replace(/\s/g, "")
      : theirs === null || theirs instanceof Uint8Array || canMean(ours, theirs);
    return isSame ? ours : theirs;
  }
  if (Array.isArray(theirs)) return theirs.map((item, i) => withOurSpelling(item, Object(ours)[i]));
  if (!isMapping(theirs) || !isMapping(ours)) return theirs;
  const missedMerge = Object.hasOwn(theirs, "<<") && !Object.hasOwn(ours, "<<");
  const respelledKey = Object.keys(ours).some((key) => isTypedKey(key) && !Object.hasOwn(theirs, key));
  if (missedMerge || respelledKey) return ours;
  // Our order is kept, because the later of two spellings of one key wins.
  const keys = new Set([...Object.keys(ours).filter((key) => Object.hasOwn(theirs, key)), ...Object.keys(theirs)]);
  return Object.fromEntries(
    [...keys].map((key) => [key, withOurSpelling(theirs[key], Object.hasOwn(ours, key) ? ours[key] : undefined)]),
  );
}

/** For a text that only the other parser can read: gives a number or date the one spelling that the text has for it. */
export function spellingsIn(text: string): (value: number | Date) => string | Respelled {
  const spellings = new Map<number, Set<string>>();
  for (const [word] of text.matchAll(/(?<=[\s[,])[-+.]?\d[\w.:+-]*(?=[\s,\]}]|$)/g)) {
    const readings = DATE.test(word) ? [Date.parse(word)] : [oldNumber(word), Number(word.replaceAll("_", ""))];
    for (const value of readings) spellings.set(value, (spellings.get(value) ?? new Set<string>()).add(word));
  }
  return (value) => {
    const written = [...spellings.get(Number(value)) ?? []];
    if (written.length === 1) return written[0];
    return written.length > 1 || value instanceof Date ? new Respelled(String(value)) : String(value);
  };
}

const SPRING_INTEGER = /^[-+]?(0b[01_]+|0[0-7_]*|[1-9][\d_]*(:[0-5]?\d)*|0x[\da-fA-F_]+)$/;
const SPRING_FLOAT = /^[-+]?((\d[\d_]*\.[\d_]*|\.\d[\d_]*)([eE][-+]?\d+)?|\d[\d_]*[eE][-+]?\d+)$/;

/** The text that a Spring application gets for an unquoted value. */
export function springReading(text: string): string {
  const flag = flagOf(text);
  if (flag !== undefined) return `${flag}`;
  if (/^[1-9]\d*$/.test(text)) return text;
  if (SPRING_INTEGER.test(text)) return `${oldNumber(text)}`;
  if (!SPRING_FLOAT.test(text)) return text;
  // As Java's Double.toString writes it.
  const value = oldNumber(text);
  const isScientific = value !== 0 && (Math.abs(value) < 1e-3 || Math.abs(value) >= 1e7);
  const [digits, exponent] = (isScientific ? value.toExponential() : `${value}`).split(/e\+?/);
  return `${digits}${digits.includes(".") ? "" : ".0"}${exponent ? `E${exponent}` : ""}`;
}
