import { Call } from "../../invoker/call.ts";
import type { Peer } from "../../invoker/invocation.ts";
import type { Dispatcher, ExportedMethod, ServerOptions } from "../../ports/protocol.ts";
import type { Link } from "../../ports/transport.ts";
import { briefError, refusal, RpcError } from "../../service/error.ts";
import { KINDS, type MethodKind, returnsStream, serviceId, takesStream } from "../../service/method.ts";
import type { Timer } from "../../util/time.ts";
import { type Incoming, IncomingCalls } from "../kit/incoming_calls.ts";
import { NativeConnection, type NativeSession } from "./connection.ts";
import * as F from "./frame.ts";
import { StreamReader, StreamWriter } from "./streams.ts";

const MAX_ROUTE_SIZE = 2048;
const NO_ARGUMENTS: unknown[] = [];
const CALL_FRAMES: ReadonlySet<number> = new Set([F.ITEM, F.END, F.CREDIT, F.CANCEL]);

/** Its key is its id. A one-way call has a negative one instead, since its consumer may use the id again. */
interface Running extends Incoming {
  readonly method: ExportedMethod;
  call: Call;
  reader: StreamReader | undefined;
  writer: StreamWriter | undefined;
}

/** The provider's end of one native connection. */
export class NativeProvider extends IncomingCalls<Running> implements NativeSession {
  protected readonly connection: NativeConnection;
  protected readonly mayStart = true;
  readonly #protocol: string;
  readonly #dispatcher: Dispatcher;
  readonly #routes: { names: string[]; method?: ExportedMethod }[] = [];
  #handshakeTimer: Timer | undefined;
  #greeted = false;
  #peer: Peer | undefined;
  #readsClock = false;
  #onewayKey = 0;

  constructor(link: Link, protocol: string, options: ServerOptions, dispatcher: Dispatcher, over: () => void) {
    super(link, options, over);
    this.connection = new NativeConnection(link, "provider", options, this);
    this.#protocol = protocol;
    this.#dispatcher = dispatcher;
  }

