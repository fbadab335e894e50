import type { PeerCertificate } from "../../../src/invoker/invocation.ts";
import { hostPort } from "../../../src/ports/address.ts";
import type { Link, ListenOptions } from "../../../src/ports/transport.ts";
import type { RpcErrorCode } from "../../../src/service/error.ts";
import type { Timer } from "../../../src/util/time.ts";
import { encodeMessage, type Framing, framingOf, type Head, HttpError, HttpReader, wantsClose } from "./reader.ts";

export type HttpHandler = (
  request: Request,
  from: { address: string; certificate?: PeerCertificate },
) => Response | Promise<Response>;

/** With a `heartbeat`, three times that closes an idle connection. */
export type HttpListenOptions = ListenOptions & { readonly heartbeat?: number };

/** Marks a message as Dunnart's own, and gives the version of its additions to HTTP. */
export const VERSION_HEADER = "dunnart-version";

/** Longer than the minute for which common proxies keep a connection, so that they close it first. */
const IDLE_TIMEOUT = 75_000;
/** While draining, an idle connection waits this long for a request that is already on its way. */
const GRACE = 100;
/** A body must bring this many bytes in each `handshakeTimeout`, and a reply must be taken as fast. */
const LEAST_PROGRESS = 4096;
const BODY_BUFFER = 64 * 1024;

interface Exchange {
  readonly request: Request;
  readonly abort: AbortController;
  readonly last: boolean;
  body: ReadableStreamDefaultController<Uint8Array> | undefined;
  /** The whole request has come. */
  complete: boolean;
}

/** The server's end of one HTTP/1.1 connection. It serves one request at a time. */
export class HttpConnection {
  readonly #link: Link;
  readonly #options: HttpListenOptions;
  readonly #handle: HttpHandler;
  readonly #reader: HttpReader;
  #state: "idle" | "head" | "serving" | "sending" | "ended" = "idle";
  #exchange: Exchange | undefined;
  #timer: Timer | undefined;
  #progress = 0;
  #draining = false;

