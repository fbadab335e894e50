import { maskAddress, quote } from "../util/text.ts";
import { isSecretAt, type SettingSchema } from "./setting.ts";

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
  const shown = got instanceof URL
    ? "a URL: pass its href"
    : Array.isArray(got)
    ? "an array"
    : Object(got) === got || isSecretAt(schema, path)
    ? `a ${typeof got}`
    : typeof got === "string"
    ? quote(maskAddress(got))
    : got;
  throw new TypeError(
    `Cannot ${action}: ${path.join(".") || "the settings"} must be ${issue.message}, got ${String(shown)}`,
  );
}
