/** Between typed settings and Dubbo's URL parameters, which are all text. */
import type { ApplicationOptions, Parameters } from "./options.ts";

/** The fields to read, as space-separated names for each type. */
export interface FieldTypes {
  readonly text: string;
  readonly number: string;
  readonly flag: string;
}

/** Reads the known fields under `prefix`, in dotted, kebab or camel case. A value of the wrong type stays in `rest`. */
export function fromParameters(
  parameters: Parameters,
  types: FieldTypes,
  prefix = "",
): { values: Record<string, unknown>; rest: Record<string, string> } {
  const values: Record<string, unknown> = {};
  const rest = Object.entries(parameters).filter(([key, text]) => {
    const field = key.startsWith(prefix) && key.slice(prefix.length).replace(/[.-](.)/g, (_, c) => c.toUpperCase());
    const among = (names: string): boolean => names.split(" ").includes(field as string);
    if (!field) return true;
    if (among(types.text)) values[field] = text;
    else if (among(types.number) && /^-?\d{1,9}$/.test(text)) values[field] = Number(text);
    else if (among(types.flag) && /^(true|false)$/.test(text)) values[field] = text === "true";
    else return true;
  });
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
