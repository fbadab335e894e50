/** Settings that arrive as text parameters, from a provider's record or a live rule, as levels. */
import type { Level } from "./levels.ts";
import type { Parameters } from "./options.ts";
import { fromParameters } from "./parameters.ts";
import { referenceSchema, serviceSchema } from "./schema.ts";
import { fieldsWhere, type SettingTraits } from "./setting.ts";

type Fields = ReadonlyMap<string, SettingTraits>;

const RULED = {
  provider: fieldsWhere(serviceSchema, ({ ruled }) => ruled),
  consumer: fieldsWhere(referenceSchema, ({ ruled }) => ruled),
};

/** What a provider publishes as defaults for calls, for the service or for one method. */
export const CALL_DEFAULTS: Fields = fieldsWhere(serviceSchema, ({ published }) => published === "calls");
/** What it publishes about itself. */
export const PROVIDER_FACTS: Fields = fieldsWhere(serviceSchema, ({ published }) => published === "provider");

function forMethod(parameters: Parameters, fields: Fields, method: string | undefined): object | undefined {
  return method ? fromParameters(parameters, fields, `${method}.`).values : undefined;
}

/** What rules set for one method, then for all. */
export function ruleLevels(
  parameters: Parameters,
  method: string | undefined,
  side: "provider" | "consumer",
): [Level, Level] {
  const { values } = fromParameters(parameters, RULED[side]);
  return [
    { level: "method", source: "rule", values: forMethod(parameters, RULED[side], method) },
    { level: side === "provider" ? "service" : "reference", source: "rule", values },
  ];
}

/** What providers published for one method, then for all. */
export function publishedLevels(parameters: Parameters, method: string | undefined): [Level, Level] {
  return [
    { level: "method", source: "registry", values: forMethod(parameters, CALL_DEFAULTS, method) },
    { level: "provider", source: "registry", values: fromParameters(parameters, CALL_DEFAULTS).values },
  ];
}

/** The setting that a key such as `timeout` or `find.timeout` is about. */
function settingOf(key: string): string {
  return key.slice(key.lastIndexOf(".") + 1);
}

function lengthOf(timeout: string | number): number {
  return `${timeout}` === "0" ? Infinity : Number(timeout) || 0;
}

/** A call's settings are fixed before its provider is chosen, so it gets the longest timeout and the fewest retries. */
function replaces(key: string, value: string, current: string): boolean {
  const setting = settingOf(key);
  if (setting === "timeout") return lengthOf(value) >= lengthOf(current);
  return setting !== "retries" || Number(value) <= Number(current);
}

/** One view of several providers' parameters. */
function combine(each: readonly Parameters[], wanted: (key: string, value: string) => boolean): Parameters {
  const combined = new Map<string, string>();
  for (const parameters of each) {
    for (const key in parameters) {
      const value = parameters[key];
      const current = combined.get(key);
      if (wanted(key, value) && (current === undefined || replaces(key, value, current))) combined.set(key, value);
    }
  }
  return Object.fromEntries(combined);
}

/** The defaults that a reference's providers publish. A Java one may name a balancer that is not among `balancers`. */
export function combinePublished(each: readonly Parameters[], balancers: ReadonlyMap<string, unknown>): Parameters {
  return combine(each, (key, value) => {
    const setting = settingOf(key);
    return CALL_DEFAULTS.has(setting) && (setting !== "loadbalance" || balancers.has(value));
  });
}

/**
 * What rules set for a reference's calls, from what they set toward all providers and toward each. A rule for only
 * some providers can do no more than lengthen the reference's own `timeout`.
 */
export function combineOverrides(general: Parameters, each: readonly Parameters[], timeout: number): Parameters {
  const combined = combine([general, ...each], (key) => !PROVIDER_FACTS.has(key));
  return Object.fromEntries(
    Object.entries(combined).filter(([key, value]) => {
      const isForAll = Object.hasOwn(general, key) || each.every((one) => Object.hasOwn(one, key));
      return isForAll || settingOf(key) === "timeout" && lengthOf(value) > lengthOf(timeout);
    }),
  );
}