  start(refused?: RpcError): void {
    this.connection.start();
    if (refused) return this.connection.close(refused);
    const { handshakeTimeout } = this.options;
    this.#handshakeTimer = setTimeout(
      () => this.connection.close(refusal("timeout", `The handshake took over ${handshakeTimeout} ms`)),
      handshakeTimeout,
    );
  }

  /** The consumer closes the connection when it has its last reply. */
  goAway(): void {
    if (this.#peer) this.connection.sendGoAway();
    else this.connection.close(refusal("unavailable", "the provider is stopping"));
  }

  frame(frame: F.Frame): void {
    const { type } = frame;
    if (!this.#peer) this.#greet(frame);
    else if (type === F.CALL) this.#accept(frame);
    else if (type === F.CLOCK && this.#readsClock) this.clockRead(frame.extra, frame.flags === F.ANSWER);
    else if (type === F.ROUTE) this.#defineRoute(frame);
    else if (CALL_FRAMES.has(type)) this.#callFrame(frame);
    else throw F.violation(`a consumer cannot send frame type ${type}`);
  }

  override ended(cause: RpcError): void {
    clearTimeout(this.#handshakeTimer);
    super.ended(cause);
  }

  protected run(running: Running): void {
    const { call, reader, writer } = running;
    this.prepare(running, call);
    if (reader || writer) call.watchDeadline();
    running.method.invoke(call).then(
      (value) => writer ? this.#stream(running, value as AsyncIterable<unknown>) : this.#reply(running, value),
      (error) => this.#end(running, error),
    );
  }

  #greet(frame: F.Frame): void {
    const { connection } = this;
    if (frame.type !== F.HELLO || this.#greeted) throw F.violation("it did not wait for the handshake");
    this.#greeted = true;
    const { version, features, application, payload, credentials, clock } = Object(connection.decode(frame, 2));
    if (!(version >= F.VERSION)) throw F.violation(`this provider speaks version ${F.VERSION} of the protocol`);
    const { remoteAddress: address, certificate, headers } = this.link;
    const name = typeof application === "string" ? application.slice(0, 256) : undefined;
    const arrivedAt = connection.readAt;
    this.#dispatcher.admit(
      { protocol: this.#protocol, address, certificate, application: name, headers },
      typeof credentials === "string" ? credentials : undefined,
    ).then((peer) => {
      if (connection.ended) return;
      clearTimeout(this.#handshakeTimer);
      this.#peer = peer;
      const { payload: ownPayload, maxCalls } = this.options;
      const welcome = { version: F.VERSION, features: F.commonFeatures(features), payload: ownPayload, maxCalls };
      connection.sendGreeting(F.WELCOME, welcome);
      connection.established(payload, features);
      this.#readsClock = connection.features.includes("clock");
      if (this.#readsClock && Number.isSafeInteger(clock)) this.clockOffered(clock, arrivedAt);
    }, (error) => connection.close(error));
  }

  #defineRoute(frame: F.Frame): void {
    const names = frame.length <= MAX_ROUTE_SIZE && this.connection.decode(frame, 0);
    const areNames = Array.isArray(names) && names.length === 4 && names.every((name) => typeof name === "string");
    if (frame.route >= F.ROUTES || !areNames) throw F.violation("a bad route");
    this.#routes[frame.route] = { names };
  }

  #callFrame(frame: F.Frame): void {
    const running = this.find(frame.id);
    // The call ended while this frame was on its way.
    if (!running) return;
    const { call, reader, writer } = running;
    if (frame.type === F.CANCEL) {
      running.wanted = false;
      if (frame.extra === F.TIMED_OUT) call.expire();
      else call.cancel(new RpcError("cancelled", "The caller cancelled the call"));
    } else if (frame.type === F.CREDIT && writer) writer.grant(frame);
    else if (frame.type === F.END && reader) reader.end();
    else if (frame.type === F.ITEM && reader) {
      const error = reader.receive(frame) ?? this.connection.memory.noRoomForArguments(0, false);
      if (error) call.cancel(error);
    } else throw F.violation("it streamed on a call that has no stream");
  }

  #accept(frame: F.Frame): void {
    const route = this.#routes[frame.route];
    const kind = KINDS[frame.flags & ~F.ATTACHED];
    if (!route || !kind || frame.id === 0 || this.find(frame.id)) throw F.violation("a bad call");
    const twoWay = kind !== "oneway";
    const key = twoWay ? frame.id : --this.#onewayKey;
    let call: Call;
    try {
      if (!route.method?.active) {
        const [name, group, version, method] = route.names;
        route.method = this.#dispatcher.findMethod(serviceId(name, group, version), method);
      }
      call = this.#readCall(frame, route.method, kind);
    } catch (error) {
      const { code, message } = error as RpcError;
      return this.#report(key, refusal(code, message));
    }
    const running: Running = {
      key,
      twoWay,
      timeout: frame.extra,
      memory: this.connection.lastDecodedSize,
      method: route.method,
      call,
      wanted: true,
      arrivedAt: 0,
      sentAt: 0,
      reader: undefined,
      writer: undefined,
    };
    if (takesStream(kind) || returnsStream(kind)) this.#addStreams(running, kind);
    this.add(running);
  }

  #readCall(frame: F.Frame, { service, descriptor }: ExportedMethod, kind: MethodKind): Call {
    if (frame.refused) throw frame.refused;
    this.checkRoom(frame.length);
    if (kind !== descriptor.kind && !streamAlike(kind, descriptor.kind)) {
      throw refusal("invalid_argument", `${service.key}.${descriptor.name} is ${descriptor.kind}, not ${kind}`);
    }
    const call = new Call(service, descriptor, NO_ARGUMENTS);
    const args = this.connection.decode(frame, 1, frame.flags & F.ATTACHED ? (sent) => call.sent = sent : undefined);
    if (!Array.isArray(args)) throw refusal("invalid_argument", "The arguments must be an array");
    call.args = args;
    call.peer = this.#peer;
    return call;
  }

  #addStreams(running: Running, kind: MethodKind): void {
    const { connection } = this;
    const { key, call } = running;
    if (takesStream(kind)) call.input = running.reader = new StreamReader(connection, key, connection.memory);
    if (returnsStream(kind)) running.writer = new StreamWriter(connection, key);
    call.onCancel((reason) => {
      running.reader?.abort(reason);
      running.writer?.stop();
      if (running.wanted) this.#report(key, reason, call);
      running.wanted = false;
    });
  }

  #stream(running: Running, items: AsyncIterable<unknown>): void {
    if (running.wanted) this.connection.sendOpened(running.key);
    running.writer!.pump(items, running.call).then(
      () => this.#reply(running, undefined),
      (error) => this.#end(running, error),
    );
  }

  #reply(running: Running, value: unknown): void {
    if (running.wanted && running.twoWay) {
      try {
        const sent = this.connection.sendResult(running.key, value, running.call.replied);
        if (typeof sent !== "number") return this.#endOnceSent(running, sent);
      } catch (error) {
        return this.#end(running, error as RpcError);
      }
    }
    this.#end(running);
  }

  #endOnceSent(running: Running, sending: Promise<unknown>): void {
    sending.then(() => this.#end(running), (error) => this.#end(running, error));
  }

  #end(running: Running, error?: RpcError): void {
    if (error && running.wanted) this.#report(running.key, error, running.call);
    running.reader?.abort(new RpcError("cancelled", "The call is over"));
    this.remove(running, error);
  }

  /** Without `call` it was refused on arrival. */
  #report(key: number, error: RpcError, call?: Call): void {
    if (key < 0) return this.warnOneway(error);
    if (call) error = call.fitToSend(error);
    const sendBrief = (fault: unknown): void =>
      this.connection.sendRefusal(key, briefError(error, call?.fitToSend(fault as RpcError) ?? fault));
    try {
      if (!call) return this.connection.sendRefusal(key, error);
      const sent = this.connection.sendError(key, error, call.replied);
      if (typeof sent !== "number") sent.catch(sendBrief);
    } catch (fault) {
      sendBrief(fault);
    }
  }
}

/** Unary and one-way are alike: a caller may choose not to wait for a result. */
function streamAlike(one: MethodKind, other: MethodKind): boolean {
  return takesStream(one) === takesStream(other) && returnsStream(one) === returnsStream(other);
}
