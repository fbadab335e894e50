import { Call } from "../../invoker/call.ts";
import type { Peer } from "../../invoker/invocation.ts";
import type { Dispatcher, ExportedMethod, ServerOptions } from "../../ports/protocol.ts";
import type { Link } from "../../ports/transport.ts";
import { briefError, refusal, RpcError, toErrorRecord } from "../../service/error.ts";
import { KINDS, type MethodKind, returnsStream, serviceId, takesStream } from "../../service/method.ts";
import { now, type Timer } from "../../util/time.ts";
import { CallTable } from "../kit/call_table.ts";
import { decodedSize, encodeValue } from "../cbor/codec.ts";
import { commonFeatures, Connection, mostHeld, type Session } from "./connection.ts";
import * as F from "./frame.ts";
import { StreamReader, StreamWriter } from "./streams.ts";

const MAX_ROUTE_SIZE = 2048;
const NO_ARGUMENTS: unknown[] = [];

interface Running {
  readonly id: number;
  readonly call: Call;
  readonly memory: number;
  /** False once nobody is waiting for the reply. */
  wanted: boolean;
  reader: StreamReader | undefined;
  writer: StreamWriter | undefined;
}

/** The provider's end of one native connection. */
export class ProviderSession implements Session {
  readonly #connection: Connection;
  readonly #link: Link;
  readonly #protocol: string;
  readonly #options: ServerOptions;
  readonly #dispatcher: Dispatcher;
  readonly #over: () => void;
  readonly #routes: { names: string[]; method?: ExportedMethod }[] = [];
  /** By id. A one-way call is here under a negative key, since its consumer may use the id again. */
  readonly #running = new CallTable<Running>();
  #handshakeTimer: Timer | undefined;
  #greeted = false;
  #peer: Peer | undefined;
  #held = 0;
  #onewayKey = 0;
  #warnedAt = -Infinity;
  #linkClosed = false;

  /** `over` is called once the link has closed and no call is running. */
  constructor(link: Link, protocol: string, options: ServerOptions, dispatcher: Dispatcher, over: () => void) {
    this.#connection = new Connection(link, options, this);
    this.#link = link;
    this.#protocol = protocol;
    this.#options = options;
    this.#dispatcher = dispatcher;
    this.#over = over;
  }

