import type { Host } from "../ports/host.ts";
import { closest } from "../util/suggest.ts";

/** The interfaces that code has declared. */
interface Declarations {
  readonly services: readonly string[];
  readonly references: readonly string[];
}

/** Warns of settings that a started application has found no use for, where the user is likely to count on them. */
export function warnOfIdleSettings({ config, log }: Pick<Host, "config" | "log">, declared: Declarations): void {
  for (const section of ["services", "references"] as const) {
    for (const name of Object.keys(config[section] ?? {})) {
      // A file may be shared with applications that have other services, so only a near miss is reported.
      const likely = declared[section].includes(name) ? undefined : closest(name, declared[section], 2);
      if (likely && !config[section]![likely]) {
        log.warn("Settings for an interface that is not declared are unused", { section, name, didYouMean: likely });
      }
    }
  }
  for (const [id, { address, protocol, providers }] of Object.entries(config.registries ?? {})) {
    if (address || protocol || providers) continue;
    log.warn("A registry with no address is unused: set its address, or N/A if that is meant", { registry: id });
  }
  const hasServerFiles = Object.keys(config.ssl ?? {}).some((key) => key.startsWith("server"));
  const isDecided = Object.values(config.protocols ?? {}).some(({ sslEnabled }) => sslEnabled !== undefined);
  if (hasServerFiles && !isDecided && declared.services.length > 0) {
    log.warn("Serving plain text although ssl has server files: set sslEnabled on the protocol");
  }
}
