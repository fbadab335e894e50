import type { ProviderRecord } from "../ports/registry.ts";
import { addressPattern } from "./addresses.ts";
import { type Field, formatVersion, ROUTER_FIELDS } from "./field.ts";
import { matchesAll, parameterMatches } from "./matchers.ts";
import { providerLookup } from "./subjects.ts";

const MAX_TAGS = 1000;

interface Tag {
  readonly name: string;
  /** Whether it lists addresses. As in Dubbo, a tag that has only `match` exists only while a provider matches. */
  readonly listed: boolean;
  holds(provider: ProviderRecord): boolean;
}

export interface TagRule {
  readonly force: boolean;
  readonly tags: readonly Tag[];
}

function parseTag(field: Field, version: string): Tag {
  const { name, addresses, match } = field.fields("name", "addresses", "match");
  if (!name.text()) name.fail("must not be empty");
  const patterns = addresses.optionalItems().map(addressPattern);
  const matches = parameterMatches(match);
  if (matches.length && version !== "3.0") match.fail("needs configVersion: v3.0");
  if (matches.length && patterns.length) match.doubt("is ignored beside addresses: keep one of the two");
  return {
    name: name.text(),
    listed: patterns.length > 0,
    holds: (provider) =>
      patterns.length
        ? patterns.some((pattern) => pattern.matches(provider.address.host, provider.address.port))
        : matches.length > 0 && matchesAll(matches, providerLookup(provider)),
  };
}

/** Reads a `.tag-router` rule. One that is disabled or has no tags is checked, and gives undefined. */
export function parseTagRule(rule: Field, subject: string): TagRule | undefined {
  const fields = rule.fields(...ROUTER_FIELDS, "tags");
  if (subject.includes(":")) rule.doubt("is never read: a tag rule is stored under the provider application's name");
  const version = formatVersion(fields.configVersion, "3.0");
  const tags = fields.tags.items().map((item) => parseTag(item, version));
  if (tags.length > MAX_TAGS) fields.tags.fail(`has more than ${MAX_TAGS} tags`);
  const force = fields.force.flag(false);
  return fields.enabled.flag(true) && tags.length ? { force, tags } : undefined;
}
