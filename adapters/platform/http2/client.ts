import type { ClientHttp2Session, ClientHttp2Stream, OutgoingHttpHeaders } from "node:http2";
import type { Duplex } from "node:stream";
import { type Address, RpcError } from "../../../mod.ts";
import type { Link, WireLimits } from "../../../src/adapter.ts";
import { hostPort, type Timer, TokenBucket } from "../../util.ts";
import { Http2Connection, type Http2Events, MAX_HEADER_BYTES, SESSION_OPTIONS, STREAM_WINDOW } from "./connection.ts";
import { CANCEL, FrameWalker } from "./frames.ts";

/** What a TLS handshake offers. With the second, a server that lacks HTTP/2 can say so. */
export const ALPN: readonly string[] = ["h2", "http/1.1"];

/** Java closes a connection at 200 resets in 30 s, and `node:http2` at about 1,000. These stay below both. */
const RESET_BURST = 100, RESETS_PER_SECOND = 3;
/** Streams that wait for their reset are looked at this often. Many will have ended by themselves. */
const RESET_PAUSE = 250;
/** Half of the streams that a client has ids for. */
const MOST_STREAMS = 2 ** 29;

export interface Http2ClientEvents extends Http2Events {
  /** The server takes no new stream. Those that it has go on. */
  goingAway(): void;
  /** The connection still works, but has used up its resets or its stream ids. Another should take its place. */
  worn?(): void;
}

/** The client's end of an HTTP/2 connection. */
export class Http2Client extends Http2Connection<ClientHttp2Session> {
  /** The server has sent something. */
  wasAnswered = false;
  /** The server answered in HTTP/1, which ended the connection. */
  answeredInHttp1 = false;
  /** False for a server that is known to stand any number of resets. */
  rationsResets = true;
  /** The streams with no response yet, and how to tell each that the server will never begin it. */
  readonly unanswered: Map<ClientHttp2Stream, () => void> = new Map();
  /** A reading of our clock, for the next request to carry. */
  unsentReading: number | undefined;

  /** What the server lets a request's headers take. */
  peerHeaderLimit = Infinity;

  protected readonly incoming: FrameWalker = new FrameWalker(0, { goAway: (last) => this.#toldToGo(last) });
  readonly #origin: string;
  readonly #events: Http2ClientEvents;
  readonly #resets = new TokenBucket(RESET_BURST, RESETS_PER_SECOND / 1000);
  readonly #unwanted = new Set<ClientHttp2Stream>();
  #resetTimer: Timer | undefined;
  #streams = 0;
  #isGoingAway = false;

  constructor(link: Link, { host, port, tls, serverName }: Address, limits: WireLimits, events: Http2ClientEvents) {
    super(link, "consumer", limits, events);
    this.#origin = `${tls ? "https" : "http"}://${hostPort(serverName ?? host, port)}`;
    this.#events = events;
  }

  get takesStreams(): boolean {
    return !this.ended && !this.#isGoingAway && !this.session.destroyed;
  }

  /** Call after `start`. Calls back once the server has shown that it speaks HTTP/2, and from then on watches it. */
  shakeHands(done: () => void): void {
    this.session.once("localSettings", () => {
      this.watch();
      done();
    });
  }

  /** Throws if the session can take no more streams, or a header is not valid. */
  request(headers: OutgoingHttpHeaders): ClientHttp2Stream {
    if (!this.takesStreams) throw new Error("the connection is closing");
    if (++this.#streams === MOST_STREAMS) this.#events.worn?.();
    return this.session.request(headers);
  }

  /** Resets a stream, as soon as that will not make the server drop the connection. */
  reset(stream: ClientHttp2Stream): void {
    if (this.ended || stream.closed || stream.destroyed) return;
    if (!this.rationsResets || this.#resets.take()) return stream.close(CANCEL);
    this.#unwanted.add(stream.once("close", () => this.#unwanted.delete(stream)));
    this.#resetTimer ??= setTimeout(() => this.#resetUnwanted(), RESET_PAUSE);
  }

  override sendClock(reading: number, isAnswer: boolean): void {
    if (isAnswer) super.sendClock(reading, true);
    this.unsentReading = reading;
  }

  protected openSession(socket: Duplex): ClientHttp2Session {
    const session = process.getBuiltinModule("node:http2").connect(this.#origin, {
      ...SESSION_OPTIONS,
      createConnection: () => socket,
      settings: { enablePush: false, initialWindowSize: STREAM_WINDOW, maxHeaderListSize: MAX_HEADER_BYTES },
    });
    socket.once("close", () => clearTimeout(this.#resetTimer));
    session.on("remoteSettings", ({ maxHeaderListSize }) => this.peerHeaderLimit = maxHeaderListSize || Infinity);
    return session;
  }

  protected override read(chunk: Uint8Array): void {
    // A server's first frame is SETTINGS, whose length never begins with the "H" of a status line.
    this.answeredInHttp1 = !this.wasAnswered && chunk[0] === 0x48;
    this.wasAnswered = true;
    if (this.answeredInHttp1) this.destroy(new RpcError("unavailable", "the server does not speak HTTP/2"));
    else super.read(chunk);
  }

  #toldToGo(lastStream: number): void {
    this.#isGoingAway = true;
    this.#events.goingAway();
    for (const [stream, refuse] of this.unanswered) if ((stream.id ?? Infinity) > lastStream) refuse();
  }

  #resetUnwanted(): void {
    this.#resetTimer = undefined;
    const waiting = [...this.#unwanted];
    this.#unwanted.clear();
    for (const stream of waiting) {
      if (this.#resets.take()) stream.close(CANCEL);
      else this.#unwanted.add(stream);
    }
    if (this.#unwanted.size === 0 || this.ended) return;
    this.#resetTimer = setTimeout(() => this.#resetUnwanted(), RESET_PAUSE);
    this.#events.worn?.();
  }
}
