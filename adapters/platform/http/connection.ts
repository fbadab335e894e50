import type { RpcErrorCode } from "../../../mod.ts";
import type { Link, ListenOptions, ServerOptions } from "../../../src/adapter.ts";
import { hostPort, type Timer } from "../../util.ts";
import { type HttpHandler, type HttpRequest, IncomingBody, type TakePiece } from "./exchange.ts";
import { HalfCloseProbe, socketsPolled } from "./half_close.ts";
import {
  encodeResponse,
  type Framing,
  framingOf,
  type Head,
  type HeaderList,
  HttpError,
  tokensOf,
  VERSION_HEADER,
  wantsClose,
} from "./message.ts";
import { HttpReader } from "./reader.ts";
import { readRequestLine } from "./request_line.ts";
import { asksForWebSocket, type TakenConnection } from "./upgrade.ts";

/** With a `heartbeat`, three times that closes an idle connection. */
export type HttpListenOptions = ListenOptions & Partial<Pick<ServerOptions, "heartbeat" | "upgrade">>;

/** Longer than the minute for which common proxies keep a connection, so that they close it first. */
const IDLE_TIMEOUT = 75_000;
/** While draining, an idle connection waits this long for a request that is already on its way. */
const GRACE = 100;
/** A body must bring this many bytes in each `handshakeTimeout`, and a reply must be taken as fast. */
const LEAST_PROGRESS = 4096;
const BODY_BUFFER = 64 * 1024;
/** Some clients send an empty line or two behind a body. Reading goes on past them, to notice if the client leaves. */
const STRAY_BYTES = 4;

interface Exchange {
  readonly request: HttpRequest & { gone: boolean };
  readonly body: IncomingBody;
  /** The connection closes after the response. */
  readonly last: boolean;
  /** The client waits for a 100 before it sends the body. */
  awaitsInvitation: boolean;
  probe: HalfCloseProbe | undefined;
}

/** The server's end of one HTTP/1.1 connection. It serves one request at a time. */
export class HttpConnection {
  readonly #link: Link;
  readonly #options: HttpListenOptions;
  readonly #handle: HttpHandler;
  readonly #closed: () => void;
  readonly #reader: HttpReader;
  #state: "idle" | "head" | "serving" | "sending" | "ended" = "idle";
  #exchange: Exchange | undefined;
  #timer: Timer | undefined;
  #afterResponse: (() => void) | undefined;
  #progress = 0;
  #draining = false;
  /** The client has closed its side. */
  #inputEnded = false;
  /** The request in hand is a HEAD, so not even a refusal may have a body. */
  #headOnly = false;

