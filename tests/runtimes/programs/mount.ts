/** Mounts providers in this runtime's own server and in Hono, as docs/reference/hosts.md shows. */
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Bootstrap, type ServiceImplementation } from "@dunnart/rpc";
import { http } from "@dunnart/rpc/http";
import { bunWebSocket, websocket } from "@dunnart/rpc/ws";
import { Conformance } from "./contract.ts";

type Fetch = Bootstrap["fetch"];
declare const Bun: { serve(options: object): { port: number; stop(force: boolean): void } };

export async function mount(ref: ServiceImplementation<typeof Conformance>, tools: string) {
  const load = (path: string) => import(pathToFileURL(join(tools, "node_modules", path)).href);
  const create = () => new Bootstrap().use(websocket(), http()).service({ interface: Conformance, ref }).stopOnSignal();

  async function serve(app: Bootstrap, fetch: Fetch, path = ""): Promise<string[]> {
    const onStop = (close: () => void) => app.on("state", ({ state }) => state === "stopped" && close());
    const urls = (port: number, ...schemes: string[]) =>
      schemes.map((scheme) => `${scheme}://127.0.0.1:${port}${path}`);
    const address = { hostname: "127.0.0.1", port: 0 };
    if ("Deno" in globalThis) {
      const server = Deno.serve({ ...address, onListen() {} }, fetch);
      onStop(() => server.shutdown());
      return urls(server.addr.port, "ws", "http");
    }
    if ("Bun" in globalThis) {
      const server = Bun.serve({ ...address, fetch, websocket: bunWebSocket });
      onStop(() => server.stop(true));
      return urls(server.port, "ws", "http");
    }
    // Node has no server that takes a fetch handler, and Hono's adapter cannot hand over a WebSocket.
    const adapter = await load("@hono/node-server/dist/index.mjs");
    const port = await new Promise<number>((resolve) => {
      const server = adapter.serve({ ...address, fetch }, ({ port }: { port: number }) => resolve(port));
      onStop(() => server.close().closeAllConnections());
    });
    return urls(port, "http");
  }

  const { Hono } = await load("hono/dist/index.js");
  const routed = create()
    .protocol({ name: "ws", listen: false, contextpath: "/rpc" })
    .protocol({ name: "http", listen: false, contextpath: "/rpc" });
  const hono = new Hono().all("/rpc/*", (c: { req: { raw: Request }; env: unknown }) => routed.fetch(c.req.raw, c.env));
  const mounted: Record<string, string[]> = { Hono: await serve(routed, hono.fetch, "/rpc") };

  const host = ["Deno", "Bun"].find((name) => name in globalThis);
  if (host) {
    const app = create();
    mounted[`${host}.serve`] = await serve(app, app.fetch);
  }
  return mounted;
}
