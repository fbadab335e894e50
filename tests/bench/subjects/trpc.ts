import { createTRPCClient, createWSClient, wsLink } from "@trpc/client";
import { initTRPC } from "@trpc/server";
import { applyWSSHandler } from "@trpc/server/adapters/ws";
import { Buffer } from "node:buffer";
import { z } from "zod";
import { eachMethod, users } from "./shapes.ts";
import { listen, WebSocket } from "./sockets.ts";

export async function serve(port) {
  const { router, procedure } = initTRPC.create();
  const echo = (schema) => procedure.input(schema).query(({ input }) => input);
  applyWSSHandler({
    wss: await listen(port),
    router: router({
      ...eachMethod((_, schema) => echo(schema)),
      bytes: echo(z.string()),
      stream: procedure.input(z.number()).subscription(({ input }) => users(input)),
    }),
  });
}

export function connect([port]) {
  const client = createTRPCClient({
    links: [
      wsLink({
        client: createWSClient({ url: `ws://127.0.0.1:${port}`, WebSocket }),
      }),
    ],
  });
  return {
    ...eachMethod((name) => client[name].query),
    // Its WebSocket link carries only JSON.
    bytes: async (bytes) =>
      Buffer.from(await client.bytes.query(Buffer.from(bytes.buffer).toString("base64")), "base64"),
    stream: (count) =>
      new Promise((resolve, onError) => {
        let seen = 0;
        client.stream.subscribe(count, {
          onData: () => seen++,
          onStopped: () => resolve(seen),
          onComplete: () => resolve(seen),
          onError,
        });
      }),
  };
}
