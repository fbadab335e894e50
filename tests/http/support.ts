import assert from "node:assert/strict";
import { z } from "zod";
import { http } from "../../adapters/transport/http/mod.ts";
import { type ClientKind, httpProtocol } from "../../adapters/transport/http/protocol.ts";
import {
  Bootstrap,
  defineService,
  type Logger,
  type ProtocolOptions,
  type ReferenceSettings,
  RpcContext,
  RpcError,
  type ServiceSettings,
} from "../../mod.ts";

const quiet = () => {};
export const silent: Logger = { debug: quiet, info: quiet, warn: quiet, error: quiet };

/** Deno has `fetch` too, so the clients of browsers and Workers can be tested here. */
export const CLIENTS: ClientKind[] = ["sockets", "browser", "worker"];

const Rich = z.object({
  big: z.bigint(),
  at: z.date(),
  scores: z.map(z.number(), z.bigint()),
  tags: z.set(z.string()),
  bytes: z.instanceof(Uint8Array),
  either: z.union([z.null(), z.date()]).optional(),
});

export const Shop = defineService("com.example.Shop", {
  greet: { args: [z.string()], returns: z.string() },
  add: { args: [z.number(), z.number()], returns: z.number() },
  sum: { args: [z.array(z.number())], returns: z.number() },
  sumText: { javaName: "sum", args: [z.string(), z.string()], returns: z.string() },
  same: { args: [z.unknown()], returns: z.unknown() },
  rich: { args: [Rich], returns: Rich },
  context: { args: [], returns: z.any() },
  fail: { args: [] },
  hang: { args: [] },
  pad: { args: [z.number()], returns: z.string() },
  note: { args: [z.string()], oneway: true },
  count: { args: [], yields: z.number() },
});

export function shop() {
  const seen = { calls: 0, hanging: 0, aborted: [] as string[], notes: [] as string[], greeted: [] as string[] };
  const ref = {
    greet: (name: string) => (seen.calls++, seen.greeted.push(name), `Hello ${name}`),
    add: (a: number, b: number) => a + b,
    sum: (numbers: number[]) => numbers.reduce((a, b) => a + b, 0),
    sumText: (a: string, b: string) => a + b,
    same: (value: unknown) => value,
    rich: (value: z.infer<typeof Rich>) => value,
    context() {
      const { attachments, replyAttachments, deadline, peer } = RpcContext.current()!;
      Object.assign(replyAttachments, attachments);
      return { attachments: { ...attachments }, deadline, peer };
    },
    fail() {
      RpcContext.current()!.replyAttachments.why = "stock";
      throw Object.assign(new RangeError("Sold out"), { code: "E_STOCK", data: { left: 0n } });
    },
    hang() {
      const { signal } = RpcContext.current()!;
      seen.hanging++;
      return new Promise<void>((resolve) =>
        signal.addEventListener("abort", () => resolve(void seen.aborted.push(signal.reason.code)))
      );
    },
    pad: (length: number) => "x".repeat(length),
    note: (text: string) => void seen.notes.push(text),
    async *count() {
      yield 1;
    },
  };
  return { seen, ref };
}

export async function provide(
  protocol: ProtocolOptions = {},
  service: ServiceSettings = {},
  prepare: (app: Bootstrap) => unknown = quiet,
) {
  const { seen, ref } = shop();
  const app = new Bootstrap().use(http()).logger(silent).protocol({ name: "http", port: 0, ...protocol })
    .service({ interface: Shop, ref, ...service });
  prepare(app);
  await app.start();
  const [url] = app.addresses();
  return { app, seen, url, port: url ? Number(new URL(url).port) : 0, [Symbol.asyncDispose]: () => app.stop() };
}

export async function consume(
  url: string,
  settings: ReferenceSettings = {},
  client: ClientKind = "sockets",
  prepare: (app: Bootstrap) => unknown = quiet,
) {
  const adapter = client === "sockets"
    ? http()
    : { ports: { protocols: { http: { ...http().ports.protocols.http, load: () => httpProtocol(client) } } } };
  const app = new Bootstrap().use(adapter).logger(silent).application("tëst 100%")
    .reference({ interface: Shop, url, timeout: 20_000, connectTimeout: 20_000, ...settings });
  prepare(app);
  await app.start();
  return { app, shop: app.getCache().get(Shop), [Symbol.asyncDispose]: () => app.stop() };
}

/** What curl would send and see. */
export async function post(url: string, method: string, body: BodyInit | null, headers: Record<string, string> = {}) {
  const response = await fetch(`${url}/com.example.Shop/${method}`, {
    method: "POST",
    headers: { "content-type": "application/json", ...headers },
    body,
  });
  return { status: response.status, headers: response.headers, text: await response.text() };
}

export async function rpcError(call: PromiseLike<unknown>): Promise<RpcError> {
  const error = await call.then(() => assert.fail("The call succeeded"), (error) => error);
  assert.ok(error instanceof RpcError, `${error}`);
  return error;
}

/** A connection that sends exact bytes and gathers whatever comes back. */
export async function rawConnection(port: number) {
  const connection = await Deno.connect({ hostname: "127.0.0.1", port });
  const state = { text: "", ended: false };
  const reading = (async () => {
    const buffer = new Uint8Array(65536);
    for (let count; (count = await connection.read(buffer).catch(() => null)) !== null;) {
      state.text += new TextDecoder().decode(buffer.subarray(0, count));
    }
    state.ended = true;
  })();
  return {
    state,
    closeWrite: () => connection.closeWrite(),
    async send(text: string) {
      for (let bytes = new TextEncoder().encode(text); bytes.length > 0;) {
        bytes = bytes.subarray(await connection.write(bytes));
      }
    },
    async [Symbol.asyncDispose]() {
      connection.close();
      await reading;
    },
  };
}

/** Someone else's server, on a free loopback port. */
export function foreignServer(
  handler: (request: Request, info: Deno.ServeHandlerInfo) => Response | Promise<Response>,
) {
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen: quiet }, handler);
  return { url: `http://127.0.0.1:${server.addr.port}`, [Symbol.asyncDispose]: () => server.shutdown() };
}
