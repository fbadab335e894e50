/**
 * NATS JetStream as registry, config centre and metadata centre.
 *
 * ```ts
 * import { Bootstrap } from "@dunnart/rpc";
 * import { nats } from "@dunnart/rpc/nats";
 * import { tcp } from "@dunnart/rpc/tcp";
 *
 * const app = new Bootstrap()
 *   .use(tcp(), nats())
 *   .registry({ address: "nats+ws://127.0.0.1:8080", namespace: "staging" });
 * ```
 *
 * @module
 */

import type { Adapter } from "../../../mod.ts";
import { backendAdapter } from "../../../src/adapter.ts";
import { cacheFiles } from "../../platform/cache_files.ts";
import { externalHost } from "../../platform/external_host.ts";
import { openConfigCenter } from "./config_center.ts";
import { openMetadataCenter } from "./metadata_center.ts";
import { openRegistry } from "./registry.ts";
import { SCHEMES } from "./settings.ts";

/** Adds `nats+ws://`, `nats+wss://` and, on server runtimes, `nats://` addresses. Needs NATS 2.9 or later. */
export function nats(): Adapter {
  return backendAdapter({
    schemes: Object.keys(SCHEMES),
    registry: openRegistry,
    configCenter: openConfigCenter,
    metadataCenter: openMetadataCenter,
    externalHost,
    cacheFiles,
  });
}
