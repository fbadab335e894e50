import type { BackendOptions } from "../../../mod.ts";
import type { BackendSettings } from "../../../src/adapter.ts";

/** The names of what was given and has no effect: these `foreign` settings, and any parameter that is not `known`. */
export function unusedSettings(
  settings: BackendSettings<BackendOptions>,
  foreign: readonly string[],
  known: readonly string[],
): string[] {
  return [
    ...foreign.filter((name) => Reflect.get(settings, name) !== undefined),
    ...Object.keys(settings.parameters).filter((name) => !known.includes(name)),
  ];
}
