import type { IncomingHttpHeaders, ServerHttp2Session, ServerHttp2Stream } from "node:http2";
import type { Duplex } from "node:stream";
import type { Link, ServerOptions } from "../../../src/adapter.ts";
import { ignore, TokenBucket } from "../../util.ts";
import { Http2Connection, type Http2Events, MAX_HEADER_BYTES, SESSION_OPTIONS, STREAM_WINDOW } from "./connection.ts";
import { socketsPolled } from "../http/half_close.ts";
import { ANY_STREAM, CANCEL, FrameWalker, goAwayFrame, PREFACE, REFUSED_STREAM } from "./frames.ts";

/** `node:http2` drops a connection at about 1,000 quick resets, so it is shown only these. We carry out the rest. */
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
  protected readonly incoming: FrameWalker = new FrameWalker(PREFACE.length, {
    // A client that is going closes the connection itself.
    goAway: ignore,
    takesReset: () => !this.#resets.take(),
    reset: (stream) => this.#resetLater(stream),
  });
  readonly #maxCalls: number;
  readonly #events: Http2ServerEvents;
  readonly #outgoing = new FrameWalker(0);
  readonly #resets = new TokenBucket(RESET_BURST, RESETS_PER_SECOND / 1000);
  readonly #streams = new Map<number, ServerHttp2Stream>();
  /** Streams that the client has reset in frames which the session did not see. */
  readonly #toReset = new Set<number>();
  /** Sends a GOAWAY that had to wait for the end of a frame. */
  #sendGoAway: (() => void) | undefined;
  #isGoingAway = false;
  /** Set by the last GOAWAY. No stream above it is served. */
  #lastStream: number | undefined;
  #hasSpoken = false;
  #isClosing = false;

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
    if (this.#isGoingAway) return;
    this.#isGoingAway = true;
    const sayLast = (): void => {
      this.#lastStream = this.incoming.lastStream;
      this.#announce(this.#lastStream, () => socketsPolled().then(() => this.#closeIfDone()));
    };
    // A client may acknowledge ahead of requests that it had queued, so one round trip is not enough.
    this.#announce(ANY_STREAM, () => this.roundTrip(() => this.roundTrip(sayLast)));
  }

  protected openSession(socket: Duplex): ServerHttp2Session {
    const server = process.getBuiltinModule("node:http2").createServer({
      ...SESSION_OPTIONS,
      settings: {
        initialWindowSize: STREAM_WINDOW,
        maxHeaderListSize: MAX_HEADER_BYTES,
        maxConcurrentStreams: Math.min(this.#maxCalls + SPARE_STREAMS, ANY_STREAM),
      },
    });
    let session!: ServerHttp2Session;
    server.on("session", (opened) => session = opened).on("sessionError", ignore);
    server.on("stream", (stream, headers) => this.#accept(stream, headers));
    server.emit("connection", socket);
    return session;
  }

  protected override transmit(bytes: Uint8Array): void {
    super.transmit(bytes);
    this.#outgoing.walk(bytes);
    this.#hasSpoken = true;
    this.#sendGoAway?.();
  }

  #accept(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): void {
    const { id } = stream.on("error", ignore);
    if (id === undefined || stream.destroyed) return;
    if (id > (this.#lastStream ?? ANY_STREAM)) return stream.close(REFUSED_STREAM);
    if (this.#toReset.has(id)) return stream.close(CANCEL);
    this.#streams.set(id, stream.on("close", () => this.#streams.delete(id) && this.#closeIfDone()));
    this.#events.request(stream, headers);
  }

  #closeIfDone(): void {
    if (this.#lastStream === undefined || this.#streams.size > 0 || this.#isClosing) return;
    this.#isClosing = true;
    // A client that is behind in reading still sends frames. A closed socket would reset, and lose it its last replies.
    this.roundTrip(() => {
      this.#isClosing = false;
      if (this.#streams.size === 0) this.closeWhenSent();
    });
  }

  #announce(lastStream: number, then: () => void): void {
    this.#sendGoAway = () => {
      if (!this.#hasSpoken || !this.#outgoing.atBoundary) return;
      this.#sendGoAway = undefined;
      this.link.write(goAwayFrame(lastStream));
      queueMicrotask(then);
    };
    this.#sendGoAway();
  }

  /** The session has yet to read the frames before this one, which may open the stream. */
  #resetLater(id: number): void {
    if (this.#toReset.add(id).size > 1) return;
    socketsPolled().then(() => {
      for (const id of this.#toReset) this.whileOpen(() => this.#streams.get(id)?.close(CANCEL));
      this.#toReset.clear();
    });
  }
}

/** Drops the rest of a request whose response is complete, and resets the stream if the client does not end it soon. */
export function discardRequest(stream: ServerHttp2Stream): void {
  if (stream.destroyed) return;
  stream.resume();
  const timer = setInterval(() => stream.writableLength === 0 && stream.close(), SENDING_GRACE);
  stream.once("close", () => clearInterval(timer));
}