  constructor(link: Link, options: HttpListenOptions, handle: HttpHandler, closed: () => void) {
    this.#link = link;
    this.#options = options;
    this.#handle = handle;
    this.#closed = closed;
    this.#reader = new HttpReader({
      head: (head) => this.#begin(head),
      data: (bytes) => this.#receive(bytes, false),
      lent: (bytes) => this.#receive(bytes, true),
      end: () => this.#complete(),
    });
    this.#expectHead();
    this.#state = "idle";
    link.start({
      data: (bytes) => this.#read(() => this.#reader.push(bytes)),
      drain: () => this.#state === "sending" && this.#rest(),
      end: () => {
        this.#inputEnded = true;
        this.#checkInput();
      },
      close: () => {
        this.#stop();
        this.#responseLeft();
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
    this.#send(status, Object.entries(headers), body, true, this.#exchange?.probe);
  }

  #read(step: () => void): void {
    if (this.#state === "ended") return;
    try {
      step();
    } catch (error) {
      const { status, message } = error instanceof HttpError ? error : new HttpError(400, "The request is malformed");
      return this.refuse(status, status === 414 || status === 431 ? "too_large" : "invalid_argument", message);
    }
    if (this.#state === "idle" && !this.#reader.idle) this.#expectHead();
    // Requests sent ahead of their turn wait in the socket.
    const { held } = this.#reader;
    if (held.length > STRAY_BYTES || held.some(({ length }) => length > STRAY_BYTES)) this.#link.pause();
    this.#checkInput();
  }

  /** Once the client has closed its side, only the requests that came whole are answered. */
  #checkInput(): void {
    if (!this.#inputEnded || this.#state === "ended" || this.#state === "sending") return;
    const exchange = this.#exchange;
    // Our own consumers never half-close, so one that has closed its side has given up.
    if (!exchange?.body.complete || exchange.request.headers.has(VERSION_HEADER)) return this.#close(0);
    exchange.probe ??= new HalfCloseProbe(this.#link);
  }

  #begin(head: Head): Framing {
    const { host, port, ssl } = this.#options;
    this.#headOnly = head.line.startsWith("HEAD ");
    const { method, url, isHttp10 } = readRequestLine(head, ssl !== undefined, hostPort(host, port));
    const framing = framingOf(head) ?? 0;
    if (framing === "chunked" && isHttp10) throw new HttpError(400, "HTTP/1.0 has no chunked bodies");
    const expectations = isHttp10 ? [] : tokensOf(head.headers.get("expect"));
    if (expectations.some((one) => one !== "100-continue")) throw new HttpError(417, "Expect must be 100-continue");
    const isUpgrade = asksForWebSocket(head.headers.get("upgrade")) && framing === 0 && !isHttp10;
    const exchange: Exchange = {
      request: {
        method,
        url,
        headers: head.headers,
        address: this.#link.remoteAddress,
        certificate: this.#link.certificate,
        gone: false,
        onGone: undefined,
        readBody: (take) => this.#readBody(exchange, take),
        checkPresence: () => socketsPolled().then(() => exchange.probe?.settled),
        afterResponse: (callback) => this.#exchange === exchange ? void (this.#afterResponse = callback) : callback(),
        takeConnection: isUpgrade ? () => this.#giveUp(exchange) : undefined,
      },
      body: new IncomingBody(),
      last: wantsClose(head, isHttp10),
      awaitsInvitation: expectations.length > 0,
      probe: undefined,
    };
    this.#exchange = exchange;
    this.#state = "serving";
    this.#wait();
    // Later, so that the rest of this read is taken in first.
    queueMicrotask(() => this.#serve(exchange));
    return framing;
  }

  /** The link is no longer ours, nor counted among the listener's connections. */
  #giveUp(exchange: Exchange): TakenConnection | undefined {
    if (this.#exchange !== exchange || this.#inputEnded) return undefined;
    this.#stop();
    this.#closed();
    this.#link.resume();
    return { socket: this.#link, early: this.#reader.held };
  }

  #readBody(exchange: Exchange, take: TakePiece): Promise<void> {
    if (this.#exchange === exchange && !exchange.body.complete) {
      if (exchange.awaitsInvitation) this.#link.write(encodeResponse(100, []));
      exchange.awaitsInvitation = false;
      if (this.#timer === undefined) this.#expectBody();
      this.#link.resume();
    }
    return exchange.body.read(take);
  }

  #receive(bytes: Uint8Array, isLent: boolean): void {
    const { body } = this.#exchange!;
    body.add(bytes, isLent);
    if (body.unread > BODY_BUFFER) {
      // The wait is now the handler's doing, so the clock stops.
      this.#wait();
      this.#link.pause();
    } else if ((this.#progress += bytes.length) >= LEAST_PROGRESS) this.#expectBody();
  }

  #complete(): void {
    this.#wait();
    this.#exchange!.body.end();
    // Only by reading does it learn that the client has gone.
    this.#link.resume();
  }

  async #serve(exchange: Exchange): Promise<void> {
    if (this.#exchange !== exchange) return;
    const { request, body } = exchange;
    const bodyIsDue = !body.complete && !exchange.awaitsInvitation && body.unread <= BODY_BUFFER;
    if (bodyIsDue) this.#expectBody();
    try {
      const response = await this.#handle(request);
      if (this.#exchange !== exchange) return;
      this.#exchange = undefined;
      body.cutShort();
      const last = exchange.last || !body.complete || this.#draining;
      this.#send(response.status, response.headers, response.body ?? new Uint8Array(), last, exchange.probe);
    } catch (error) {
      if (this.#exchange !== exchange) return;
      this.#options.log.error("An HTTP handler failed", { peer: request.address, error });
      this.refuse(500, "internal", "The server failed");
    }
  }

  #send(status: number, headers: HeaderList, body: Uint8Array, last: boolean, probe?: HalfCloseProbe): void {
    if (status !== 204 && status !== 304) headers.push(["content-length", `${body.length}`]);
    if (last) headers.push(["connection", "close"]);
    const bytes = encodeResponse(status, headers, this.#headOnly ? undefined : body);
    this.#headOnly = false;
    probe?.stop();
    this.#link.write(probe ? bytes.subarray(probe.sent) : bytes);
    if (last) return this.#close(body.length);
    if (this.#link.backlog === 0) return this.#rest();
    this.#state = "sending";
    this.#expectTaken(body.length);
  }

  /** Closes once the client has taken the `unsent` bytes. */
  #close(unsent: number): void {
    this.#stop();
    this.#link.end();
    this.#expectTaken(unsent);
  }

  #responseLeft(): void {
    this.#afterResponse?.();
    this.#afterResponse = undefined;
  }

  #rest(): void {
    this.#responseLeft();
    if (this.#reader.held.length === 0) return this.#next();
    // Thousands of requests sent ahead must not keep other connections from their turn.
    this.#state = "sending";
    this.#wait(0, () => this.#next());
  }

  #next(): void {
    this.#state = "idle";
    this.#expectRequest();
    this.#link.resume();
    this.#read(() => this.#reader.next());
  }

  #stop(): void {
    const exchange = this.#exchange;
    this.#exchange = undefined;
    this.#state = "ended";
    this.#wait();
    if (!exchange) return;
    exchange.body.cutShort();
    exchange.probe?.stop();
    exchange.request.gone = true;
    exchange.request.onGone?.();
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

  #expectTaken(bytes: number): void {
    this.#wait(this.#options.handshakeTimeout * (2 + bytes / LEAST_PROGRESS), () => this.destroy());
  }

  /** Replaces the one timer, or with no arguments clears it. */
  #wait(ms = 0, then?: () => void): void {
    clearTimeout(this.#timer);
    this.#timer = then && setTimeout(then, Math.min(ms, 2 ** 31 - 1));
  }
}