  start(refused?: RpcError): void {
    this.#connection.start();
    if (refused) return this.#connection.close(refused);
    const { handshakeTimeout } = this.#options;
    this.#handshakeTimer = setTimeout(
      () => this.#connection.close(refusal("timeout", `The handshake took over ${handshakeTimeout} ms`)),
      handshakeTimeout,
    );
  }

  /** The consumer closes the connection when it has its last reply. */
  goAway(): void {
    if (this.#peer) this.#connection.signal(F.GOAWAY, 0);
    else this.#connection.close(refusal("unavailable", "the provider is stopping"));
  }

  /** Cancels every call, and does not wait for their handlers. */
  destroy(): void {
    const error = new RpcError("unavailable", "the provider stopped");
    this.#connection.destroy(error);
    for (const { call } of this.#running.entries.values()) call.cancel(error);
    this.#running.entries.clear();
    if (this.#linkClosed) this.#over();
  }

  frame(frame: F.Frame): void {
    if (!this.#peer) return this.#greet(frame);
    if (frame.type === F.CALL) return this.#accept(frame);
    if (frame.type === F.ROUTE) return this.#defineRoute(frame);
    if (frame.type < F.ITEM || frame.type > F.CANCEL) {
      throw F.violation(`a consumer cannot send frame type ${frame.type}`);
    }
    const running = this.#running.entries.get(frame.id);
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
      const error = reader.receive(frame) ?? this.#overHeld(false);
      if (error) call.cancel(error as RpcError);
    } else throw F.violation("it streamed on a call that has no stream");
  }

  ended(cause: RpcError): void {
    clearTimeout(this.#handshakeTimer);
    if (cause.code !== "unavailable") {
      this.#options.log.info("Closed a connection", { peer: this.#link.remoteAddress, reason: cause.message });
    }
    for (const running of this.#running.entries.values()) {
      running.wanted = false;
      if (running.id > 0) running.call.cancel(new RpcError("cancelled", "The caller disconnected"));
    }
  }

  linkClosed(): void {
    this.#linkClosed = true;
    if (this.#running.entries.size === 0) this.#over();
  }

  #greet(frame: F.Frame): void {
    const connection = this.#connection;
    if (frame.type !== F.HELLO || this.#greeted) throw F.violation("it did not wait for the handshake");
    this.#greeted = true;
    const { version, features, application, payload, credentials } = Object(connection.read(frame, 2));
    if (!(version >= F.VERSION)) throw F.violation(`this provider speaks version ${F.VERSION} of the protocol`);
    const { remoteAddress: address, certificate } = this.#link;
    const name = typeof application === "string" ? application.slice(0, 256) : undefined;
    this.#dispatcher.admit(
      { protocol: this.#protocol, address, certificate, application: name },
      typeof credentials === "string" ? credentials : undefined,
    ).then((peer) => {
      if (connection.ended) return;
      clearTimeout(this.#handshakeTimer);
      this.#peer = peer;
      const { payload: ownPayload, maxCalls } = this.#options;
      connection.send(F.WELCOME, F.MAGIC, {
        version: F.VERSION,
        features: commonFeatures(features),
        payload: ownPayload,
        maxCalls,
      });
      connection.established(payload, features);
    }, (error) => connection.close(error));
  }

  #defineRoute(frame: F.Frame): void {
    const names = frame.body.length <= MAX_ROUTE_SIZE && this.#connection.read(frame, 0);
    if (
      frame.route >= F.ROUTES || !Array.isArray(names) || names.length !== 4 ||
      names.some((name) => typeof name !== "string")
    ) throw F.violation("a bad route");
    this.#routes[frame.route] = { names };
  }

  #accept(frame: F.Frame): void {
    const route = this.#routes[frame.route];
    const kind = KINDS[frame.flags & ~F.ATTACHED];
    if (!route || !kind || frame.id === 0 || this.#running.entries.has(frame.id)) throw F.violation("a bad call");
    const id = kind === "oneway" ? --this.#onewayKey : frame.id;
    let call: Call;
    try {
      if (!route.method?.active) {
        const [name, group, version, method] = route.names;
        route.method = this.#dispatcher.findMethod(serviceId(name, group, version), method);
      }
      call = this.#readCall(frame, route.method, kind);
    } catch (error) {
      const { code, message } = error as RpcError;
      return this.#report(id, refusal(code, message));
    }
    const running: Running = { id, call, memory: decodedSize, wanted: true, reader: undefined, writer: undefined };
    this.#running.entries.set(id, running);
    this.#held += running.memory;
    if (takesStream(kind)) call.input = running.reader = new StreamReader(this.#connection, id, (n) => this.#held += n);
    if (returnsStream(kind)) running.writer = new StreamWriter(this.#connection, id);
    if (running.reader || running.writer) {
      call.watchDeadline();
      call.onCancel((reason) => {
        running.reader?.abort(reason);
        running.writer?.stop();
        if (running.wanted) this.#report(id, reason, call);
        running.wanted = false;
      });
    }
    const { method } = route;
    const { pacer } = this.#connection;
    if (pacer.take()) this.#run(method, running);
    else pacer.wait(() => this.#run(method, running));
  }

  #readCall(frame: F.Frame, { service, descriptor }: ExportedMethod, kind: MethodKind): Call {
    if (this.#running.entries.size >= this.#options.maxCalls) {
      throw refusal("limit_exceeded", `The connection has ${this.#options.maxCalls} calls running: raise maxCalls`);
    }
    const overHeld = this.#overHeld(true);
    if (overHeld) throw overHeld;
    if (
      kind !== descriptor.kind &&
      (takesStream(kind) !== takesStream(descriptor.kind) || returnsStream(kind) !== returnsStream(descriptor.kind))
    ) {
      throw refusal("invalid_argument", `${service.key}.${descriptor.name} is ${descriptor.kind}, not ${kind}`);
    }
    const call = new Call(service, descriptor, NO_ARGUMENTS);
    const args = this.#connection.read(frame, 1, frame.flags & F.ATTACHED ? (sent) => call.sent = sent : undefined);
    if (!Array.isArray(args)) throw refusal("invalid_argument", "The arguments must be an array");
    call.args = args;
    call.peer = this.#peer;
    call.pacer = this.#connection.pacer;
    if (frame.extra > 0) call.expiresAt = (call.beganAt = now()) + frame.extra;
    return call;
  }

  #overHeld(neverRan: boolean): RpcError | undefined {
    const limit = mostHeld(this.#options);
    if (this.#held <= limit) return;
    const message = `The connection's running calls hold over ${limit} bytes: send fewer at once, or raise payload`;
    return new RpcError("limit_exceeded", message, { neverRan });
  }

  #run(method: ExportedMethod, running: Running): void {
    method.invoke(running.call).then(
      (value) => running.writer ? this.#stream(running, value as AsyncIterable<unknown>) : this.#reply(running, value),
      (error) => this.#end(running, error),
    );
  }

  #stream(running: Running, items: AsyncIterable<unknown>): void {
    if (running.wanted) this.#connection.signal(F.OPENED, running.id);
    running.writer!.pump(items, running.call).then(
      () => this.#reply(running, undefined),
      (error) => this.#end(running, error),
    );
  }

  #reply(running: Running, value: unknown): void {
    if (running.wanted && running.id > 0) {
      try {
        this.#connection.deliver(F.RESULT, running.id, value, running.call.replied);
      } catch (error) {
        return this.#end(running, error as RpcError);
      }
    }
    this.#end(running);
  }

  #end(running: Running, error?: RpcError): void {
    if (error && (running.wanted || running.id < 0)) this.#report(running.id, error, running.call);
    running.reader?.abort(new RpcError("cancelled", "The call is over"));
    running.call.finish(error);
    this.#held -= running.memory;
    if (this.#running.delete(running.id) && this.#linkClosed && this.#running.entries.size === 0) this.#over();
  }

  #report(id: number, error: RpcError, call?: Call): void {
    if (id < 0) return this.#warnOneway(error);
    try {
      // Data that the consumer would refuse must not take the rest of the error with it.
      encodeValue(error.data, this.#options.maxDepth + 2);
      this.#connection[call ? "deliver" : "send"](F.ERROR, id, toErrorRecord(error), call?.replied);
    } catch {
      this.#connection.send(F.ERROR, id, toErrorRecord(briefError(error)));
    }
  }

  /** Nobody else hears of a one-way call's failure. At most one line a second, so that a caller cannot flood the log. */
  #warnOneway(error: RpcError): void {
    if (now() - this.#warnedAt < 1000) return;
    this.#warnedAt = now();
    this.#options.log.warn("A one-way call failed", { peer: this.#link.remoteAddress, code: error.code, error });
  }
}
