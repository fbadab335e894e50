/**
 * Mounts a provider's `http` and `ws` on one port of node:http, Express, Fastify or NestJS.
 *
 * ```ts
 * import { createServer } from "node:http";
 * import { Bootstrap } from "@dunnart/rpc";
 * import { http } from "@dunnart/rpc/http";
 * import { requestListener, upgradeListener } from "@dunnart/rpc/node";
 * import { websocket } from "@dunnart/rpc/ws";
 *
 * const app = new Bootstrap().use(http(), websocket());
 * createServer(requestListener(app)).on("upgrade", upgradeListener(app)).listen(3000);
 * ```
 *
 * @module
 */
export type { MountOptions } from "./mount.ts";
export { requestListener } from "./requests.ts";
export { upgradeListener } from "./upgrades.ts";
