/**
 * A page that makes calls, draws a live stream, and rides out a restart of its provider.
 *
 *   deno run --allow-net --allow-read --allow-run examples/browser/main.ts [port]
 */
import { fileURLToPath } from "node:url";
import { Bootstrap } from "@dunnart/rpc";
import { websocket } from "@dunnart/rpc/ws";
import { Station } from "./contract.ts";

const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
const here = (name: string) => fileURLToPath(new URL(name, import.meta.url));

function createProvider(): Bootstrap {
  return new Bootstrap()
    .use(websocket())
    // The stream never ends, so a graceful stop has nothing to wait for.
    .application({ name: "station", shutwait: 100 })
    .protocol({ name: "ws", listen: false, contextpath: "/rpc" })
    .service({
      interface: Station,
      ref: {
        greet: (name) => `Hello ${name}`,
        async *readings() {
          while (true) {
            const time = Date.now();
            const value = 50 + 24 * Math.sin(time / 900) + 11 * Math.sin(time / 310) + 4 * Math.random();
            yield { at: new Date(time), value };
            await sleep(60);
          }
        },
      },
    });
}

async function bundle(entry: string): Promise<Uint8Array<ArrayBuffer>> {
  const args = ["bundle", "--quiet", "--platform=browser", "--minify", entry];
  const { success, stdout } = await new Deno.Command(Deno.execPath(), { args, stderr: "inherit" }).output();
  if (!success) throw new Error(`Cannot bundle ${entry}`);
  return stdout;
}

const files = new Map([
  ["/", { type: "text/html", body: await Deno.readFile(here("index.html")) }],
  ["/style.css", { type: "text/css", body: await Deno.readFile(here("style.css")) }],
  ["/page.js", { type: "text/javascript", body: await bundle(here("page.js")) }],
]);

let provider = createProvider();

// The page and the provider share an origin, so the provider needs no allowedOrigins.
Deno.serve({
  hostname: "127.0.0.1",
  port: Number(Deno.args[0] ?? 8000),
  onListen: ({ port }) => console.log(`Open http://127.0.0.1:${port}/`),
}, async (request, info) => {
  const { pathname } = new URL(request.url);
  if (pathname === "/rpc") return provider.fetch(request, info);
  if (pathname === "/provider" && ["PUT", "DELETE"].includes(request.method)) {
    // The page's switch. A stopped application cannot start again, so a new one takes its place.
    await provider.stop();
    if (request.method === "PUT") provider = createProvider();
    return new Response(null, { status: 204 });
  }
  const file = files.get(pathname);
  if (!file) return new Response("Not found", { status: 404 });
  return new Response(file.body, { headers: { "content-type": `${file.type}; charset=utf-8` } });
});
