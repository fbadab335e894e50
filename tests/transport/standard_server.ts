// Our HTTP and WebSocket listeners for standard_cases.ts. Any runtime can run a bundle of it.
import { listenHttp } from "../../adapters/platform/http/listener.ts";
import { webSocketTransport } from "../../adapters/platform/websocket/server_runtimes.ts";
import { RpcError } from "../../src/service/error.ts";

export async function listenForCases(ssl?: object) {
  const log = { debug() {}, info() {}, warn() {}, error() {} };
  const limits = { handshakeTimeout: 60_000, accepts: 100 };
  const options = { host: "127.0.0.1", port: 0, path: "", allowedOrigins: [], log, ssl, ...limits };
  const waits: AbortSignal[] = [];
  const checked: string[] = [];
  const http = (await listenHttp(options, async (request, client) => {
    const { pathname } = new URL(request.url);
    if (pathname === "/waits") return new Response(`<${waits.map(({ aborted }) => aborted ? "gone" : "here")}>`);
    if (pathname === "/wait") return new Promise(() => waits.push(request.signal));
    const body = await request.text();
    if (pathname === "/checked") await client.checkPresence();
    if (pathname === "/checked" && body) checked.push(request.signal.aborted ? "gone" : "here");
    if (pathname === "/checked") return new Response(`<${checked}>`);
    if (pathname === "/slow") await new Promise((resolve) => setTimeout(resolve, 60));
    return new Response(`<${request.method} ${request.url.replace(/^https?:\/\//, "")} ${body}>`);
  }))!;
  // A message names the error code with which to end its link.
  const ws = (await webSocketTransport.listen(
    options,
    (link) => link.start({ data: (chunk) => link.end(new RpcError(new TextDecoder().decode(chunk), "")), close() {} }),
  ))!;
  return { http: http.port, ws: ws.port, close: () => Promise.all([http.close(), ws.close()]) };
}
