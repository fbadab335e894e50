import { describeLookalike, lookalikeHint, slipIn } from "../config/text/lookalikes.ts";
import { yamlHint } from "../config/text/yaml.ts";
import { serviceId } from "../service/method.ts";
import { messageOf, quote } from "../util/text.ts";
import { type Condition, parseConditionRule } from "./condition_rule.ts";
import { Field, type Remarks } from "./field.ts";
import { type Override, parseOverrideRule } from "./override_rule.ts";
import { parseTagRule, type TagRule } from "./tag_rule.ts";

/** What each kind of rule parses to, by the suffix of its key. */
export interface Rules {
  "condition-router": readonly Condition[];
  "tag-router": TagRule | undefined;
  configurators: readonly Override[];
}

export type RuleKind = keyof Rules;

const PARSERS: { [Kind in RuleKind]: (rule: Field, subject: string) => Rules[Kind] } = {
  "condition-router": parseConditionRule,
  "tag-router": parseTagRule,
  configurators: parseOverrideRule,
};

/** An application or `interface:version:group`, then the kind. */
const RULE_KEY = /^([^:\s/]+|[^:\s/]+:[^:]*:[^:]*)\.([^.]+)$/;

/** Reads the rule stored as `<subject>.<kind>`. Throws a `SyntaxError` that says where it is wrong. */
export function parseRule<Kind extends RuleKind>(
  kind: Kind,
  subject: string,
  text: string,
): Remarks & { rule: Rules[Kind] } {
  const root = Field.parse(text);
  try {
    return { rule: PARSERS[kind](root, subject), doubts: root.rule.doubts, notes: root.rule.notes };
  } catch (error) {
    // A look-alike colon or indentation can leave valid YAML of another shape, which fails somewhere else.
    const namesCharacter = messageOf(error).includes("U+");
    throw namesCharacter ? error : new SyntaxError(messageOf(error) + yamlHint(text));
  }
}

/** Nothing reads a routing rule's own `key`, so one that names something else means that it is being misfiled. */
function keyConflict(subject: string, text: string): string | undefined {
  const given = Object(Field.parse(text).value).key;
  const [name, version, group] = subject.split(":");
  const wanted = serviceId(name, group, version).key;
  // Dubbo's manual and its console write a service's key with colons alone.
  const spellings = [wanted, wanted.replace("/", ":"), subject];
  if (given === undefined || given === null || spellings.includes(String(given))) return undefined;
  return `its key is ${quote(String(given))}, but stored there it applies to ${quote(wanted)}: make the two agree${
    lookalikeHint(String(given))
  }`;
}

/**
 * Checks a rule before it is stored. It is stricter than a running application, which only warns of what is probably
 * a mistake, since Java applications may be obeying the same rule.
 */
export function validateRule(key: string, text: string): void {
  const slip = slipIn(key);
  if (slip) throw new TypeError(`${quote(key)} is not a rule's key: it has ${describeLookalike(slip)}`);
  const [, subject, kind = ""] = RULE_KEY.exec(key) ?? [];
  if (!Object.hasOwn(PARSERS, kind)) {
    throw new TypeError(
      `${quote(key)} is not a rule's key: write <application> or <interface>:<version>:<group>, ` +
        "then .condition-router, .tag-router or .configurators, as in com.example.Demo:1.0.0:.condition-router",
    );
  }
  let problem: string | undefined;
  try {
    problem = parseRule(kind as RuleKind, subject, text).doubts[0] ?? keyConflict(subject, text);
  } catch (error) {
    problem = messageOf(error);
  }
  if (problem) throw new SyntaxError(`Cannot use the rule ${quote(key)}: ${problem}`);
}
