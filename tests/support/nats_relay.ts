import { ignore } from "../../src/util/deferred.ts";

/** A loopback TCP relay in front of a server, to count one client's traffic or to take its network away. */
export function relay(serverPort: number, port = 0) {
  const listener = Deno.listen({ hostname: "127.0.0.1", port });
  const sockets = new Set<Deno.Conn>();
  const running = new Set<Promise<unknown>>();
  const traffic = { connections: 0, sent: 0, received: 0 };
  let state: "open" | "cut" | "silent" = "open";

  function drop(socket: Deno.Conn) {
    if (sockets.delete(socket)) socket.close();
  }

  async function copy(from: Deno.Conn, to: Deno.Conn, direction: "sent" | "received") {
    const buffer = new Uint8Array(65536);
    for (let size = await from.read(buffer); size !== null; size = await from.read(buffer)) {
      if (state === "silent") continue;
      traffic[direction] += size;
      for (let done = 0; done < size;) done += await to.write(buffer.subarray(done, size));
    }
  }

  async function serve(client: Deno.TcpConn) {
    sockets.add(client);
    traffic.connections++;
    const server = await Deno.connect({ hostname: "127.0.0.1", port: serverPort }).catch(ignore);
    if (!server) return drop(client);
    sockets.add(server);
    const dropBoth = () => [client, server].forEach(drop);
    if (state === "cut" || !sockets.has(client)) return dropBoth();
    for (const socket of [client, server]) socket.setNoDelay(true);
    await Promise.all(
      [copy(client, server, "sent"), copy(server, client, "received")].map((half) => half.then(dropBoth, dropBoth)),
    );
  }

  const accepting = (async () => {
    for await (const client of listener) {
      const work = serve(client).finally(() => running.delete(work));
      running.add(work);
    }
  })();

  function cut() {
    state = "cut";
    [...sockets].forEach(drop);
  }

  return {
    port: listener.addr.port,
    /** Bytes from the client's point of view. */
    traffic,
    /** Closes every connection, and each new one. */
    cut,
    /** Keeps connections open and loses all that they carry. */
    silence: () => void (state = "silent"),
    /** Carries new connections again. */
    mend() {
      if (state === "silent") cut();
      state = "open";
    },
    async [Symbol.asyncDispose]() {
      listener.close();
      await accepting;
      cut();
      await Promise.all(running);
    },
  };
}
