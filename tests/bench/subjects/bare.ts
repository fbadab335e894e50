// The limit: TCP, a length prefix, cbor-x and coalesced writes, with no framework, checks or deadlines.
import { Encoder } from "cbor-x/encode";
import net from "node:net";

const cbor = new Encoder({ useRecords: false });

/** Gives the function that sends a message, and the one that takes received bytes. */
function framing(write, receive) {
  let batch = [];
  let rest = new Uint8Array();

  function flush() {
    const bytes = new Uint8Array(batch.reduce((size, body) => size + 4 + body.length, 0));
    const view = new DataView(bytes.buffer);
    let at = 0;
    for (const body of batch) {
      view.setUint32(at, body.length);
      bytes.set(body, at + 4);
      at += 4 + body.length;
    }
    batch = [];
    write(bytes);
  }

  function send(message) {
    if (batch.push(cbor.encode(message)) === 1) queueMicrotask(flush);
  }

  function push(chunk) {
    let bytes = chunk;
    if (rest.length > 0) {
      (bytes = new Uint8Array(rest.length + chunk.length)).set(rest);
      bytes.set(chunk, rest.length);
    }
    const view = new DataView(bytes.buffer, bytes.byteOffset);
    let at = 0;
    while (
      at + 4 <= bytes.length && at + 4 + view.getUint32(at) <= bytes.length
    ) {
      receive(cbor.decode(bytes.subarray(at + 4, at += 4 + view.getUint32(at))), send);
    }
    rest = new Uint8Array(bytes.subarray(at));
  }

  return { send, push };
}

function attach(socket, receive) {
  socket.setNoDelay(true);
  if (socket instanceof net.Socket) {
    const { send, push } = framing((bytes) => socket.write(bytes), receive);
    socket.on("data", push).on("error", () => {});
    return send;
  }
  let writing = Promise.resolve();
  const { send, push } = framing((bytes) =>
    writing = writing.then(async () => {
      for (let at = 0; at < bytes.length;) {
        at += await socket.write(bytes.subarray(at));
      }
    }), receive);
  (async () => {
    const buffer = new Uint8Array(2 ** 18);
    for (let count; (count = await socket.read(buffer));) {
      push(buffer.subarray(0, count));
    }
  })().catch(() => {});
  return send;
}

export function serve(port) {
  const accept = (socket) => attach(socket, (message, send) => send(message));
  if (!globalThis.Deno) {
    return new Promise((resolve) => net.createServer(accept).listen(port, "127.0.0.1", resolve));
  }
  (async () => {
    for await (const socket of Deno.listen({ hostname: "127.0.0.1", port })) {
      accept(socket);
    }
  })();
}

export async function connect([port]) {
  const pending = new Map();
  const socket = globalThis.Deno ? await Deno.connect({ hostname: "127.0.0.1", port }) : net.connect(port, "127.0.0.1");
  const send = attach(socket, ([id, value]) => {
    pending.get(id)(value);
    pending.delete(id);
  });
  let lastId = 0;
  const echo = (value) =>
    new Promise((resolve) => {
      pending.set(++lastId, resolve);
      send([lastId, value]);
    });
  return { small: echo };
}
