/**
 * A provider with no listener of its own, as a Cloudflare Worker. It serves HTTP and WebSocket on the Worker's URL.
 *
 *   deno serve --host 127.0.0.1 --port 8787 examples/worker/worker.ts
 *   curl --json '["Ada"]' http://127.0.0.1:8787/example.Greeter/greet
 *
 * For Wrangler, copy this folder into a project that has the npm package and zod installed.
 */
import { Bootstrap } from "@dunnart/rpc";
import { http } from "@dunnart/rpc/http";
import { websocket } from "@dunnart/rpc/ws";
import { Greeter } from "./contract.ts";

// Configuring does no I/O, so it may happen at load. The first request starts the application.
const app = new Bootstrap()
  .use(websocket(), http())
  .application("greeter")
  .service({
    interface: Greeter,
    ref: {
      greet: (name) => `Hello ${name}`,
      async *countdown(from) {
        for (let n = from; n >= 0; n--) {
          yield n;
          await new Promise((resolve) => setTimeout(resolve, 250));
        }
      },
    },
  });

export default { fetch: app.fetch };
