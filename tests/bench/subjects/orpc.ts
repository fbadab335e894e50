import { createORPCClient } from "@orpc/client";
import { RPCLink } from "@orpc/client/websocket";
import { os } from "@orpc/server";
import { RPCHandler } from "@orpc/server/ws";
import { z } from "zod";
import { drain, eachMethod, users } from "./shapes.ts";
import { dial, listen } from "./sockets.ts";

export async function serve(port) {
  const echo = (schema) => os.input(schema).handler(({ input }) => input);
  const handler = new RPCHandler({
    ...eachMethod((_, schema) => echo(schema)),
    bytes: echo(z.instanceof(Blob)),
    stream: os.input(z.number()).handler(({ input }) => users(input)),
  });
  (await listen(port)).on("connection", (socket) => handler.upgrade(socket));
}

export async function connect([port]) {
  const client = createORPCClient(new RPCLink({ websocket: await dial(port) }));
  return {
    ...eachMethod((name) => client[name]),
    bytes: async (bytes) => new Uint8Array(await (await client.bytes(new Blob([bytes]))).arrayBuffer()),
    stream: async (count) => drain(await client.stream(count)),
  };
}
