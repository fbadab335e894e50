import type { Call } from "../../ports/call.ts";
import { inputFailure } from "../../invoker/stream.ts";
import type { ChannelOptions } from "../../ports/protocol.ts";
import type { Link } from "../../ports/transport.ts";
import { fromErrorRecord, refusal, type RpcError } from "../../service/error.ts";
import { KINDS, returnsStream } from "../../service/method.ts";
import { type Pending, PendingCalls } from "../kit/pending_calls.ts";
import { NativeConnection, type NativeSession } from "./connection.ts";
import * as F from "./frame.ts";
import { StreamReader, StreamWriter } from "./streams.ts";

/** A method's names, which a connection sends once and then stands a number in for. */
export interface Route {
  readonly names: readonly [service: string, group: string, version: string, method: string];
  number: number;
}

/** The longest timeout that a CALL can carry. */
const LONGEST_TIMEOUT = 2 ** 32 - 1;
const CALL_FRAMES: ReadonlySet<number> = new Set([F.RESULT, F.ERROR, F.OPENED, F.ITEM, F.CREDIT]);

/** The stream of results and the stream of input of one call. */
class Streams {
  reader: StreamReader | undefined;
  writer: StreamWriter | undefined;

  end(error?: unknown): void {
    this.writer?.stop();
    this.reader?.end(error);
  }
}

/** The consumer's end of one native connection. */
export class NativeConsumer extends PendingCalls<Route, Streams> implements NativeSession {
  protected readonly connection: NativeConnection;
  readonly #routes: Route[] = [];
  #nextRoute = 0;
  /** Zero until the handshake is over. */
  #maxCalls = 0;

  constructor(link: Link, label: string, options: ChannelOptions, lost: (error: Error) => void) {
    super(label, lost);
    this.connection = new NativeConnection(link, "consumer", options, this);
  }

  shakeHands({ application, payload, credentials }: ChannelOptions, signal: AbortSignal): Promise<void> {
    const hello = { version: F.VERSION, features: F.FEATURES, application, payload, credentials };
    return this.greet(signal, (clock) => this.connection.sendGreeting(F.HELLO, { ...hello, clock }));
  }

  invoke(route: Route, call: Call): Promise<unknown> {
    if (this.callsInFlight < this.#maxCalls) return this.begin(route, call);
    const message = `${this.label} has ${this.#maxCalls} calls in flight on this connection: raise its maxCalls`;
    return Promise.reject(refusal("limit_exceeded", message));
  }

  frame(frame: F.Frame): void {
    const { type } = frame;
    if (this.#maxCalls === 0) return this.#welcomed(frame);
    if (type === F.RESULT || CALL_FRAMES.has(type)) {
      const pending = this.find(frame.id);
      if (pending) this.#callFrame(pending, frame);
    } else if (type === F.GOAWAY) {
      this.lost(new Error("the provider is stopping"));
      this.drain();
    } else if (type === F.CLOCK && this.connection.features.includes("clock")) this.clockAsked();
    else throw F.violation(`a provider cannot send frame type ${type}`);
  }

  protected sendCall(
    id: number,
    route: Route,
    call: Call,
    time: number,
    read?: Uint8Array,
  ): void | Promise<Uint8Array> {
    const { connection } = this;
    const body = read ?? connection.encode(call.args, call.sent);
    if (!(body instanceof Uint8Array)) return body;
    const { method: { kind }, expiresAt } = call;
    const hasDeadline = kind !== "oneway" && expiresAt !== Infinity;
    const timeout = hasDeadline ? Math.min(LONGEST_TIMEOUT, Math.max(1, Math.ceil(expiresAt - time))) : 0;
    if (this.#routes[route.number] !== route) {
      connection.sendRoute(this.#nextRoute, route.names);
      this.#routes[route.number = this.#nextRoute] = route;
      this.#nextRoute = (this.#nextRoute + 1) % F.ROUTES;
    }
    connection.sendCall(id, route.number, KINDS.indexOf(kind) | (call.sent ? F.ATTACHED : 0), timeout, body);
  }

  protected sendCancel(id: number, reason: RpcError): void {
    this.connection.sendCancel(id, reason.code === "timeout");
  }

  #welcomed(frame: F.Frame): void {
    const { version, features, payload, maxCalls } = Object(this.connection.decode(frame, 2));
    if (frame.type !== F.WELCOME || version !== F.VERSION || !(maxCalls >= 1)) throw F.violation("a bad handshake");
    this.#maxCalls = maxCalls;
    this.connection.established(payload, features);
    // WELCOME is the first question, so that the answer is ahead of every call.
    if (this.connection.features.includes("clock")) this.clockAsked();
    this.greeted();
  }

  #callFrame(pending: Pending<Streams>, frame: F.Frame): void {
    const { type } = frame;
    if (type === F.RESULT || type === F.ERROR) return this.#complete(pending, frame);
    const streams = pending.streams ??= new Streams();
    if (type === F.CREDIT) (streams.writer ??= this.#feed(pending)).grant(frame);
    else if (type === F.OPENED && returnsStream(pending.call.method.kind) && !streams.reader) {
      pending.resolve(streams.reader = new StreamReader(this.connection, pending.id));
    } else if (type === F.ITEM && streams.reader) {
      const error = streams.reader.receive(frame);
      if (error) this.abandon(pending, error);
    } else throw F.violation("it streamed on a call that has no stream");
  }

  /** Starts the writer of a call's input, when the provider first asks for some. */
  #feed(pending: Pending<Streams>): StreamWriter {
    const { id, call } = pending;
    if (!call.input) throw F.violation("it asked for input on a call that has none");
    const writer = new StreamWriter(this.connection, id);
    writer.pump(call.input, call).then(
      (complete) => complete && this.connection.sendEnd(id),
      (cause) => this.abandon(pending, inputFailure(cause)),
    );
    return writer;
  }

  #complete(pending: Pending<Streams>, frame: F.Frame): void {
    const failed = frame.type === F.ERROR;
    let value: unknown;
    try {
      const attach = frame.flags === 0
        ? undefined
        : (replied: object) => Object.assign(pending.call.replyAttachments, replied);
      value = this.connection.decode(frame, failed ? 3 : 0, attach);
    } catch (error) {
      return this.fail(pending, error);
    }
    if (failed) this.fail(pending, fromErrorRecord(value));
    else this.succeed(pending, value);
  }
}
