/** How Java Dubbo derives its centres from a registry's settings. */
import type { BackendOptions } from "../../../mod.ts";
import {
  type BackendHost,
  type BackendSettings,
  type ConfigCenterSettings,
  resolveBackend,
} from "../../../src/adapter.ts";

/** The settings of a backend, if its address has this scheme. */
export function settingsIf<Options extends BackendOptions>(
  scheme: string,
  options: Options | undefined,
): BackendSettings<Options> | undefined {
  if (!options?.address) return undefined;
  const hasScheme = options.protocol === scheme || options.address.toLowerCase().startsWith(`${scheme}:`);
  return hasScheme ? resolveBackend(options) : undefined;
}

/** The `group` of the registry that serves as config centre. Java heeds the field here, but not the address's query. */
export function inheritedGroup({ protocol, label }: ConfigCenterSettings, { config }: BackendHost): string | undefined {
  if (config.configCenter?.address) return;
  return Object.values(config.registries ?? {}).find((options) => settingsIf(protocol, options)?.label === label)
    ?.group;
}

/** The group that a config item is kept in. The inherited one holds the global file, while rules stay under `dubbo`. */
export function storedGroup(
  group: string,
  key: string,
  { configFile = "dubbo.properties" }: ConfigCenterSettings,
  inherited: string | undefined,
): string {
  return inherited && group === "dubbo" && key === configFile ? inherited : group;
}
