// The `ws` package, for the WebSocket peers. With Deno's own client they would stall, and lose unfairly.
import { once } from "node:events";
import { WebSocket, WebSocketServer } from "ws";

export { WebSocket };

export async function listen(port) {
  const server = new WebSocketServer({ host: "127.0.0.1", port });
  await once(server, "listening");
  return server;
}

export async function dial(port) {
  const socket = new WebSocket(`ws://127.0.0.1:${port}`);
  await once(socket, "open");
  return socket;
}
