import type { RpcError } from "../../../mod.ts";
import { BaseLink, type Link, type ListenOptions } from "../../../src/adapter.ts";
import { hostPort } from "../../util.ts";
import type { BunSocketEvents } from "./bun_handlers.ts";
import { closeCodeFor, TOO_BIG, UNSUPPORTED_DATA } from "./close.ts";
import { BAD_MESSAGE, MAX_MESSAGE } from "./limits.ts";
import { refuseMounted } from "./rules.ts";

interface BunServer {
  requestIP(request: Request): { address: string; port: number } | null;
  upgrade(request: Request, options: { data: BunSocketEvents }): boolean;
}

interface BunServerSocket {
  /** Gives 0 if the message was dropped. */
  sendBinary(bytes: Uint8Array): number;
  getBufferedAmount(): number;
  close(code: number): void;
  terminate(): void;
}

class BunServerLink extends BaseLink {
  #socket: BunServerSocket | undefined;
  /** Set once the link is ending: the code to close with when all is sent. */
  #closeCode: number | undefined;

  /** The link is handed over once its socket opens. */
  static events(peer: string, headers: Headers, accept: (link: Link) => void): BunSocketEvents {
    const link = new BunServerLink(peer);
    link.headers = [...headers];
    return {
      open(socket) {
        link.#socket = socket as BunServerSocket;
        accept(link);
      },
      message(message) {
        if (!(message instanceof Uint8Array)) link.#refuse(UNSUPPORTED_DATA);
        else if (message.length > MAX_MESSAGE) link.#refuse(TOO_BIG);
        else link.received(new Uint8Array(message.buffer, message.byteOffset, message.length));
      },
      drain() {
        if (link.backlog > 0) return;
        link.drained();
        if (link.#closeCode) link.#socket?.close(link.#closeCode);
      },
      close() {
        link.#socket = undefined;
        link.closed();
      },
    };
  }

  get backlog(): number {
    return this.#socket?.getBufferedAmount() ?? 0;
  }

  protected send(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length; at += MAX_MESSAGE) {
      if (!this.#socket?.sendBinary(bytes.subarray(at, at + MAX_MESSAGE))) {
        return this.closed(new Error("Bun dropped a WebSocket message: the socket closed or passed backpressureLimit"));
      }
    }
  }

  protected flow(): void {}

  protected finish(cause?: RpcError): void {
    this.#closeCode = closeCodeFor(cause);
    if (this.backlog === 0) this.#socket?.close(this.#closeCode);
  }

  #refuse(code: number): void {
    const socket = this.#socket;
    this.#socket = undefined;
    this.closed(new Error(BAD_MESSAGE));
    socket?.close(code);
  }

  protected release(): void {
    const socket = this.#socket;
    this.#socket = undefined;
    socket?.terminate();
  }
}

export function upgradeOnBun(
  request: Request,
  hostArguments: readonly unknown[],
  options: ListenOptions,
  accept: (link: Link) => void,
): Response {
  // Hono's `env` is the server, or by a common convention holds it.
  const server: BunServer | undefined = hostArguments
    .flatMap((argument) => [argument, Object(argument).server])
    .find((candidate) => typeof candidate?.upgrade === "function");
  if (!server) return new Response("Pass Bun's server along: app.fetch(request, server)", { status: 500 });
  const address = server.requestIP(request);
  const peer = address ? hostPort(address.address, address.port) : "";
  const refusal = refuseMounted(request, peer, options);
  if (refusal) return refusal;
  try {
    // Bun has answered by itself once this succeeds, and ignores the response.
    if (server.upgrade(request, { data: BunServerLink.events(peer, request.headers, accept) })) return new Response();
  } catch {
    return new Response("Give Bun.serve the option websocket: bunWebSocket, from @dunnart/rpc/ws", { status: 500 });
  }
  return new Response("Cannot upgrade: the request is malformed, or not the one Bun.serve made", { status: 400 });
}
