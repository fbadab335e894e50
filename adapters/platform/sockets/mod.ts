import type { Address } from "../../../mod.ts";
import type { DialOptions, Link, Listener, ListenOptions, Transport } from "../../../src/adapter.ts";
import { bunSockets } from "./bun.ts";
import { denoSockets } from "./deno.ts";
import type { SocketDriver } from "./driver.ts";
import { connectError, listenError } from "./errors.ts";
import { nodeSockets } from "./node.ts";
import { connectTls, listenTls } from "./secure.ts";

/** Whether this runtime can dial and listen on TCP. Workers may offer `node:net`, but cannot listen with it. */
export function hasSockets(): boolean {
  return globalThis.navigator?.userAgent !== "Cloudflare-Workers" &&
    ("Deno" in globalThis || typeof globalThis.process?.getBuiltinModule === "function");
}

function driver(): SocketDriver {
  if (!hasSockets()) {
    throw new Error(
      "TCP needs Deno, Bun, or Node 20.16 or later; in a browser or a Worker use the ws or http protocol",
    );
  }
  return "Deno" in globalThis ? denoSockets : "Bun" in globalThis ? bunSockets : nodeSockets;
}

/** Rejects as soon as the signal aborts, even where the runtime cannot stop the dial itself. */
function abortable(dial: Promise<Link>, signal: AbortSignal): Promise<Link> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    signal.addEventListener("abort", abort);
    dial.then((link) => {
      signal.removeEventListener("abort", abort);
      if (signal.aborted) link.destroy();
      else resolve(link);
    }, (error) => {
      signal.removeEventListener("abort", abort);
      reject(error);
    });
  });
}

/** TCP on the runtime's own sockets, and TLS on `node:tls`. */
export const socketTransport: Transport = {
  async connect({ host, port, tls }: Address, options: DialOptions): Promise<Link> {
    const { signal } = options;
    signal.throwIfAborted();
    try {
      const sockets = driver();
      return await abortable(tls ? connectTls(host, port, options) : sockets.connect(host, port, signal), signal);
    } catch (error) {
      throw signal.aborted ? signal.reason : connectError(host, port, error);
    }
  },

  async listen(options: ListenOptions, accept: (link: Link) => void): Promise<Listener> {
    try {
      const sockets = driver();
      return await (options.ssl ? listenTls(options, options.ssl, accept) : sockets.listen(options, accept));
    } catch (error) {
      throw listenError(options.host, options.port, error);
    }
  },
};
