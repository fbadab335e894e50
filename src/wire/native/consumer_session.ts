import type { Call } from "../../invoker/call.ts";
import type { ChannelOptions } from "../../ports/protocol.ts";
import type { Link } from "../../ports/transport.ts";
import { fromErrorRecord, refusal, RpcError } from "../../service/error.ts";
import { KINDS, returnsStream } from "../../service/method.ts";
import { type Deferred, deferred } from "../../util/deferred.ts";
import { messageOf } from "../../util/text.ts";
import { now } from "../../util/time.ts";
import { CallTable } from "../kit/call_table.ts";
import { FEATURES } from "../cbor/cbor_x.ts";
import type { ChannelSession } from "../kit/channel.ts";
import { Connection, type Session } from "./connection.ts";
import * as F from "./frame.ts";
import { StreamReader, StreamWriter } from "./streams.ts";

/** A method's names, which a connection sends once and then stands a number in for. */
export interface Route {
  readonly names: readonly [service: string, group: string, version: string, method: string];
  number: number;
}

interface Pending {
  readonly call: Call;
  readonly resolve: (value: unknown) => void;
  readonly reject: (error: unknown) => void;
  readonly cancel: (error: unknown) => void;
  /** Set until the call has been written. */
  unsent: (() => void) | undefined;
  reader: StreamReader | undefined;
  writer: StreamWriter | undefined;
}

/** Ids stay small integers, which engines keep unboxed. */
const LAST_ID = 2 ** 30 - 1;

/** The consumer's end of one native connection. */
export class ConsumerSession implements Session, ChannelSession {
  readonly #released: Deferred<void> = deferred();
  readonly #welcome: Deferred<void> = deferred();
  readonly #connection: Connection;
  readonly #label: string;
  readonly #lost: (error: Error) => void;
  readonly #pending = new CallTable<Pending>();
  readonly #routes: Route[] = [];
  #nextRoute = 0;
  #lastId = 0;
  /** Zero until the handshake is over. */
  #maxCalls = 0;
  #draining = false;
  #pong: Deferred<void> | undefined;

  constructor(link: Link, label: string, options: ChannelOptions, lost: (error: Error) => void) {
    this.#connection = new Connection(link, options, this);
    this.#label = label;
    this.#lost = lost;
  }

  get released(): Promise<void> {
    return this.#released.promise;
  }

