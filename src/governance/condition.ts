import { describeLookalike, lookalikeIn } from "../config/text/lookalikes.ts";
import { quote } from "../util/text.ts";
import type { Field } from "./field.ts";
import { matchesGlob } from "./matchers.ts";
import type { Lookup } from "./subjects.ts";

type ValueTest = (value: string, consumer: Lookup) => boolean;

/** All that one side of a condition says about one key. */
export interface Term {
  readonly key: string;
  /** Set for `arguments[i]`. */
  readonly argument?: number;
  /** Set for `attachments[name]`. */
  readonly attachment?: string;
  readonly among: ValueTest[];
  readonly except: ValueTest[];
}

const TERM = /^([^\s!=,]+)\s*(!?=)([^!=]*)$/;
const OPERATORS: ReadonlySet<string> = new Set([",", ";", "&", "!", "=", "!=", "=>", ">", "*", "~", "$", '"']);
const INTEGER = /^-?\d{1,20}$/;

function withoutSide(key: string): string {
  return key.replace(/^(consumer|provider)\./, "");
}

function valueTest(pattern: string, field: Field): ValueTest {
  if (/\s/.test(pattern)) field.fail(`has the value ${quote(pattern)}: separate values with "," and terms with "&"`);
  if (pattern.includes("~")) {
    const ends = pattern.split("~");
    if (ends.length > 2 || pattern === "~" || ends.some((end) => end && !INTEGER.test(end))) {
      field.fail(`has the range ${quote(pattern)}: write whole numbers, such as 1~100`);
    }
    const [low, high] = ends.map((end) => end ? BigInt(end) : undefined);
    return (text) => {
      if (!INTEGER.test(text)) return false;
      const value = BigInt(text);
      return value >= (low ?? value) && value <= (high ?? value);
    };
  }
  if (pattern.startsWith("$")) {
    const name = withoutSide(pattern.slice(1));
    return (value, consumer) => matchesGlob(consumer(name) ?? "", value);
  }
  const hasSeveralStars = pattern.indexOf("*") !== pattern.lastIndexOf("*");
  if (hasSeveralStars) field.doubt(`has ${quote(pattern)}: only one * is a wildcard`);
  return pattern.includes("*") ? (value) => matchesGlob(pattern, value) : (value) => value === pattern;
}

function newTerm(key: string, side: "call" | "provider", field: Field): Term {
  const term = { key, among: [], except: [] };
  const belongsToCall = key === "method" || key.startsWith("arguments[") || key.startsWith("attachments[");
  if (side === "provider" && belongsToCall) {
    field.fail(`tests ${quote(key)} on providers: it belongs to the call, on the left of "=>" or under from`);
  }
  if (!/^(arguments|attachments)\b/.test(key)) return term;
  const [, position, attachment] = /^(?:arguments\[(\d{1,3})\]|attachments\[([^\]]+)\])$/.exec(key) ?? [];
  if (position) return { ...term, argument: Number(position) };
  if (!attachment) field.fail(`has the key ${quote(key)}: write arguments[0] or attachments[name]`);
  if (attachment.includes(".")) field.note("names an attachment with a dot, which Java consumers cannot match");
  return { ...term, attachment };
}

/** Reads `key = a,b & other != c`. Terms that share a key pool their values, as in Dubbo. */
export function parseTerms(text: string, side: "call" | "provider", field: Field): Term[] {
  if (text.includes("&&")) field.fail('has "&&": join terms with a single "&"');
  // `Field` lets punctuation pass among another script's words, but these marks are a condition's own.
  const mark = lookalikeIn(text, ({ plain }) => OPERATORS.has(plain));
  if (mark) field.doubt(`has ${describeLookalike(mark)}`);
  const terms = new Map<string, Term>();
  for (const part of text.split("&").map((part) => part.trim())) {
    const [, name, operator, list] = TERM.exec(part) ?? [];
    const values = list?.split(",").map((value) => value.trim()).filter(Boolean);
    if (!values?.length) field.fail(`has the term ${quote(part)}: write key = value or key != value, joined by "&"`);
    const key = withoutSide(name);
    const term = terms.get(key) ?? newTerm(key, side, field);
    terms.set(key, term);
    for (const value of values) (operator === "=" ? term.among : term.except).push(valueTest(value, field));
  }
  return [...terms.values()];
}

/** A missing value fails both `=` and `!=`. */
export function satisfies({ among, except }: Term, value: string | undefined, consumer: Lookup): boolean {
  if (value === undefined) return false;
  for (const test of except) if (test(value, consumer)) return false;
  for (const test of among) if (test(value, consumer)) return true;
  return among.length === 0;
}
