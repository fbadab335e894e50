/** Built-in parts that bundles for browsers and Workers go without, through the npm package's `browser` field. */
import { loadBalancers } from "../cluster/balancers.ts";
import type { Adapter } from "../ports/adapter.ts";

export { onTermination } from "../util/platform.ts";
export { exportCatalog } from "./provider/catalog.ts";
export { warnOfIdleSettings } from "./idle_settings.ts";
export { reachableHost } from "./provider/reachable.ts";

export const extras: Adapter = { loadBalancers };
