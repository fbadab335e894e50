import { newWebSocketRpcSession, RpcTarget } from "capnweb";
import { drain, user } from "./shapes.ts";
import { dial, listen } from "./sockets.ts";

class Echo extends RpcTarget {
  echo(value) {
    return value;
  }

  stream(count) {
    let sent = 0;
    return new ReadableStream({
      pull: (controller) => sent < count ? controller.enqueue(user(sent++)) : controller.close(),
    });
  }
}

export async function serve(port) {
  (await listen(port)).on("connection", (socket) => newWebSocketRpcSession(socket, new Echo()));
}

export async function connect(port) {
  const api = newWebSocketRpcSession(await dial(port));
  const echo = (value) => api.echo(value);
  return { one: echo, list: echo, bytes: echo, stream: async (count) => drain(await api.stream(count)) };
}
