/** Stands in for extras.ts in bundles for browsers and Workers. */
import type { Adapter } from "../ports/adapter.ts";

export function onTermination(): never {
  throw new TypeError("This runtime has no process signals: call stop() yourself");
}

export function exportCatalog(): void {}

export function warnOfIdleSettings(): void {}

/** With no listener, the only host is the one that `advertisedHost` gives. */
export function reachableHost(host: string): string {
  return host;
}

export const extras: Adapter = {};
