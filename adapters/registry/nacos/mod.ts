/**
 * Nacos 2 and 3 as registry, config centre and metadata centre, in the layout that Java Dubbo uses. It runs on Deno,
 * Node and Bun.
 *
 * ```ts
 * import { Bootstrap } from "@dunnart/rpc";
 * import { dubbo } from "@dunnart/rpc/dubbo";
 * import { nacos } from "@dunnart/rpc/nacos";
 *
 * const application = new Bootstrap()
 *   .use(dubbo(), nacos())
 *   .application("demo-provider")
 *   .registry("nacos://127.0.0.1:8848")
 *   .protocol({ name: "dubbo", port: 12345 });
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

/** The adapter for `nacos://` addresses. Java sees the services that are on `dubbo` or `tri`. */
export function nacos(): Adapter {
  return backendAdapter({
    schemes: ["nacos"],
    registry: openRegistry,
    configCenter: openConfigCenter,
    metadataCenter: openMetadataCenter,
    externalHost,
    cacheFiles,
  });
}
