import { hostPort } from "../util/host_port.ts";
import { messageOf } from "../util/text.ts";
import { addressPattern } from "./addresses.ts";
import type { Field } from "./field.ts";
import { compileRegex } from "./regex.ts";
import type { Lookup } from "./subjects.ts";

type TextTest = (value: string | undefined) => boolean;

/** Dubbo's glob: the last `*` stands for any text. */
export function matchesGlob(pattern: string, value: string): boolean {
  const star = pattern.lastIndexOf("*");
  if (star < 0) return pattern === value;
  return value.startsWith(pattern.slice(0, star)) && value.endsWith(pattern.slice(star + 1));
}

/** The one field of several that a matcher sets. */
function chosen<Name extends string>(field: Field, ...names: Name[]): [Name, Field] {
  const fields = field.fields(...names);
  const given = names.filter((name) => fields[name].present);
  if (given.length !== 1) field.fail(`must set exactly one of ${names.join(", ")}`);
  return [given[0], fields[given[0]]];
}

/** Reads `{exact | prefix | regex | wildcard | empty | noempty}`. */
function stringMatch(field: Field): TextTest {
  const [kind, operand] = chosen(field, "exact", "prefix", "regex", "wildcard", "empty", "noempty");
  const text = operand.text();
  switch (kind) {
    case "exact":
      return (value) => value === text;
    case "prefix":
      return (value) => value?.startsWith(text) ?? false;
    case "wildcard":
      if (text !== "*" && text.includes("*")) operand.doubt("matches any text only as a lone *; use prefix or regex");
      return (value) => value !== undefined && (text === "*" || value === text);
    case "empty":
      return (value) => !value;
    case "noempty":
      return (value) => Boolean(value);
    case "regex":
      try {
        const matches = compileRegex(text, field.rule);
        return (value) => value !== undefined && matches(value);
      } catch (error) {
        return operand.fail(`is not a usable regular expression: ${messageOf(error)}`);
      }
  }
}

/** Reads `{oneof: [string match]}`. */
export function oneOfMatch(field: Field): TextTest {
  const tests = field.fields("oneof").oneof.items().map(stringMatch);
  return (value) => tests.some((test) => test(value));
}

export interface ParameterMatch {
  readonly key: string;
  readonly test: TextTest;
}

/** Reads `[{key, value: string match}]`. */
export function parameterMatches(field: Field): ParameterMatch[] {
  return field.optionalItems().map((item) => {
    const { key, value } = item.fields("key", "value");
    return { key: key.text(), test: stringMatch(value) };
  });
}

export function matchesAll(matches: readonly ParameterMatch[], lookup: Lookup): boolean {
  return matches.every(({ key, test }) => test(lookup(key)));
}

type AddressTest = (host: string, port?: number) => boolean;

/** Reads `{wildcard | exact | cird}`, the last being Dubbo's spelling. Undefined means every address. */
export function addressMatch(field: Field): AddressTest | undefined {
  if (!field.present) return undefined;
  const [kind, operand] = chosen(field, "wildcard", "exact", "cird");
  if (kind === "cird") return addressPattern(operand).matches;
  const text = operand.text();
  if (kind === "wildcard" && (text === "*" || text === "0.0.0.0")) return undefined;
  const test = (value: string) => kind === "exact" ? value === text : matchesGlob(text, value);
  return (host, port) => test(host) || (port !== undefined && test(hostPort(host, port)));
}