  constructor(link: Link, options: HttpListenOptions, handle: HttpHandler, closed: () => void) {
    this.#link = link;
    this.#options = options;
    this.#handle = handle;
    this.#reader = new HttpReader({
      head: (head) => this.#begin(head),
      data: (bytes) => this.#receive(bytes),
      end: () => this.#complete(),
    });
    this.#expectHead();
    this.#state = "idle";
    link.start({
      data: (bytes) => this.#read(() => this.#reader.push(bytes)),
      drain: () => this.#state === "sending" && this.#rest(),
      close: () => {
        this.#stop();
        closed();
      },
    });
  }

  /** Closes once the request in hand, or one that comes at once, has its reply. */
  drain(): void {
    if (this.#draining) return;
    this.#draining = true;
    if (this.#state === "idle") this.#expectRequest();
  }

  destroy(): void {
    this.#stop();
    this.#link.destroy();
  }

  /**
   * Answers in the handler's place, and closes. Sent unasked before closing an idle connection, it tells a client whose
   * request crosses it that nothing ran, which a bare close would leave in doubt.
   */
  refuse(status: number, code: RpcErrorCode, message: string): void {
    if (this.#state === "ended") return;
    const record = { status: `${status}`, message, code, neverRan: !this.#exchange };
    const body = new TextEncoder().encode(JSON.stringify(record));
    const headers = { "content-type": "application/json", [VERSION_HEADER]: "1" };
    this.#send(status, Object.entries(headers), body, true);
  }

  #read(step: () => void): void {
    if (this.#state === "ended") return;
    if (this.#state === "idle") this.#expectHead();
    try {
      step();
      // Requests sent ahead of their turn wait in the socket.
      if (this.#reader.holding) this.#link.pause();
    } catch (error) {
      const { status, message } = error instanceof HttpError ? error : new HttpError(400, "The request is malformed");
      this.refuse(status, status === 431 ? "too_large" : "invalid_argument", message);
    }
  }

  #begin(head: Head): Framing {
    const [, method, target, version] = /^([A-Z]+) (\S+) HTTP\/(\d\.\d)$/.exec(head.line) ?? [];
    if (version !== "1.1" && version !== "1.0") throw new HttpError(version ? 505 : 400, "Use HTTP/1.1");
    const framing = framingOf(head) ?? 0;
    const { host: bound, port, ssl } = this.#options;
    const host = head.headers.get("host") ?? (version === "1.0" ? hostPort(bound, port) : "");
    if (!/^[\w.:[\]-]+$/.test(host) || target[0] !== "/" || (framing === "chunked" && version === "1.0")) {
      throw new HttpError(400, "The request's target or Host header is missing or malformed");
    }
    const abort = new AbortController();
    let body: Exchange["body"];
    let invited = version === "1.0" || head.headers.get("expect")?.toLowerCase() !== "100-continue";
    const stream = framing === 0 || method === "GET" || method === "HEAD" ? null : new ReadableStream<Uint8Array>({
      start: (controller) => void (body = controller),
      pull: () => {
        if (this.#exchange !== exchange || exchange.complete) return;
        if (!invited) this.#link.write(encodeMessage("HTTP/1.1 100 Continue", []));
        invited = true;
        if (this.#timer === undefined) this.#expectBody();
        this.#link.resume();
      },
      cancel: () => exchange.body = undefined,
    }, { highWaterMark: 0, size: (bytes) => bytes.length });
    const init = { method, headers: [...head.headers], body: stream, signal: abort.signal, duplex: "half" };
    const request = new Request(`${ssl ? "https" : "http"}://${host}${target}`, init);
    const exchange: Exchange = { request, abort, body, last: wantsClose(head, version), complete: false };
    this.#exchange = exchange;
    this.#state = "serving";
    this.#wait();
    if (framing !== 0 && invited) this.#expectBody();
    // Later, so that the rest of this read is taken in first.
    queueMicrotask(() => this.#serve(exchange));
    return framing;
  }

  #receive(bytes: Uint8Array): void {
    const body = this.#exchange?.body;
    body?.enqueue(bytes);
    if (body && body.desiredSize! < -BODY_BUFFER) {
      // The wait is now the handler's doing, so the clock stops.
      this.#wait();
      this.#link.pause();
    } else if ((this.#progress += bytes.length) >= LEAST_PROGRESS) this.#expectBody();
  }

  #complete(): void {
    const exchange = this.#exchange!;
    this.#wait();
    exchange.complete = true;
    exchange.body?.close();
    exchange.body = undefined;
    // Only by reading does it learn that the client has gone.
    this.#link.resume();
  }

  async #serve(exchange: Exchange): Promise<void> {
    if (this.#exchange !== exchange) return;
    const { remoteAddress: address, certificate } = this.#link;
    try {
      const response = await this.#handle(exchange.request, { address, certificate });
      const body = new Uint8Array(await response.arrayBuffer());
      if (this.#exchange !== exchange) return;
      this.#exchange = undefined;
      exchange.body?.error(new Error("The request has been answered"));
      const headers = [...response.headers].filter(([name]) => !OWN_HEADERS.test(name));
      const last = exchange.last || !exchange.complete || this.#draining;
      this.#send(response.status, headers, body, last, exchange.request.method === "HEAD");
    } catch (error) {
      if (this.#exchange !== exchange) return;
      this.#options.log.error("An HTTP handler failed", { peer: address, error });
      this.refuse(500, "internal", "The server failed");
    }
  }

  #send(status: number, headers: [string, string][], body: Uint8Array, last: boolean, headOnly = false): void {
    if (status !== 204 && status !== 304) headers.push(["content-length", `${body.length}`]);
    if (last) headers.push(["connection", "close"]);
    this.#link.write(
      encodeMessage(`HTTP/1.1 ${status} ${status === 200 ? "OK" : ""}`, headers, headOnly ? undefined : body),
    );
    if (!last && this.#link.backlog === 0) return this.#rest();
    if (last) {
      this.#stop();
      this.#link.end();
    } else this.#state = "sending";
    this.#wait(this.#options.handshakeTimeout * (2 + body.length / LEAST_PROGRESS), () => this.destroy());
  }

  #rest(): void {
    if (!this.#reader.holding) return this.#next();
    // Thousands of requests sent ahead must not keep other connections from their turn.
    this.#state = "sending";
    this.#wait(0, () => this.#next());
  }

  #next(): void {
    this.#state = "idle";
    this.#expectRequest();
    this.#link.resume();
    if (this.#reader.holding) this.#read(() => this.#reader.next());
    else this.#reader.next();
  }

  #stop(): void {
    const exchange = this.#exchange;
    this.#exchange = undefined;
    this.#state = "ended";
    this.#wait();
    exchange?.body?.error(new Error("The connection closed"));
    exchange?.abort.abort();
  }

  #expectRequest(): void {
    const { heartbeat } = this.#options;
    const ms = this.#draining ? GRACE : heartbeat ? 3 * heartbeat : IDLE_TIMEOUT;
    this.#wait(ms, () => this.refuse(408, "unavailable", "The server closed the connection before this request"));
  }

  #expectHead(): void {
    const ms = this.#options.handshakeTimeout;
    this.#state = "head";
    this.#wait(ms, () => this.refuse(408, "unavailable", `No request came within the handshakeTimeout of ${ms} ms`));
  }

  #expectBody(): void {
    this.#progress = 0;
    this.#wait(this.#options.handshakeTimeout, () => this.refuse(408, "timeout", "The body came too slowly"));
  }

  /** Replaces the one timer, or with no arguments clears it. */
  #wait(ms = 0, then?: () => void): void {
    clearTimeout(this.#timer);
    this.#timer = then && setTimeout(then, Math.min(ms, 2 ** 31 - 1));
  }
}

const OWN_HEADERS = /^(content-length|transfer-encoding|connection|keep-alive)$/;
