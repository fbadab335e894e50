import type { Transport } from "../../../src/adapter.ts";
import { platformConnect, PlatformLink } from "./platform.ts";
import { refuseMounted } from "./rules.ts";

declare const WebSocketPair: (new () => Record<0 | 1, WebSocket & { accept(): void }>) | undefined;

/** All that a browser or a Worker can do: dial, and on Workers also upgrade. */
export const platformTransport: Required<Transport> = {
  connect: platformConnect,

  listen: ({ ssl }) =>
    typeof WebSocketPair === "undefined" || ssl
      ? Promise.reject(new Error(`This runtime cannot listen${ssl ? " with sslEnabled" : ""}`))
      : Promise.resolve(undefined),

  upgrade(request, _hostArguments, options, accept) {
    const refusal = refuseMounted(request, "", options);
    if (refusal) return refusal;
    if (typeof WebSocketPair === "undefined") {
      return new Response("This server cannot hand over a WebSocket: use upgradeListener from @dunnart/rpc/node", {
        status: 501,
      });
    }
    const { 0: webSocket, 1: ours } = new WebSocketPair();
    const link = new PlatformLink(ours, "");
    link.headers = [...request.headers];
    ours.accept();
    accept(link);
    return new Response(null, { status: 101, webSocket } as ResponseInit);
  },
};
