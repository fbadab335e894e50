/**
 * The native protocol over WebSocket, on Deno, Node, Bun, Workers and browsers.
 *
 * ```ts
 * import { Bootstrap } from "@dunnart/rpc";
 * import { websocket } from "@dunnart/rpc/ws";
 *
 * const provider = new Bootstrap()
 *   .use(websocket())
 *   .protocol({ name: "ws", port: 8080, allowedOrigins: ["https://app.example.com"] });
 * ```
 *
 * @module
 */
import type { Adapter } from "../../../mod.ts";
import { nativeProtocol } from "../../../src/adapter.ts";
import { webSocketTransport } from "../../platform/websocket/server_runtimes.ts";
import { WS_TRAITS } from "./traits.ts";

export { bunWebSocket } from "../../platform/websocket/bun_handlers.ts";

/** Adds the protocol `ws`, and `ws://` and `wss://` addresses. Default port: 8080. */
export function websocket(): Adapter {
  return { ports: { protocols: { ws: { ...WS_TRAITS, load: () => nativeProtocol("ws", webSocketTransport, 8080) } } } };
}
