import { newWebSocketRpcSession, RpcTarget } from "capnweb";
import { drain, eachMethod, user } from "./shapes.ts";
import { dial, listen } from "./sockets.ts";

class Echo extends RpcTarget {
  bytes(value) {
    return value;
  }

  stream(count) {
    let sent = 0;
    return new ReadableStream({
      pull: (controller) => sent < count ? controller.enqueue(user(sent++)) : controller.close(),
    });
  }
}

// Only methods of the prototype can be called.
Object.assign(Echo.prototype, eachMethod((_, schema) => (value) => schema.parse(value)));

export async function serve(port) {
  (await listen(port)).on("connection", (socket) => newWebSocketRpcSession(socket, new Echo()));
}

export async function connect([port]) {
  const api = newWebSocketRpcSession(await dial(port));
  return {
    ...eachMethod((name) => (value) => api[name](value)),
    bytes: (bytes) => api.bytes(bytes),
    stream: async (count) => drain(await api.stream(count)),
  };
}