  async shakeHands({ application, payload, credentials }: ChannelOptions, signal: AbortSignal): Promise<void> {
    const abort = (): void => this.destroy();
    signal.addEventListener("abort", abort);
    try {
      this.#connection.start();
      this.#connection.send(F.HELLO, F.MAGIC, {
        version: F.VERSION,
        features: FEATURES,
        application,
        payload,
        credentials,
      });
      if (signal.aborted) abort();
      await this.#welcome.promise;
    } catch (error) {
      this.#welcome.resolve();
      this.destroy();
      await this.released;
      throw error;
    } finally {
      signal.removeEventListener("abort", abort);
    }
  }

  invoke(route: Route, call: Call): Promise<unknown> {
    if (this.#pending.entries.size >= this.#maxCalls) {
      const message = `${this.#label} has ${this.#maxCalls} calls in flight on this connection: raise its maxCalls`;
      return Promise.reject(refusal("limit_exceeded", message));
    }
    return new Promise((resolve, reject) => {
      let id = this.#lastId;
      do id = id === LAST_ID ? 1 : id + 1; while (this.#pending.entries.has(id));
      this.#lastId = id;
      const cancel = (error: unknown): void => this.#abandon(id, pending, error);
      const pending: Pending = {
        call,
        resolve,
        reject,
        cancel,
        unsent: undefined,
        reader: undefined,
        writer: undefined,
      };
      this.#pending.entries.set(id, pending);
      call.onCancel(cancel);
      if (this.#connection.writable) this.#send(id, route, pending);
      else this.#connection.whenWritable(pending.unsent = () => this.#send(id, route, pending));
    });
  }

  ping(): Promise<void> {
    this.#connection.signal(F.PING, 0);
    return (this.#pong ??= deferred()).promise;
  }

  probed(): void {
    this.#pong?.resolve();
    this.#pong = undefined;
  }

  drain(): void {
    this.#draining = true;
    if (this.#pending.entries.size === 0) this.#connection.close();
  }

  destroy(): void {
    this.#connection.destroy(new RpcError("unavailable", "this application closed it"));
  }

  frame(frame: F.Frame): void {
    if (this.#maxCalls === 0) return this.#welcomed(frame);
    if (frame.type === F.GOAWAY) {
      this.#lost(new Error("the provider is stopping"));
      return this.drain();
    }
    if (frame.type < F.RESULT || frame.type > F.CREDIT || frame.type === F.END) {
      throw F.violation(`a provider cannot send frame type ${frame.type}`);
    }
    const { id } = frame;
    const pending = this.#pending.entries.get(id);
    // The call was cancelled while this frame was on its way.
    if (!pending) return;
    if (frame.type === F.RESULT || frame.type === F.ERROR) this.#complete(id, pending, frame);
    else if (frame.type === F.CREDIT) this.#feed(id, pending).grant(frame);
    else if (frame.type === F.OPENED && returnsStream(pending.call.method.kind) && !pending.reader) {
      pending.resolve(pending.reader = new StreamReader(this.#connection, id));
    } else if (frame.type === F.ITEM && pending.reader) {
      const error = pending.reader.receive(frame);
      if (error) this.#abandon(id, pending, error);
    } else throw F.violation("it streamed on a call that has no stream");
  }

  ended(cause: RpcError): void {
    const message = `The connection to ${this.#label} was lost: ${cause.message}`;
    if (this.#maxCalls === 0) this.#welcome.reject(cause);
    this.#pong?.reject(refusal("unavailable", message, cause));
    this.#lost(cause);
    for (const [id, pending] of [...this.#pending.entries]) {
      this.#fail(id, pending, new RpcError("unavailable", message, { neverRan: !!pending.unsent, cause }));
    }
  }

  linkClosed(): void {
    this.#released.resolve();
  }

  #welcomed(frame: F.Frame): void {
    const { version, features, payload, maxCalls } = Object(this.#connection.read(frame, 2));
    if (frame.type !== F.WELCOME || version !== F.VERSION || !(maxCalls >= 1)) throw F.violation("a bad handshake");
    this.#maxCalls = maxCalls;
    this.#connection.established(payload, features);
    this.#welcome.resolve();
  }

  #send(id: number, route: Route, pending: Pending): void {
    const { call } = pending;
    const connection = this.#connection;
    const oneway = call.method.kind === "oneway";
    const timeout = oneway || call.expiresAt === Infinity ? 0 : Math.max(1, Math.ceil(call.expiresAt - now()));
    pending.unsent = undefined;
    try {
      if (this.#routes[route.number] !== route) {
        connection.send(F.ROUTE, 0, route.names, undefined, 0, this.#nextRoute);
        this.#routes[route.number = this.#nextRoute] = route;
        this.#nextRoute = (this.#nextRoute + 1) % F.ROUTES;
      }
      connection.send(F.CALL, id, call.args, call.sent, KINDS.indexOf(call.method.kind), route.number, timeout);
    } catch (error) {
      const { code, message, cause } = error as RpcError;
      return this.#fail(id, pending, refusal(code, message, cause));
    }
    if (oneway) {
      this.#remove(id, pending);
      pending.resolve(undefined);
    }
  }

  /** The writer of a call's input, which starts when the provider first asks for some. */
  #feed(id: number, pending: Pending): StreamWriter {
    const { call } = pending;
    if (pending.writer) return pending.writer;
    if (!call.input) throw F.violation("it asked for input on a call that has none");
    pending.writer = new StreamWriter(this.#connection, id);
    pending.writer.pump(call.input, call).then(
      (complete) => complete && this.#connection.signal(F.END, id),
      (cause) => {
        const code = cause instanceof RpcError && /^(too_large|serialization)$/.test(cause.code)
          ? cause.code
          : "cancelled";
        this.#abandon(id, pending, new RpcError(code, `The input stream failed: ${messageOf(cause)}`, { cause }));
      },
    );
    return pending.writer;
  }

  #complete(id: number, pending: Pending, frame: F.Frame): void {
    const failed = frame.type === F.ERROR;
    let value: unknown;
    try {
      const attach = frame.flags === 0
        ? undefined
        : (replied: object) => Object.assign(pending.call.replyAttachments, replied);
      value = this.#connection.read(frame, failed ? 3 : 0, attach);
    } catch (error) {
      return this.#fail(id, pending, error);
    }
    if (failed) return this.#fail(id, pending, fromErrorRecord(value));
    this.#remove(id, pending);
    pending.reader?.end();
    pending.resolve(value);
  }

  #abandon(id: number, pending: Pending, error: unknown): void {
    if (this.#pending.entries.get(id) !== pending) return;
    const reason = (error as RpcError).code === "timeout" ? F.TIMED_OUT : 0;
    if (!pending.unsent) this.#connection.signal(F.CANCEL, id, 0, reason);
    this.#fail(id, pending, error);
  }

  #fail(id: number, pending: Pending, error: unknown): void {
    this.#remove(id, pending);
    pending.reader?.end(error);
    pending.reject(error);
  }

  #remove(id: number, pending: Pending): void {
    this.#pending.delete(id);
    pending.call.offCancel(pending.cancel);
    pending.writer?.stop();
    if (pending.unsent) this.#connection.stopWaiting(pending.unsent);
    if (this.#draining) this.drain();
  }
}
