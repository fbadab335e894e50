/**
 * ZooKeeper as registry, config centre and metadata centre, in the layout that Java Dubbo uses. It runs on Deno, Node
 * and Bun.
 *
 * ```ts
 * import { Bootstrap } from "@dunnart/rpc";
 * import { dubbo } from "@dunnart/rpc/dubbo";
 * import { zookeeper } from "@dunnart/rpc/zookeeper";
 *
 * const application = new Bootstrap()
 *   .use(dubbo(), zookeeper())
 *   .application("demo-provider")
 *   .registry("zookeeper://127.0.0.1:2181")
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

/** The adapter for `zookeeper://` addresses. To find Java providers, or be found by Java, use `dubbo()` with it. */
export function zookeeper(): Adapter {
  return backendAdapter({
    schemes: ["zookeeper"],
    registry: openRegistry,
    configCenter: openConfigCenter,
    metadataCenter: openMetadataCenter,
    externalHost,
    cacheFiles,
  });
}
