import { quote } from "../../util/text.ts";
import { type Entry, fold, labelOf, shortKey } from "./entry.ts";
import { describeLookalike, lookalikeHint, lookalikeIn, plainText } from "./lookalikes.ts";
import { MAVEN_FIX } from "./maven.ts";

/** The properties that Maven's resource filtering fills in. */
const MAVEN_PREFIXES = ["project.", "pom.", "parent."];
const MAX_NESTING = 32;
/** The most characters that all of a file's placeholders may give. */
const MAX_EXPANSION = 2 ** 22;

/** The process's variables, as far as they may be read. */
export interface Variables {
  get(name: string): string | undefined;
  /** Every name, or undefined where they can only be asked for one by one. */
  names(): string[] | undefined;
  /** Whether `get` would be truthful about this name. */
  readable(name: string): boolean;
}

/** The variable that Spring and shells would use for a key. */
export function variableName(key: string): string {
  return key.replace(/[^A-Za-z\d]+/g, "_").toUpperCase();
}

/** Resolves `${name:default}` as Spring does: from variables, then from the file's own keys, then the default. */
export class Placeholders {
  /** The keys and variables that placeholders drew on. */
  readonly used = new Set<string>();
  /** Variables that might have given a value, had they been readable. */
  readonly unreadable = new Set<string>();
  readonly #entries = new Map<string, Entry>();
  readonly #resolved = new Map<Entry, string>();
  readonly #variables: Variables | undefined;
  #expanded = 0;

  constructor(entries: readonly Entry[], variables?: Variables) {
    for (const entry of entries) this.#entries.set(fold(entry.key).replace(/\s*\.\s*/g, ".").trim(), entry);
    this.#variables = variables;
  }

  resolve(entry: Entry, trail: readonly Entry[] = [], depth = 0): string {
    if (trail.includes(entry)) {
      throw new Error(`its placeholders go in a circle: ${[...trail, entry].map(({ key }) => quote(key)).join(" > ")}`);
    }
    const value = this.#resolved.get(entry) ?? this.#expand(entry.value, [...trail, entry], depth);
    this.#resolved.set(entry, value);
    return value;
  }

  #expand(text: string, trail: readonly Entry[], depth: number): string {
    if (depth > MAX_NESTING) throw new Error(`its placeholders nest deeper than ${MAX_NESTING}`);
    let result = "";
    let at = 0;
    for (let start; (start = text.indexOf("${", at)) >= 0;) {
      if (text[start - 1] === "\\") {
        result += `${text.slice(at, start - 1)}\${`;
        at = start + 2;
        continue;
      }
      const { colon, end } = scan(text, start + 2);
      if (end < 0) {
        const brace = lookalikeIn(text, ({ plain }) => plain === "}");
        const fix = brace ? `it has ${describeLookalike(brace)}` : "write \\${ for those two characters themselves";
        throw new Error(`it has \${ with no closing brace; ${fix}`);
      }
      const name = this.#expand(text.slice(start + 2, colon ?? end), trail, depth + 1).trim();
      const value = this.#find(name, trail, depth + 1) ??
        (colon === undefined ? this.#missing(name) : this.#expand(text.slice(colon + 1, end), trail, depth + 1));
      this.#expanded += value.length;
      if (this.#expanded > MAX_EXPANSION) throw new Error(`placeholders expand to over ${MAX_EXPANSION} characters`);
      result += text.slice(at, start) + value;
      at = end + 1;
    }
    return result + text.slice(at);
  }

  #find(name: string, trail: readonly Entry[], depth: number): string | undefined {
    const usual = variableName(name);
    const spellings = [name, name.replace(/[.-]/g, "_"), usual, variableName(name.replaceAll("-", ""))];
    for (const variable of spellings) {
      const value = this.#variables?.get(variable);
      if (value === undefined) continue;
      this.used.add(variable);
      // The file's own key is still there to be a source, though a variable has beaten it.
      this.used.add(this.#entries.get(fold(name))?.key ?? variable);
      return value;
    }
    const entry = this.#entries.get(fold(name));
    if (this.#variables?.readable(usual) === false && (!entry || name === usual)) this.unreadable.add(usual);
    if (!entry) return undefined;
    this.used.add(entry.key);
    return this.resolve(entry, trail, depth);
  }

  #missing(name: string): never {
    const hint = lookalikeHint(name);
    // After a look-alike colon, the name runs on into the default, which may be a secret.
    if (hint) throw new Error(`the placeholder ${quote(shortKey(name))} has no value${hint}`);
    if (MAVEN_PREFIXES.some((prefix) => name.startsWith(prefix))) {
      throw new Error(`Maven has not filled in ${quote(`\${${name}}`)}; ${MAVEN_FIX}`);
    }
    const fix = this.#mistypedSource(name) ?? `${this.#waysToSet(name)}, or add a default after a colon`;
    throw new Error(`the placeholder ${quote(`\${${name}}`)} has no value; ${fix}`);
  }

  /** Names the look-alike that keeps a line from defining the key. One at its colon makes the line its parent's value. */
  #mistypedSource(name: string): string | undefined {
    for (const entry of this.#entries.values()) {
      for (const text of [entry.key, `${entry.key}.${entry.value}`]) {
        const [meant] = plainText(text).split(/[:=]/, 1);
        const slip = fold(meant.trim()) === fold(name) && lookalikeIn(text.slice(0, meant.length + 2));
        if (slip) return `at ${labelOf(entry)}, its key has ${describeLookalike(slip)}`;
      }
    }
  }

  #waysToSet(name: string): string {
    if (!this.#variables) return "define that key";
    const variable = variableName(name);
    const isUnreadable = this.unreadable.delete(variable);
    return isUnreadable ? `set ${variable} and run with --allow-env=${variable}` : `set ${variable}, define that key`;
  }
}

/** The brace that closes a placeholder, and its first colon outside inner braces. */
function scan(text: string, from: number): { colon?: number; end: number } {
  let colon: number | undefined;
  for (let end = from, depth = 0; end < text.length; end++) {
    if (text[end] === "{") depth++;
    else if (text[end] === "}" && depth-- === 0) return { colon, end };
    else if (text[end] === ":" && depth === 0) colon ??= end;
  }
  return { end: -1 };
}
