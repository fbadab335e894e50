import type { RpcErrorCode } from "../../../mod.ts";
import type { Link, ListenOptions, ServerOptions } from "../../../src/adapter.ts";
import { hostPort, now } from "../../util.ts";
import { Countdown } from "./countdown.ts";
import type { HttpHandler, HttpResponse } from "./exchange.ts";
import { HalfCloseProbe } from "./half_close.ts";
import { encodeResponse, type Framing, type Head, HttpError, VERSION_HEADER } from "./message.ts";
import { PULSE_STATUS, pulseInterval } from "./pulse.ts";
import { HttpReader } from "./reader.ts";
import { RequestLines } from "./request_line.ts";
import { ResponseWriter } from "./response_writer.ts";
import { type RequestHost, ServedRequest } from "./served_request.ts";
import type { TakenConnection } from "./upgrade.ts";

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

/** What a connection waits for: the next request, its head or body, the client to read, its own turn or the next pulse. */
type Wait = "request" | "head" | "body" | "taken" | "turn" | "pulse";

/** The server's end of one HTTP/1.1 connection. It serves one request at a time. */
export class HttpConnection {
  readonly #link: Link;
  readonly #options: HttpListenOptions;
  readonly #handle: HttpHandler;
  readonly #closed: () => void;
  readonly #reader: HttpReader;
  readonly #lines: RequestLines;
  readonly #host: RequestHost;
  readonly #writer = new ResponseWriter();
  readonly #countdown = new Countdown<Wait>((wait) => this.#waitedOut(wait));
  #state: "idle" | "head" | "serving" | "sending" | "ended" = "idle";
  #request: ServedRequest | undefined;
  #afterResponse: (() => void) | undefined;
  #progress = 0;
  /** When the last response left, unless requests were sent ahead of it. */
  #answeredAt: number | undefined;
  #paused = false;
  #hasPulsed = false;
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
    this.#lines = new RequestLines(options.ssl !== undefined, hostPort(options.host, options.port));
    this.#host = {
      link,
      wantBody: (request) => this.#wantBody(request),
      afterResponse: (request, callback) => this.#request === request ? this.#afterResponse = callback : callback(),
      giveUp: (request) => this.#giveUp(request),
    };
    this.#reader = new HttpReader({
      head: (head) => this.#begin(head),
      data: (bytes) => this.#receive(bytes, false),
      lent: (bytes) => this.#receive(bytes, true),
      end: () => this.#complete(),
    });
    this.#expectHead();
    this.#state = "idle";
    link.start({
      data: (bytes) => this.#read(bytes),
      drain: () => this.#state === "sending" && this.#rest(),
      end: () => {
        this.#inputEnded = true;
        this.#checkInput();
      },
      close: () => {
        this.#stop();
        this.#writer.abandon();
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
    const record = { status: `${status}`, message, code, neverRan: !this.#request };
    const headers = Object.entries({ "content-type": "application/json", [VERSION_HEADER]: "1" });
    this.#send({ status, headers, body: JSON.stringify(record) }, true, this.#request?.probe);
  }

  /** Takes in these bytes or, with none, those that were sent ahead. */
  #read(bytes?: Uint8Array): void {
    if (this.#state === "ended") return;
    try {
      if (bytes) this.#reader.push(bytes);
      else this.#reader.next();
    } catch (error) {
      const { status, message } = error instanceof HttpError ? error : new HttpError(400, "The request is malformed");
      return this.refuse(status, status === 414 || status === 431 ? "too_large" : "invalid_argument", message);
    }
    if (this.#state === "idle" && !this.#reader.idle) this.#expectHead();
    // Requests sent ahead of their turn wait in the socket.
    const { held } = this.#reader;
    if (held.length > STRAY_BYTES || held.some(({ length }) => length > STRAY_BYTES)) this.#pause();
    this.#checkInput();
    const request = this.#request;
    // The handler starts while the bytes are still lent, so a body that came with its head need not be copied.
    if (request && !request.begun) this.#serve(request);
    request?.body.keep();
  }

  /** Once the client has closed its side, only the requests that came whole are answered. */
  #checkInput(): void {
    if (!this.#inputEnded || this.#state === "ended" || this.#state === "sending") return;
    const request = this.#request;
    // Our own consumers never half-close, so one that has closed its side has given up.
    if (!request?.body.complete || request.headers.has(VERSION_HEADER)) return this.#close(0);
    request.probe ??= new HalfCloseProbe(this.#link);
  }

  #begin(head: Head): Framing {
    this.#headOnly = head.line.startsWith("HEAD ");
    this.#request = new ServedRequest(head, this.#lines.read(head), this.#answeredAt, this.#host);
    this.#state = "serving";
    this.#countdown.cancel();
    return this.#request.framing;
  }

  /** The link is no longer ours, nor counted among the listener's connections. */
  #giveUp(request: ServedRequest): TakenConnection | undefined {
    if (this.#request !== request || this.#inputEnded) return undefined;
    this.#stop();
    this.#closed();
    this.#resume();
    return { socket: this.#link, early: this.#reader.held };
  }

  #wantBody(request: ServedRequest): void {
    if (this.#request !== request) return;
    if (request.awaitsInvitation) this.#link.write(encodeResponse(100, []));
    request.awaitsInvitation = false;
    if (!this.#countdown.running) this.#expectBody();
    this.#resume();
  }

  #receive(bytes: Uint8Array, isLent: boolean): void {
    const { body } = this.#request!;
    body.add(bytes, isLent);
    if (body.unread > BODY_BUFFER) {
      // The wait is now the handler's doing, so the clock stops.
      this.#countdown.cancel();
      this.#pause();
    } else if ((this.#progress += bytes.length) >= LEAST_PROGRESS) this.#expectBody();
  }

  #complete(): void {
    this.#countdown.cancel();
    this.#request!.body.end();
    // The first pulse on a connection goes at once, to show the client that it can count on them.
    this.#pulse(!this.#hasPulsed);
    // Only by reading does it learn that the client has gone.
    this.#resume();
  }

  /** Keeps up the pulses, if the request in hand asks for them. */
  #pulse(isDue: boolean): void {
    const request = this.#request;
    const interval = request && !request.probe && pulseInterval(request.headers);
    if (!interval) return;
    if (isDue && this.#link.backlog === 0) this.#link.write(encodeResponse(PULSE_STATUS, []));
    this.#hasPulsed = true;
    this.#countdown.start("pulse", interval);
  }

  async #serve(request: ServedRequest): Promise<void> {
    request.begun = true;
    const { body } = request;
    const bodyIsDue = !body.complete && !request.awaitsInvitation && body.unread <= BODY_BUFFER;
    if (bodyIsDue) this.#expectBody();
    try {
      const response = await this.#handle(request);
      if (this.#request !== request) return;
      this.#request = undefined;
      body.cutShort();
      const last = request.last || !body.complete || this.#draining;
      this.#send(response, last, request.probe);
    } catch (error) {
      if (this.#request !== request) return;
      this.#options.log.error("An HTTP handler failed", { peer: request.address, error });
      this.refuse(500, "internal", "The server failed");
    }
  }

  #send(response: HttpResponse, last: boolean, probe?: HalfCloseProbe): void {
    const bytes = this.#writer.encode(response, last, this.#headOnly);
    this.#headOnly = false;
    probe?.stop();
    this.#link.write(probe ? bytes.subarray(probe.sent) : bytes);
    if (last) return this.#close(bytes.length);
    if (this.#link.backlog === 0) return this.#rest();
    this.#state = "sending";
    this.#expectTaken(bytes.length);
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
    this.#writer.sent();
    this.#responseLeft();
    if (this.#reader.held.length === 0) return this.#next(now());
    // Thousands of requests sent ahead must not keep other connections from their turn.
    this.#state = "sending";
    this.#countdown.start("turn", 0);
  }

  #next(answeredAt?: number): void {
    this.#state = "idle";
    this.#answeredAt = answeredAt;
    this.#expectRequest(answeredAt);
    this.#resume();
    this.#read();
  }

  #stop(): void {
    const request = this.#request;
    this.#request = undefined;
    this.#state = "ended";
    this.#countdown.close();
    request?.abandon();
  }

  #pause(): void {
    this.#paused = true;
    this.#link.pause();
  }

  #resume(): void {
    if (this.#paused) this.#link.resume();
    this.#paused = false;
  }

  #expectRequest(since?: number): void {
    const { heartbeat } = this.#options;
    this.#countdown.start("request", this.#draining ? GRACE : heartbeat ? 3 * heartbeat : IDLE_TIMEOUT, since);
  }

  #expectHead(): void {
    this.#state = "head";
    this.#countdown.start("head", this.#options.handshakeTimeout);
  }

  #expectBody(): void {
    this.#progress = 0;
    this.#countdown.start("body", this.#options.handshakeTimeout);
  }

  #expectTaken(bytes: number): void {
    this.#countdown.start("taken", this.#options.handshakeTimeout * (2 + bytes / LEAST_PROGRESS));
  }

  #waitedOut(wait: Wait): void {
    const { handshakeTimeout } = this.#options;
    switch (wait) {
      case "request":
        return this.refuse(408, "unavailable", "The server closed the connection before this request");
      case "head":
        return this.refuse(408, "unavailable", `No request came within the handshakeTimeout of ${handshakeTimeout} ms`);
      case "body":
        return this.refuse(408, "timeout", "The body came too slowly");
      case "taken":
        return this.destroy();
      case "pulse":
        return this.#pulse(true);
      case "turn":
        return this.#next();
    }
  }
}
