/** A Worker that is a provider, and a consumer when asked. It would not load if an import did I/O or set a timer. */
import { Bootstrap, withOptions } from "@dunnart/rpc";
import * as config from "@dunnart/rpc/config";
import * as dubbo from "@dunnart/rpc/dubbo";
import { http } from "@dunnart/rpc/http";
import * as java from "@dunnart/rpc/java";
import * as memory from "@dunnart/rpc/memory";
import { nats } from "@dunnart/rpc/nats";
import * as staticRegistry from "@dunnart/rpc/static";
import { tcp } from "@dunnart/rpc/tcp";
import { websocket } from "@dunnart/rpc/ws";
import { Hono } from "hono";
import { Conformance } from "./contract.ts";
import { rejection } from "./expect.ts";
import { createHandlers } from "./handlers.ts";
import { runJobs } from "./jobs.ts";

function isForbidden(action: () => unknown): boolean {
  try {
    action();
    return false;
  } catch {
    return true;
  }
}

const forbiddenAtLoad = {
  timers: isForbidden(() => setTimeout(() => {})),
  randomness: isForbidden(() => crypto.getRandomValues(new Uint8Array(1))),
};

const ref = createHandlers("workerd");
const create = () => new Bootstrap().use(websocket(), http()).service({ interface: Conformance, ref });

const app = create();
const routed = create().protocol({ name: "ws", contextpath: "/rpc" }).protocol({ name: "http", contextpath: "/rpc" });
const hono = new Hono().all("/rpc/*", (c) => routed.fetch(c.req.raw, c.env, c.executionCtx));

async function connect(url: string) {
  const consumer = new Bootstrap()
    .use(websocket(), http())
    .consumer({ timeout: 30_000, connectTimeout: 30_000, group: "Deno", version: "1.10" })
    .reference({ interface: Conformance, url });
  return (await consumer.start()).getCache().get(Conformance);
}

let kept: Awaited<ReturnType<typeof connect>> | undefined;

// deno-lint-ignore no-explicit-any
const ACTIONS: Record<string, (input: any) => unknown> = {
  "/limits": () => ({
    ...forbiddenAtLoad,
    codeGeneration: isForbidden(() => new Function("")),
    entries: [config, dubbo, java, memory, staticRegistry].every((entry) => Object.keys(entry).length > 0),
  }),
  "/jobs": (jobs) => runJobs(jobs, () => [websocket(), http(), nats(), tcp()]),
  // The consumer is left running on purpose: the next request must not pick up its socket.
  "/fresh": async (url) => (await (await connect(url)).whoami("fresh")).address,
  "/kept": async (url) => await withOptions(kept ??= await connect(url), { timeout: 2000 }).$echo("kept"),
  "/kept-timeout": async (id) => Object(await rejection(withOptions(kept!, { timeout: 2500 }).hang(id))).code,
};

export default {
  async fetch(request: Request, ...rest: unknown[]): Promise<Response> {
    const { pathname } = new URL(request.url);
    if (pathname in ACTIONS) return Response.json(await ACTIONS[pathname](await request.json()));
    return await (pathname.startsWith("/rpc") ? hono : app).fetch(request, ...rest);
  },
};
