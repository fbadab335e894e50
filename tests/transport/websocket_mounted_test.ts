import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { socketTransport } from "../../adapters/platform/sockets/mod.ts";
import { bunWebSocket } from "../../adapters/platform/websocket/bun_handlers.ts";
import { webSocketTransport } from "../../adapters/platform/websocket/server_runtimes.ts";
import type { Transport } from "../../src/ports/transport.ts";
import { transportContract } from "../contracts/transport.ts";
import { frame, originCases, statusFor, upgradeRequest } from "./raw_websocket.ts";
import { MiB, pattern, serve } from "./support.ts";

/** The transport mounted in the runtime's own HTTP server. */
const mounted: Transport = {
  connect: webSocketTransport.connect,
  listen(options, accept) {
    const where = { hostname: options.host, port: options.port };
    const fetch = (request: Request, ...rest: unknown[]) => webSocketTransport.upgrade(request, rest, options, accept);
    if ("Bun" in globalThis) {
      const server = Object(globalThis).Bun.serve({ ...where, fetch, websocket: bunWebSocket });
      return Promise.resolve({ port: server.port, close: () => Promise.resolve(void server.stop(true)) });
    }
    const server = Deno.serve({ ...where, onListen() {} }, fetch);
    return Promise.resolve({ port: server.addr.port, close: () => server.shutdown() });
  },
};

transportContract({
  name: "mounted ws",
  transport: mounted,
  lacks: { pause: "the host's WebSocket cannot pause", bindErrors: "the port is the host's" },
});

Deno.test("mounted ws: origins and paths are checked", async () => {
  await using served = await serve(mounted, { listen: { path: "/rpc", allowedOrigins: ["https://app.example.com"] } });
  for (const [what, request, status] of originCases(served.port)) {
    assert.equal(await statusFor(served.port, request), status, what);
  }
  assert.equal(await statusFor(served.port, upgradeRequest(served.port, { Upgrade: undefined }, "/rpc")), 426);
});

Deno.test("mounted ws: text and oversized messages close the link undelivered", async () => {
  await using served = await serve(mounted);
  for (const bad of [frame(0x81, Buffer.from("text")), frame(0x82, pattern(MiB + 1))]) {
    const client = await served.dial({ by: socketTransport });
    client.link.write(upgradeRequest(served.port));
    await client.receive(1);
    client.link.write(bad);
    await client.receive(client.size + 1);
    const server = served.accepted.at(-1)!;
    await server.closed();
    assert.equal(server.size, 0);
  }
});
