import { quote, splitNames } from "../../util/text.ts";
import { type Entry, fold } from "./entry.ts";
import { Placeholders, type Variables } from "./placeholders.ts";

const ON_PROFILE = /^spring\.(config\.activate\.onprofile|profiles)(\[\d+\])?$/;
const ON_PLATFORM = /^spring\.config\.activate\.oncloudplatform$/;

/** The entries of the documents that apply, under Spring Boot's rules. A later key replaces an earlier one. */
export function activeEntries(
  documents: Entry[][],
  variables: Variables | undefined,
  unreadable: Set<string>,
): Entry[] {
  const read = (name: string): string | undefined => {
    if (variables?.readable(name) === false) unreadable.add(name);
    return variables?.get(name) || undefined;
  };
  const base = overlay(documents.filter((entries) => !entries.some(({ key }) => isCondition(fold(key)))));
  let active: string[] | undefined;
  const activeProfiles = (): string[] => {
    const placeholders = new Placeholders(base, variables);
    const listed = (key: string): string[] =>
      matching(base, new RegExp(`^spring\\.profiles\\.${key}(\\[\\d+\\])?$`))
        .flatMap((entry) => splitNames(placeholders.resolve(entry)));
    const chosen = splitNames(read("SPRING_PROFILES_ACTIVE") ?? listed("active")).concat(listed("include"));
    const fallback = listed("default");
    const names = new Set(chosen.length ? chosen : fallback.length ? fallback : ["default"]);
    for (const name of names) listed(`group\\.${fold(name).replace(/\W/g, "\\$&")}`).forEach((one) => names.add(one));
    placeholders.unreadable.forEach((name) => unreadable.add(name));
    return [...names];
  };
  return overlay(documents.filter((entries) => {
    const wanted = matching(entries, ON_PROFILE).flatMap(({ value }) => splitNames(value));
    const platform = matching(entries, ON_PLATFORM).at(0)?.value.trim().toLowerCase();
    if (platform && platform !== (read("KUBERNETES_SERVICE_HOST") ? "kubernetes" : "none")) return false;
    return wanted.length === 0 || wanted.some((expression) => holds(expression, active ??= activeProfiles()));
  }));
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
