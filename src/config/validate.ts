import { maskAddress, quote } from "../util/text.ts";
import { isSecretAt, type SettingSchema } from "./setting.ts";

function describe(value: unknown, isSecret: boolean): string {
  if (value instanceof URL) return "a URL: pass its href";
  if (Array.isArray(value)) return "an array";
  if (Object(value) === value || isSecret) return `a ${typeof value}`;
  return typeof value === "string" ? quote(maskAddress(value)) : String(value);
}

/** Throws a `TypeError` that names the first bad field and what it should be. `action` is what could not be done. */
export function validate(schema: SettingSchema, value: unknown, action: string): void {
  const issue = schema.safeParse(value).error?.issues[0];
  if (!issue) return;
  const path = issue.path.map(String);
  if (issue.code === "unrecognized_keys") {
    throw new TypeError(
      `Cannot ${action}: unknown setting ${quote([...path, issue.keys[0]].join("."))}; ${issue.message}`,
    );
  }
  const got = path.reduce<unknown>((inner, key) => Object(inner)[key], value);
  const shown = describe(got, isSecretAt(schema, path));
  throw new TypeError(`Cannot ${action}: ${path.join(".") || "the settings"} must be ${issue.message}, got ${shown}`);
}
