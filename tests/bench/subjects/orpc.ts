import { createORPCClient } from "@orpc/client";
import { RPCLink } from "@orpc/client/websocket";
import { os } from "@orpc/server";
import { RPCHandler } from "@orpc/server/ws";
import { z } from "zod";
import { drain, User, users } from "./shapes.ts";
import { dial, listen } from "./sockets.ts";

export async function serve(port) {
  const echo = (schema) => os.input(schema).handler(({ input }) => input);
  const handler = new RPCHandler({
    one: echo(User),
    list: echo(z.array(User)),
    bytes: echo(z.instanceof(Blob)),
    stream: os.input(z.number()).handler(({ input }) => users(input)),
  });
  (await listen(port)).on("connection", (socket) => handler.upgrade(socket));
}

export async function connect(port) {
  const client = createORPCClient(new RPCLink({ websocket: await dial(port) }));
  return {
    one: (user) => client.one(user),
    list: (list) => client.list(list),
    bytes: async (bytes) => new Uint8Array(await (await client.bytes(new Blob([bytes]))).arrayBuffer()),
    stream: async (count) => drain(await client.stream(count)),
  };
}
