/** Between typed settings and Dubbo's URL parameters, which are all text. */
import { camelCase } from "../util/text.ts";
import type { ApplicationOptions, Parameters } from "./options.ts";
import { LARGEST, type SettingTraits } from "./setting.ts";

function typed({ types }: SettingTraits, text: string): unknown {
  if (types.includes("string")) return text;
  if (types.includes("number") && /^-?\d+$/.test(text)) return Math.max(-LARGEST, Math.min(LARGEST, Number(text)));
  if (types.includes("boolean") && (text === "true" || text === "false")) return text === "true";
}

/** Reads the keys under `prefix` that name one of `fields`. All others, and values of the wrong type, stay in `rest`. */
export function fromParameters(
  parameters: Parameters,
  fields: ReadonlyMap<string, SettingTraits>,
  prefix = "",
): { values: Record<string, unknown>; rest: Record<string, string> } {
  const values: Record<string, unknown> = {};
  const rest: [string, string][] = [];
  for (const [key, text] of Object.entries(parameters)) {
    const name = key.startsWith(prefix) ? camelCase(key.slice(prefix.length)) : "";
    const traits = fields.get(name);
    const value = traits && typed(traits, text);
    if (value === undefined) rest.push([key, text]);
    else values[name] = value;
  }
  return { values, rest: Object.fromEntries(rest) };
}

/** Writes out the values that are set. */
export function toParameters(values: Record<string, unknown>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(values).filter(([, value]) => value !== undefined && value !== "").map((
      [key, value],
    ) => [key, `${value}`]),
  );
}

/** What an application says of itself in the records of its services and references. */
export function applicationParameters(
  { name, version, owner, environment, zone, parameters }: ApplicationOptions,
): Parameters {
  return {
    ...parameters,
    ...toParameters({ application: name, "application.version": version, owner, environment, zone }),
  };
}
