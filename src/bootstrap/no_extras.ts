/** Stands in for extras.ts in bundles for browsers and Workers. */
import type { Adapter } from "../ports/adapter.ts";

export function exportCatalog(): void {}

export const extras: Adapter = {};
