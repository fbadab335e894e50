import { maskAddress } from "../util/text.ts";
import type { ConfigSource } from "./options.ts";
import { isSecretAt, type SettingSchema } from "./setting.ts";

/** The value that a setting has in the end, and where it came from. */
export interface EffectiveSetting {
  /** The setting's name. */
  readonly key: string;
  /** Its value, with secrets masked. */
  readonly value: unknown;
  /** The section that set it, such as `method`, `reference`, `module`, `consumer`, `provider` or `default`. */
  readonly level: string;
  /** The kind of place: `registry` is what a provider published, and `rule` a live override. */
  readonly source: ConfigSource | "registry" | "rule" | "default";
  /** The file or key, if it came from one. */
  readonly origin?: string;
}

/** One place that may set some settings. */
export interface Level extends Pick<EffectiveSetting, "level" | "source" | "origin"> {
  readonly values: object | undefined;
}

export function defaultLevel(values: object): Level {
  return { level: "default", source: "default", values };
}

/** The settings that are tables, whose keys are names that users choose. */
const TABLES: ReadonlySet<string> = new Set([
  "modules",
  "registries",
  "protocols",
  "services",
  "references",
  "methods",
]);

function isTable(key: string, inTable: boolean): boolean {
  return !inTable && TABLES.has(key);
}

/** Whether a value holds further settings. The setting `mock` is one value, whatever its shape. */
function isGroup(key: string, value: unknown, inTable: boolean): value is object {
  const isMock = key === "mock" && !inTable;
  return !isMock && typeof value === "object" && value !== null && !Array.isArray(value);
}

function mergeInto(target: Record<string, unknown>, values: object, inTable = false): Record<string, unknown> {
  for (const [key, value] of Object.entries(values)) {
    if (value === undefined || key === "__proto__") continue;
    if (!isGroup(key, value, inTable)) target[key] = value;
    else target[key] = mergeInto({ ...target[key] as object }, value, isTable(key, inTable));
  }
  return target;
}

/** Levels are always listed strongest first. */
export function merge<T>(levels: readonly Pick<Level, "values">[]): T {
  return levels.reduceRight((merged, { values }) => mergeInto(merged, values ?? {}), {}) as T;
}

/** Whether two settings, or groups of them, have the same values throughout. */
export function sameSettings(a: unknown, b: unknown, key = "", inTable = false): boolean {
  const comparable = (value: unknown): boolean => isGroup(key, value, inTable) || Array.isArray(value);
  if (!comparable(a) || !comparable(b)) return a === b;
  const names = Object.keys({ ...a as object, ...b as object });
  return names.every((name) => sameSettings(Object(a)[name], Object(b)[name], name, isTable(key, inTable)));
}

function mask(value: unknown, secret: boolean): unknown {
  if (Array.isArray(value)) return value.map((item) => mask(item, secret));
  if (typeof value !== "string") return value;
  return secret ? "***" : maskAddress(value);
}

/** Every setting that some level sets, under its dotted name. The levels' values lie at `root` in `schema`. */
export function explainAll(schema: SettingSchema, levels: readonly Level[], root: string[] = []): EffectiveSetting[] {
  const found = new Map<string, EffectiveSetting>();
  for (const { values, ...from } of levels) {
    const visit = (group: object, parent: string[], inTable: boolean): void => {
      for (const [name, value] of Object.entries(group)) {
        const path = [...parent, name];
        const key = path.join(".");
        if (isGroup(name, value, inTable)) visit(value, path, isTable(name, inTable));
        else if (value !== undefined && !found.has(key)) {
          found.set(key, { key, value: mask(value, isSecretAt(schema, path)), ...from });
        }
      }
    };
    visit(values ?? {}, root, false);
  }
  return [...found.values()];
}

export function explainOne(schema: SettingSchema, levels: readonly Level[], key: string): EffectiveSetting {
  return explainAll(schema, levels).find((setting) => setting.key === key) ??
    { key, value: undefined, level: "default", source: "default" };
}

/** The levels of one method: its own settings from each of `levels`, and nothing else. */
export function methodLevels(levels: readonly Level[], method: string | undefined): Level[] {
  return levels.map((level) => {
    const methods = (level.values as { methods?: Record<string, object> } | undefined)?.methods;
    const values = methods && method !== undefined && Object.hasOwn(methods, method) ? methods[method] : undefined;
    return { ...level, level: "method", values };
  });
}
