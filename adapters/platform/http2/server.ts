import type { IncomingHttpHeaders, ServerHttp2Session, ServerHttp2Stream } from "node:http2";
import type { Duplex } from "node:stream";
import type { Link, ServerOptions } from "../../../src/adapter.ts";
import { ignore, TokenBucket } from "../../util.ts";
import { Http2Connection, type Http2Events, MAX_HEADER_BYTES, SESSION_OPTIONS, STREAM_WINDOW } from "./connection.ts";
import { FrameWalker, PREFACE, shutdownNotice } from "./frames.ts";

/** Just under what `node:http2` stands before it drops the connection, which not every runtime lets us change. */
const RESET_BURST = 900, RESETS_PER_SECOND = 30;
/** Streams over `maxCalls` that may be open just to be told so. Past that, clients queue. */
const SPARE_STREAMS = 1024;
/** How long a client that has its whole response may go on sending. */
const SENDING_GRACE = 1000;

export interface Http2ServerEvents extends Http2Events {
  request(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): void;
}

/** The server's end of an HTTP/2 connection. */
export class Http2Server extends Http2Connection<ServerHttp2Session> {
  readonly #maxCalls: number;
  readonly #events: Http2ServerEvents;
  readonly #incoming = new FrameWalker(PREFACE.length);
  readonly #outgoing = new FrameWalker(0);
  readonly #resets = new TokenBucket(RESET_BURST, RESETS_PER_SECOND / 1000);
  #notice: "unwanted" | "due" | "sent" = "unwanted";
  #hasSpoken = false;

  constructor(link: Link, options: ServerOptions, events: Http2ServerEvents) {
    super(link, "provider", options, events);
    this.#maxCalls = options.maxCalls;
    this.#events = events;
  }

  override start(): void {
    super.start();
    this.watch();
  }

  /** Tells the client to open no more streams, serves those on their way, and closes after the last. */
  goAway(): void {
    if (this.#notice !== "unwanted") return;
    this.#notice = "due";
    this.#sendNotice();
  }

  protected openSession(socket: Duplex): ServerHttp2Session {
    const server = process.getBuiltinModule("node:http2").createServer({
      ...SESSION_OPTIONS,
      settings: {
        initialWindowSize: STREAM_WINDOW,
        maxHeaderListSize: MAX_HEADER_BYTES,
        maxConcurrentStreams: Math.min(this.#maxCalls + SPARE_STREAMS, 2 ** 31 - 1),
      },
    });
    let session!: ServerHttp2Session;
    server.on("session", (opened) => session = opened).on("sessionError", ignore);
    server.on("stream", (stream, headers) => this.#events.request(stream.on("error", ignore), headers));
    server.emit("connection", socket);
    return session;
  }

  protected override read(chunk: Uint8Array): void {
    let resets = this.#incoming.walk(chunk);
    while (resets > 0 && this.#resets.take()) resets--;
    // A session that is closing counts no resets, so its other streams end well while the client moves to a new one.
    if (resets > 0) this.whileOpen(() => this.session.close());
    super.read(chunk);
  }

  protected override transmit(bytes: Uint8Array): void {
    super.transmit(bytes);
    this.#outgoing.walk(bytes);
    this.#hasSpoken = true;
    this.#sendNotice();
  }

  /** The session's own GOAWAY would make it ignore the requests that cross it, so this first one goes around it. */
  #sendNotice(): void {
    if (this.#notice !== "due" || !this.#hasSpoken || !this.#outgoing.atBoundary) return;
    this.#notice = "sent";
    this.link.write(shutdownNotice());
    // A client may acknowledge ahead of requests that it had queued, so one round trip is not enough.
    queueMicrotask(() => this.roundTrip(() => this.roundTrip(() => this.session.close())));
  }
}

/** Drops the rest of a request whose response is complete, and resets the stream if the client does not end it soon. */
export function discardRequest(stream: ServerHttp2Stream): void {
  if (stream.destroyed) return;
  stream.resume();
  const timer = setInterval(() => stream.writableLength === 0 && stream.close(), SENDING_GRACE);
  stream.once("close", () => clearInterval(timer));
}
