// birpc with JSON. The variant `ws` uses that package on both sides, and `native` what Deno and Bun have built in.
// `mixed` is the built-in server with the package's client, since Deno's own client stalls on some sizes.
import { createBirpc } from "birpc";
import { eachMethod } from "./shapes.ts";
import { dial, listen } from "./sockets.ts";

const FUNCTIONS = eachMethod((_, schema) => (value) => schema.parse(value));

const peer = (functions, socket, on) =>
  createBirpc(functions, {
    post: (text) => socket.send(text),
    on: (receive) => void on(receive),
    serialize: JSON.stringify,
    deserialize: JSON.parse,
    timeout: 10_000,
  });
const overPackage = (functions, socket) =>
  peer(functions, socket, (receive) => socket.on("message", (data) => receive(data)));
const overStandard = (functions, socket) =>
  peer(functions, socket, (receive) => socket.onmessage = ({ data }) => receive(data));

export async function serve(port, variant) {
  const address = { hostname: "127.0.0.1", port };
  if (variant === "ws") (await listen(port)).on("connection", (socket) => overPackage(FUNCTIONS, socket));
  else if (globalThis.Bun) {
    globalThis.Bun.serve({
      ...address,
      fetch: (request, server) => void server.upgrade(request, { data: {} }),
      websocket: {
        open: (socket) => void peer(FUNCTIONS, socket, (receive) => socket.data.receive = receive),
        message: (socket, text) => void socket.data.receive(text),
      },
    });
  } else {
    Deno.serve({ ...address, onListen() {} }, (request) => {
      const { socket, response } = Deno.upgradeWebSocket(request);
      overStandard(FUNCTIONS, socket);
      return response;
    });
  }
}

async function open(port, variant) {
  if (variant !== "native") return overPackage({}, await dial(port));
  const socket = new WebSocket(`ws://127.0.0.1:${port}`);
  await new Promise((onopen, onerror) => Object.assign(socket, { onopen, onerror }));
  return overStandard({}, socket);
}

/** birpc has no balancer, so calls go to the providers in turn. */
export async function connect(ports, variant) {
  const providers = await Promise.all(ports.map((port) => open(port, variant)));
  let turn = 0;
  return eachMethod((name) => {
    const calls = providers.map((provider) => provider[name]);
    return (value) => calls[turn++ % calls.length](value);
  });
}
