import { type Address, formatAddress, hostPort } from "../../../src/ports/address.ts";
import type { Link, Transport } from "../../../src/ports/transport.ts";
import type { Timer } from "../../../src/util/time.ts";
import { BaseLink } from "../link.ts";
import { BAD_MESSAGE, MAX_MESSAGE, refuseMounted } from "./rules.ts";

declare const WebSocketPair: (new () => Record<0 | 1, WebSocket & { accept(): void }>) | undefined;

/** A link over the standard `WebSocket` class, which cannot pause and has no event for having drained. */
export class PlatformLink extends BaseLink {
  readonly #socket: WebSocket;
  #poll: Timer | undefined;
  #released = false;

  constructor(socket: WebSocket, remoteAddress: string, maxMessage: number = MAX_MESSAGE) {
    super(remoteAddress);
    this.#socket = socket;
    socket.binaryType = "arraybuffer";
    socket.addEventListener("message", ({ data }) => {
      if (data.byteLength <= maxMessage) this.received(new Uint8Array(data));
      else this.closed(new Error(BAD_MESSAGE));
    });
    socket.addEventListener("error", () => this.closed(new Error("The WebSocket failed")));
    socket.addEventListener("close", () => this.closed());
  }

  get backlog(): number {
    return this.#released ? 0 : this.#socket.bufferedAmount ?? 0;
  }

  protected send(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length && this.#socket.readyState === 1; at += MAX_MESSAGE) {
      this.#socket.send(bytes.subarray(at, at + MAX_MESSAGE) as Uint8Array<ArrayBuffer>);
    }
    if (this.backlog > 0) this.#watch();
  }

  #watch(): void {
    this.#poll ??= setTimeout(() => {
      this.#poll = undefined;
      if (this.backlog > 0) this.#watch();
      else this.drained();
    }, 4);
  }

  protected flow(): void {}

  protected finish(): void {
    try {
      this.#socket.close(1000);
    } catch { /* Workers refuse to close twice. */ }
  }

  protected release(): void {
    this.#released = true;
    clearTimeout(this.#poll);
    this.finish();
  }
}

function dial(address: Address, signal: AbortSignal): Promise<Link> {
  return new Promise((resolve, reject) => {
    const url = formatAddress(address);
    const socket = new WebSocket(url);
    const link = new PlatformLink(socket, hostPort(address.host, address.port), Infinity);
    const fail = () => {
      signal.removeEventListener("abort", fail);
      link.destroy();
      reject(signal.reason ?? new Error(`Cannot connect to ${url}: is it up, with this origin in allowedOrigins?`));
    };
    signal.addEventListener("abort", fail);
    socket.onerror = socket.onclose = fail;
    socket.onopen = () => {
      signal.removeEventListener("abort", fail);
      socket.onerror = socket.onclose = null;
      resolve(link);
    };
  });
}

/** All that a browser or a Worker can do: dial, and on Workers also upgrade. */
export const platformTransport: Required<Transport> = {
  async connect(address, { signal, ssl }) {
    signal.throwIfAborted();
    if (address.tls && Object.entries(ssl).some(([key, value]) => value && key.startsWith("client"))) {
      throw new Error("This runtime cannot apply the ssl.client settings");
    }
    return await dial(address, signal);
  },

  listen: ({ ssl }) =>
    typeof WebSocketPair === "undefined" || ssl
      ? Promise.reject(new Error(`This runtime cannot listen${ssl ? " with sslEnabled" : ""}`))
      : Promise.resolve(undefined),

  upgrade(request, _hostArguments, options, accept) {
    const refusal = refuseMounted(request, "", options);
    if (refusal) return refusal;
    if (typeof WebSocketPair === "undefined") {
      return new Response("This server cannot hand over a WebSocket: let the ws protocol listen", { status: 501 });
    }
    const { 0: webSocket, 1: ours } = new WebSocketPair();
    const link = new PlatformLink(ours, "");
    ours.accept();
    accept(link);
    return new Response(null, { status: 101, webSocket } as ResponseInit);
  },
};
