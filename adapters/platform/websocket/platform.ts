import type { Address, RpcError } from "../../../mod.ts";
import { BaseLink, formatAddress, type Link, type Transport } from "../../../src/adapter.ts";
import { hostPort, type Timer } from "../../util.ts";
import { closeCodeFor, closeError, isSendable, NORMAL_CLOSURE, TOO_BIG, UNSUPPORTED_DATA } from "./close.ts";
import { BAD_MESSAGE, MAX_MESSAGE } from "./limits.ts";

/** A link over the standard `WebSocket` class, which cannot pause and has no event for having drained. */
export class PlatformLink extends BaseLink {
  readonly #socket: WebSocket;
  #poll: Timer | undefined;
  #closing = false;
  #released = false;

  constructor(socket: WebSocket, remoteAddress: string, maxMessage: number = MAX_MESSAGE) {
    super(remoteAddress);
    this.#socket = socket;
    socket.binaryType = "arraybuffer";
    socket.addEventListener("message", ({ data }) => {
      if (data.byteLength <= maxMessage) return this.received(new Uint8Array(data));
      this.#close(typeof data === "string" ? UNSUPPORTED_DATA : TOO_BIG);
      this.closed(new Error(BAD_MESSAGE));
    });
    socket.addEventListener("error", () => this.closed(new Error("The WebSocket failed")));
    socket.addEventListener("close", ({ code, reason }) => {
      const answered = this.#closing;
      // A Worker must answer a close itself.
      this.#close(isSendable(code) ? code : NORMAL_CLOSURE);
      this.closed(answered ? undefined : closeError(code, reason));
    });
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

  protected finish(cause?: RpcError): void {
    this.#close(closeCodeFor(cause));
  }

  #close(code: number): void {
    if (this.#closing) return;
    this.#closing = true;
    // A browser lets a page send none of the standard's codes but the normal one.
    for (const attempt of [code, NORMAL_CLOSURE]) {
      try {
        return this.#socket.close(attempt);
      } catch { /* A Worker also throws for a socket that has closed already. */ }
    }
  }

  protected release(): void {
    this.#released = true;
    clearTimeout(this.#poll);
    this.#close(NORMAL_CLOSURE);
  }
}

function dial(address: Address, signal: AbortSignal): Promise<Link> {
  return new Promise((resolve, reject) => {
    const url = formatAddress(address);
    const socket = new WebSocket(url + (address.query ?? ""));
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

/** Apart from the transport, so that a client's bundle holds no server. */
export const platformConnect: Transport["connect"] = async (address, { signal, ssl }) => {
  signal.throwIfAborted();
  if (address.tls && Object.entries(ssl).some(([key, value]) => value && key.startsWith("client"))) {
    throw new Error("This runtime cannot apply the ssl.client settings");
  }
  return await dial(address, signal);
};
