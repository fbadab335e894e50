import { describeLookalike, lookalikeHint, slipIn } from "../config/text/lookalikes.ts";
import { MAVEN_FIX, mavenPlaceholderIn } from "../config/text/maven.ts";
import { parseYaml } from "../config/text/yaml.ts";
import { closest } from "../util/suggest.ts";
import { quote } from "../util/text.ts";

const MAX_RULE_LENGTH = 256 * 1024;
const MAX_REGEX_STATES = 2000;

/** What reading a rule turned up, short of a reason to refuse it. */
export interface Remarks {
  /** Most likely mistakes. A running application warns; `validateRule` throws. */
  readonly doubts: string[];
  /** Parts that have no effect here. A running application warns. */
  readonly notes: string[];
}

/** What an editor, an input method or a build has left in a key or value. */
function damageIn(text: string): string | undefined {
  if (text.includes("\uFFFD")) return "is not valid UTF-8; save the rule as UTF-8";
  const placeholder = mavenPlaceholderIn(text);
  if (placeholder) return `has ${quote(placeholder)}, which Maven has not filled in; ${MAVEN_FIX}`;
  const slip = slipIn(text);
  return slip && `has ${describeLookalike(slip)}`;
}

/** One value in a rule's YAML. It knows its path, so that every complaint says where. */
export class Field {
  readonly value: unknown;
  readonly path: string;
  /** Shared by all the fields of a rule. `states` is what its regular expressions may still use. */
  readonly rule: Remarks & { states: number };

  constructor(value: unknown, path: string, rule: Field["rule"]) {
    this.value = value ?? undefined;
    this.path = path;
    this.rule = rule;
  }

  static parse(text: string): Field {
    if (text.length > MAX_RULE_LENGTH) throw new SyntaxError(`the rule is longer than ${MAX_RULE_LENGTH} characters`);
    return new Field(parseYaml(text), "", { doubts: [], notes: [], states: MAX_REGEX_STATES });
  }

  get present(): boolean {
    return this.value !== undefined;
  }

  fail(problem: string): never {
    throw new SyntaxError(this.#locate(problem) + (typeof this.value === "string" ? lookalikeHint(this.value) : ""));
  }

  doubt(problem: string): void {
    const doubt = this.#locate(problem);
    if (this.rule.doubts.at(-1) !== doubt) this.rule.doubts.push(doubt);
  }

  note(problem: string): void {
    this.rule.notes.push(this.#locate(problem));
  }

  text(): string {
    if (typeof this.value !== "string") this.#expected("text");
    const damage = damageIn(this.value);
    if (damage) this.doubt(damage);
    return this.value;
  }

  optionalText(): string | undefined {
    return this.present ? this.text() : undefined;
  }

  oneOf<T extends string>(...choices: T[]): T {
    return choices.includes(this.value as T) ? this.value as T : this.#expected(choices.join(" or "));
  }

  flag(fallback: boolean): boolean {
    if (!this.present) return fallback;
    const word = typeof this.value === "string" && this.value.toLowerCase();
    return word === "true" || word === "false" ? word === "true" : this.#expected("true or false");
  }

  whole(min: number, max = 2 ** 31 - 1): number {
    const number = typeof this.value === "string" && /^-?\d+$/.test(this.value) ? Number(this.value) : NaN;
    return number >= min && number <= max ? number : this.#expected(`a whole number from ${min} to ${max}`);
  }

  items(): Field[] {
    if (!Array.isArray(this.value)) this.#expected("a list");
    return this.value.map((item, i) => new Field(item, `${this.path}[${i}]`, this.rule));
  }

  optionalItems(): Field[] {
    return this.present ? this.items() : [];
  }

  entries(): [string, Field][] {
    if (typeof this.value !== "object" || Array.isArray(this.value)) this.#expected("a mapping of keys to values");
    return Object.entries(this.value as object).map(([key, value]) => {
      const child = this.#child(key, value);
      const damage = damageIn(key);
      if (damage) child.doubt(damage);
      return [key, child];
    });
  }

  /** The fields of a mapping. A misspelt one is refused: a rule without its `addresses` would apply to everyone. */
  fields<Name extends string>(...names: Name[]): Record<Name, Field> {
    const found = new Map(this.entries());
    for (const [key, field] of found) {
      if (names.includes(key as Name)) continue;
      const likely = closest(key, names);
      if (likely) field.fail(`is not a field; did you mean "${likely}"?${lookalikeHint(key)}`);
      field.doubt(`is not a field, and is ignored; known: ${names.join(", ")}`);
    }
    const all = names.map((name) => [name, found.get(name) ?? this.#child(name, undefined)]);
    return Object.fromEntries(all);
  }

  #child(key: string, value: unknown): Field {
    const name = /^[\w.~-]{1,100}$/.test(key) ? key : quote(key);
    return new Field(value, this.path ? `${this.path}.${name}` : name, this.rule);
  }

  #locate(problem: string): string {
    return `${this.path || "the rule"} ${problem}`;
  }

  #expected(what: string): never {
    const collection = Array.isArray(this.value) ? "a list" : "a mapping";
    const got = typeof this.value === "string" ? quote(this.value) : collection;
    this.fail(this.present ? `must be ${what}, got ${got}` : `is missing: it must be ${what}`);
  }
}

/** The fields that tag and condition rules share. Java accepts the last three too, which mean nothing here. */
export const ROUTER_FIELDS = [
  "configVersion",
  "scope",
  "key",
  "enabled",
  "force",
  "runtime",
  "priority",
  "valid",
  "dynamic",
  "rawRule",
] as const;

/** The format's version as `2.7`, `3.0` or `3.1`. */
export function formatVersion(field: Field, latest: "3.0" | "3.1"): string {
  const version = /^v?(\d\.\d)(\.\d+)?$/i.exec(field.optionalText() ?? "v2.7")?.[1];
  return version && version <= latest
    ? version
    : field.fail(`must be from v2.7 to v${latest}, got ${quote(field.text())}`);
}
