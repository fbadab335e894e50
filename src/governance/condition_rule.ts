import { parseTerms, type Term } from "./condition.ts";
import { type Field, formatVersion, ROUTER_FIELDS } from "./field.ts";

const MAX_CONDITIONS = 1000;

export interface Condition {
  /** The calls that it applies to. */
  readonly when: readonly Term[];
  /** Where they may go. With none, they are blocked. */
  readonly destinations: readonly { readonly terms: readonly Term[]; readonly weight: number }[];
  /** Whether to fail when no destination has a provider, in place of ignoring the condition. */
  readonly force: boolean;
}

function callTerms(text: string, field: Field): Term[] {
  return text === "" || text === "true" ? [] : parseTerms(text, "call", field);
}

/** `<call filter> => <provider filter>`, or a provider filter alone. */
function arrowForm(field: Field, force: boolean): Condition {
  if (typeof field.value === "object") {
    field.fail('must be text such as "method = get* => region = eu"; from and to need configVersion: v3.1');
  }
  const sides = field.text().split("=>").map((side) => side.trim());
  if (sides.length > 2 || !field.text().trim()) field.fail('must have the form "<call filter> => <provider filter>"');
  const then = sides.pop()!;
  return {
    when: callTerms(sides[0] ?? "", field),
    destinations: then === "" || then === "false" ? [] : [{ terms: parseTerms(then, "provider", field), weight: 100 }],
    force,
  };
}

/** `{from: {match}, to: [{match, weight}]}`. */
function weightedForm(field: Field, force: boolean): Condition {
  if (typeof field.value === "string") field.fail('must have from and to under configVersion v3.1; "=>" needs v3.0');
  const { from, to } = field.fields("from", "to");
  const when = from.present ? from.fields("match").match : from;
  const destinations = to.optionalItems().map((item) => {
    const { match, weight } = item.fields("match", "weight");
    const text = match.optionalText()?.trim();
    return { terms: text ? parseTerms(text, "provider", match) : [], weight: weight.present ? weight.whole(0) : 100 };
  });
  return { when: callTerms(when.optionalText()?.trim() ?? "", when), destinations, force };
}

/** The conditions of a `.condition-router` rule, in order. A disabled rule is checked, and has none. */
export function parseConditionRule(rule: Field): readonly Condition[] {
  const { configVersion, scope, enabled, force, conditions } = rule.fields(...ROUTER_FIELDS, "conditions");
  if (scope.present) scope.oneOf("service", "application");
  const read = formatVersion(configVersion, "3.1") === "3.1" ? weightedForm : arrowForm;
  const forced = force.flag(false);
  const parsed = conditions.items().map((item) => read(item, forced));
  const size = parsed.reduce((sum, { destinations }) => sum + (destinations.length || 1), 0);
  if (size > MAX_CONDITIONS) {
    conditions.fail(`has more than ${MAX_CONDITIONS} conditions and destinations`);
  }
  return enabled.flag(true) ? parsed : [];
}
