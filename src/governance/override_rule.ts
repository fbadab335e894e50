import type { Parameters } from "../config/options.ts";
import type { ProviderRecord } from "../ports/registry.ts";
import { serviceId } from "../service/method.ts";
import { quote } from "../util/text.ts";
import { type AddressPattern, addressPattern } from "./addresses.ts";
import { type Field, formatVersion } from "./field.ts";
import { addressMatch, matchesAll, oneOfMatch, type ParameterMatch, parameterMatches } from "./matchers.ts";
import { overrideValue } from "./override_values.ts";
import type { Lookup } from "./subjects.ts";

const MAX_OVERRIDES = 1000;

/** Whoever asks which parameters are set for it. */
interface Asker {
  readonly side: "consumer" | "provider";
  /** The service's key. */
  readonly service: string;
  /** The asker's `host`, `application` and parameters. */
  readonly lookup: Lookup;
  /** A provider's own record, or the provider that a consumer asks about. Unset when it asks about all. */
  readonly provider: ProviderRecord | undefined;
}

export interface Override {
  readonly parameters: Parameters;
  /** Whether it names hosts. If so it wins over one that does not. */
  readonly specific: boolean;
  appliesTo(asker: Asker): boolean;
}

type Test = (asker: Asker) => boolean;

/** The patterns of a list of addresses, or none if it lets in every address. */
function restriction(field: Field): AddressPattern[] {
  const patterns = field.optionalItems().map(addressPattern);
  return patterns.some(({ anyHost, port }) => anyHost && port === undefined) ? [] : patterns;
}

function nameTest(field: Field, nameOf: (asker: Asker) => string | undefined): Test {
  const names = field.optionalItems().map((item) => item.text());
  return (asker) => !names.length || names.includes("*") || names.includes(nameOf(asker) ?? "");
}

function ownAddress(test: (host: string, port?: number) => boolean): Test {
  return ({ side, lookup, provider }) =>
    test(lookup("host")!, side === "provider" ? provider!.address.port : undefined);
}

function providerAddress(test: (host: string, port: number) => boolean): Test {
  return ({ provider }) => provider !== undefined && test(provider.address.host, provider.address.port);
}

function anyOf(patterns: AddressPattern[]): (host: string, port?: number) => boolean {
  return (host, port) => patterns.some((pattern) => pattern.matches(host, port));
}

/** Fails for a consumer that asks about all providers and lacks one of the keys, since a provider may have that key. */
function parameterTest(matches: ParameterMatch[]): Test {
  return ({ lookup, provider }) =>
    (provider !== undefined || matches.every(({ key }) => lookup(key) !== undefined)) && matchesAll(matches, lookup);
}

function matchTests(field: Field): Test[] {
  const match = field.fields("address", "providerAddress", "service", "app", "param");
  const own = addressMatch(match.address);
  const remote = addressMatch(match.providerAddress);
  const service = match.service.present && oneOfMatch(match.service);
  const app = match.app.present && oneOfMatch(match.app);
  const tests = [parameterTest(parameterMatches(match.param))];
  if (own) tests.push(ownAddress(own));
  if (remote) tests.push(providerAddress(remote));
  if (service) tests.push((asker) => service(asker.service));
  if (app) tests.push(({ lookup }) => app(lookup("application")));
  return tests;
}

function parseOverride(field: Field, version: string, ruleEnabled: boolean): Override | undefined {
  const item = field.fields(
    "side",
    "addresses",
    "providerAddresses",
    "applications",
    "services",
    "match",
    "parameters",
    "type",
    "enabled",
  );
  const side = item.side.oneOf("consumer", "provider");
  const own = restriction(item.addresses);
  const remote = restriction(item.providerAddresses);
  if (side === "consumer" && own.some(({ port }) => port !== undefined)) {
    item.addresses.fail("names consumers here, which have no port; name providers in providerAddresses");
  }
  const tests = [
    nameTest(item.services, ({ service }) => service),
    nameTest(item.applications, ({ lookup }) => lookup("application")),
  ];
  if (own.length) tests.push(ownAddress(anyOf(own)));
  if (remote.length) tests.push(providerAddress(anyOf(remote)));
  if (item.match.present) {
    if (version !== "3.0") item.match.fail("needs configVersion: v3.0");
    tests.push(...matchTests(item.match));
  }

  const parameters: [string, string][] = [];
  const entries = item.parameters.entries();
  if (!entries.length) item.parameters.fail("must set at least one parameter, such as timeout: 3000");
  for (const [key, entry] of entries) {
    // In the v2.7 format, `~name: value` is a test of a parameter.
    if (key.startsWith("~")) {
      const wanted = entry.text();
      if (wanted !== "*") tests.push(parameterTest([{ key: key.slice(1), test: (value) => value === wanted }]));
      continue;
    }
    const value = overrideValue(key, entry, side, remote.length > 0);
    if (value !== undefined) parameters.push([key, value]);
  }

  // As in Dubbo, only the kinds of item that its console makes have a switch of their own.
  const hasOwnSwitch = (item.type.optionalText() ?? "general") !== "general";
  const itemEnabled = item.enabled.flag(!hasOwnSwitch && ruleEnabled);
  if (!hasOwnSwitch && itemEnabled !== ruleEnabled) item.enabled.doubt("is ignored: the rule's own enabled decides");
  if (!(hasOwnSwitch ? itemEnabled : ruleEnabled)) return undefined;
  return {
    parameters: Object.fromEntries(parameters),
    specific: own.some(({ anyHost }) => !anyHost),
    appliesTo: (asker) => asker.side === side && tests.every((test) => test(asker)),
  };
}

/** The enabled items of a `.configurators` rule stored under `subject`, weakest first. */
export function parseOverrideRule(rule: Field, subject: string): readonly Override[] {
  const { configVersion, scope, key, enabled, configs } = rule.fields(
    "configVersion",
    "scope",
    "key",
    "enabled",
    "configs",
  );
  const version = formatVersion(configVersion, "3.0");
  const [name, serviceVersion, group] = subject.split(":");
  const [wantedScope, wantedKey] = group === undefined
    ? ["application", subject]
    : ["service", serviceId(name, group, serviceVersion).key];
  const givenScope = scope.present ? scope.oneOf("service", "application") : "service";
  if (givenScope !== wantedScope || key.optionalText() !== wantedKey) {
    rule.doubt(`must have scope: ${wantedScope} and key: ${quote(wantedKey)}, or Java applications will ignore it`);
  }
  const items = configs.items();
  if (items.length > MAX_OVERRIDES) configs.fail(`has more than ${MAX_OVERRIDES} items`);
  const ruleEnabled = enabled.flag(true);
  return items.flatMap((item) => parseOverride(item, version, ruleEnabled) ?? [])
    .sort((a, b) => Number(a.specific) - Number(b.specific));
}

/** What rules set for an asker, with later rules and items winning. */
export function applyOverrides(
  rules: readonly (readonly Override[] | undefined)[],
  asker: Asker,
): Parameters | undefined {
  let result: Parameters | undefined;
  for (const rule of rules) {
    for (const override of rule ?? []) if (override.appliesTo(asker)) result = { ...result, ...override.parameters };
  }
  return result;
}
