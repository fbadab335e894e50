import { quote, splitNames } from "../../util/text.ts";
import { type Entry, fold } from "./entry.ts";
import { Placeholders, type Variables } from "./placeholders.ts";

const MAX_PROFILES = 200;
const ON_PROFILE = /^spring\.(config\.activate\.onprofile|profiles)(\[\d+\])?$/;
const ON_PLATFORM = /^spring\.config\.activate\.oncloudplatform$/;

/** The entries of the documents that apply, under Spring Boot's rules. A later key replaces an earlier one. */
export function activeEntries(
  documents: Entry[][],
  variables: Variables | undefined,
  unreadable: Set<string>,
): Entry[] {
  return overlay(activeDocuments(documents, variables, unreadable));
}

/** `unreadable` gains the variables that might have chosen other documents. */
export function activeDocuments(
  documents: Entry[][],
  variables: Variables | undefined,
  unreadable: Set<string>,
): Entry[][] {
  let active: string[] | undefined;
  const platform = (): string => read("KUBERNETES_SERVICE_HOST", variables, unreadable) ? "kubernetes" : "none";
  return documents.filter((entries) => {
    const wantedPlatform = matching(entries, ON_PLATFORM).at(0)?.value.trim().toLowerCase();
    if (wantedPlatform && wantedPlatform !== platform()) return false;
    const expressions = matching(entries, ON_PROFILE).flatMap(({ value }) => splitNames(value));
    return expressions.length === 0 ||
      expressions.some((one) => holds(one, active ??= activeProfiles(documents, variables, unreadable)));
  });
}

/** The active profiles, weakest first. Only a document with no condition can choose them. */
export function activeProfiles(
  documents: Entry[][],
  variables: Variables | undefined,
  unreadable: Set<string>,
): string[] {
  const base = overlay(documents.filter((entries) => !entries.some(({ key }) => isCondition(fold(key)))));
  const placeholders = new Placeholders(base, variables);
  const listed = (name: string): string[] =>
    listAt(base, `spring.profiles.${name}`).flatMap((entry) => splitNames(placeholders.resolve(entry)));
  const chosen = [
    ...listed("include"),
    ...splitNames(read("SPRING_PROFILES_ACTIVE", variables, unreadable) ?? listed("active")),
  ];
  if (chosen.length === 0) chosen.push(...listed("default"));
  const names = new Set<string>();
  // A group's members follow it, so that they beat it.
  const pending = (chosen.length > 0 ? chosen : ["default"]).reverse();
  for (let name; (name = pending.pop()) !== undefined;) {
    if (names.size > MAX_PROFILES) throw new SyntaxError(`it has more than ${MAX_PROFILES} active profiles`);
    if (!names.has(name)) pending.push(...listed(`group.${name}`).reverse());
    names.add(name);
  }
  placeholders.unreadable.forEach((name) => unreadable.add(name));
  return [...names];
}

/** The entry of a key, or those of its items. */
export function listAt(entries: Entry[], key: string): Entry[] {
  return entries.filter((entry) => fold(entry.key).replace(/\[\d+\]$/, "") === fold(key));
}

function read(name: string, variables: Variables | undefined, unreadable: Set<string>): string | undefined {
  if (variables?.readable(name) === false) unreadable.add(name);
  return variables?.get(name) || undefined;
}

function isCondition(key: string): boolean {
  return ON_PROFILE.test(key) || ON_PLATFORM.test(key);
}

function matching(entries: Entry[], pattern: RegExp): Entry[] {
  return entries.filter(({ key }) => pattern.test(fold(key)));
}

/** A list is replaced as a whole, so a later document drops every item that an earlier one gave. */
function overlay(documents: Entry[][]): Entry[] {
  const settings = new Map<string, Entry[]>();
  for (const entries of documents) {
    const own = new Map<string, Entry[]>();
    for (const entry of entries) {
      const name = entry.key.replace(/\[\d+\].*/, "");
      if (name !== entry.key && own.has(name)) own.get(name)!.push(entry);
      else own.set(name, [entry]);
    }
    for (const [name, group] of own) {
      settings.delete(name);
      settings.set(name, group);
    }
  }
  return [...settings.values()].flat();
}

/** Evaluates a profile expression such as `prod & !(eu | us)`. */
function holds(expression: string, active: readonly string[]): boolean {
  const tokens = expression.match(/[!&|()]|[^\s!&|()]+/g) ?? [];
  const refuse = (): never => {
    throw new SyntaxError(`cannot read the profile expression ${quote(expression)}`);
  };
  const term = (): boolean => {
    const token = tokens.shift() ?? refuse();
    if (token === "!") return !term();
    if (token !== "(") return "&|)".includes(token) ? refuse() : active.includes(token);
    const value = chain();
    return tokens.shift() === ")" ? value : refuse();
  };
  const chain = (): boolean => {
    const values = [term()];
    const operator = tokens[0];
    while ((operator === "&" || operator === "|") && tokens[0] === operator && tokens.shift()) values.push(term());
    return operator === "&" ? values.every(Boolean) : values.some(Boolean);
  };
  if (tokens.length > 200) refuse();
  const value = chain();
  return tokens.length === 0 ? value : refuse();
}
