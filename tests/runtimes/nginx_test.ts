import assert from "node:assert/strict";
import { Bootstrap, defineService } from "@dunnart/rpc";
import { http } from "@dunnart/rpc/http";
import { websocket } from "@dunnart/rpc/ws";
import { z } from "zod";
import { sleep } from "../support/wait.ts";
import { startNginx, WEBSOCKET_HEADERS } from "./support/nginx.ts";

/** With NGINX_DEFAULTS=1 nothing is scaled down, and the stream's test takes over a minute. */
const SCALED = !Deno.env.has("NGINX_DEFAULTS");
const READ_TIMEOUT = SCALED ? 3000 : 60_000;
const settings = SCALED ? { heartbeat: READ_TIMEOUT / 2 } : {};

const Feed = defineService("Feed", { quiet: { args: [], yields: z.string() }, ping: {} });
const ref = {
  async *quiet() {
    yield "before";
    await sleep(READ_TIMEOUT * 1.3);
    yield "after";
  },
  ping: () => "pong",
};

async function behindNginx(name: string, location: string) {
  await using stack = new AsyncDisposableStack();
  const create = () => stack.use(new Bootstrap().use(websocket(), http()));
  const provider = await create().protocol({ name, port: 0, ...settings }).service({ interface: Feed, ref }).start();
  const nginx = stack.use(
    await startNginx({
      // nginx sends this name as the Host, and no URL can hold it.
      http: `upstream backend.1 { server ${new URL(provider.addresses()[0]).host}; }`,
      server: `location / { proxy_pass http://backend.1; ${location} }`,
    }),
  );
  const url = `${name}://127.0.0.1:${nginx.port}`;
  const consumer = await create().reference({ interface: Feed, url, timeout: 20_000, ...settings }).start();
  return Object.assign(stack.move(), { feed: consumer.getCache().get(Feed) });
}

Deno.test("nginx: a quiet WebSocket stream outlives the proxy's read timeout", async () => {
  await using scene = await behindNginx(
    "ws",
    WEBSOCKET_HEADERS + (SCALED ? `proxy_read_timeout ${READ_TIMEOUT}ms;` : ""),
  );
  assert.deepEqual(await Array.fromAsync(scene.feed.quiet()), ["before", "after"]);
});

Deno.test("nginx: HTTP calls pass with its default settings, which speak HTTP/1.0", async () => {
  await using scene = await behindNginx("http", "");
  assert.deepEqual(await Promise.all([scene.feed.ping(), scene.feed.ping()]), ["pong", "pong"]);
});
