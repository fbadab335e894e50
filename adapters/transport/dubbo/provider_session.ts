import { RpcError } from "../../../mod.ts";
import {
  Call,
  type Dispatcher,
  type Incoming,
  IncomingCalls,
  type Link,
  refusal,
  type ServerOptions,
} from "../../../src/adapter.ts";
import { ignore, tooLarge } from "../../util.ts";
import { asRefusal } from "../../java/calls/failures.ts";
import { QuietTimer } from "../../java/calls/quiet_timer.ts";
import type { Route, Routes } from "../../java/calls/routes.ts";
import { Admission } from "./admission.ts";
import { CallbackProxies } from "./callback_proxies.ts";
import { ANSWER, CANCEL, CLOCK, DubboConnection, type DubboSession } from "./connection.ts";
import * as F from "./frame.ts";
import { statusFor, writeError, writeResult } from "./reply.ts";
import { argumentsOf, readRequest, type Request } from "./request.ts";

/** Where a reply goes. */
interface Caller extends F.FrameId {
  readonly twoWay: boolean;
}

/** Its key is its id, if that is small and not in use. */
interface Running extends Caller, Incoming {
  readonly request: Request;
}

/** What the sessions of one server share. */
interface ServerParts {
  readonly options: ServerOptions;
  readonly dispatcher: Dispatcher;
  readonly routes: Routes;
  /** The protocol cannot tell a consumer why its connection is refused. */
  logRefusal(fields: Record<string, unknown>): void;
}

/** The provider's end of one dubbo connection. */
export class DubboProvider extends IncomingCalls<Running> implements DubboSession {
  protected readonly connection: DubboConnection;
  readonly #server: ServerParts;
  readonly #admission: Admission;
  /** Made at the first call that has a callback. */
  #callbacks: CallbackProxies | undefined;
  #lastSpareKey = 0;
  #readsClock = false;
  /** `heard` once the consumer has answered the heartbeat sent after the read-only event. */
  #farewell: "unsent" | "sent" | "heard" = "unsent";
  readonly #closeOnceQuiet = new QuietTimer(
    () => this.isIdle && this.link.backlog === 0,
    () => this.connection.close(),
  );

  constructor(link: Link, server: ServerParts, over: () => void) {
    const admission = new Admission(link, server.dispatcher, server.options.handshakeTimeout, {
      decided: () => this.startArrived(),
      expel: () => this.connection.close(),
    });
    super(link, server.options, () => {
      admission.stop();
      over();
    });
    this.connection = new DubboConnection(link, "provider", server.options, this);
    this.#server = server;
    this.#admission = admission;
  }

  protected get mayStart(): boolean {
    return this.#admission.verdict !== undefined;
  }

  start(refused?: RpcError): void {
    this.connection.start();
    if (!refused) return;
    if (refused.code === "limit_exceeded") {
      this.#server.logRefusal({ peer: this.link.remoteAddress, accepts: this.options.accepts });
    }
    this.destroy();
  }

  /** A Dunnart consumer then hangs up after its last reply. Java does not, so its connection closes once it is quiet. */
  goAway(): void {
    if (this.#farewell !== "unsent") return;
    this.#farewell = "sent";
    this.connection.sendReadOnly();
    this.connection.liveness!.probe().then(() => {
      this.#farewell = "heard";
      this.#awaitQuiet();
    }, ignore);
  }

  greetedWith(reading: number): void {
    if (this.#readsClock) return;
    this.#readsClock = true;
    this.connection.sendClockQuestion();
    this.clockOffered(reading, this.connection.readAt);
  }

  event(name: string, { high, low }: F.FrameId): void {
    if (name === CLOCK && this.#readsClock) return this.clockRead(low >>> 0, high === ANSWER);
    const running = name === CANCEL && high === 0 && this.find(low);
    if (running && running.twoWay) this.cancel(running, new RpcError("cancelled", "The caller cancelled the call"));
  }

  oversized(header: F.Frame): void {
    const { flags, high, low, length } = header;
    if (this.#callbacks && !(flags & F.REQUEST)) return this.#callbacks.oversized(header);
    const caller = { high, low, twoWay: (flags & F.TWO_WAY) !== 0 };
    this.#report(caller, refusal("too_large", tooLarge(length, this.options.payload)));
  }

  frame(frame: F.Frame): void {
    const { flags, high, low } = frame;
    if (!(flags & F.REQUEST)) {
      if (this.#callbacks) return this.#callbacks.frame(frame);
      throw new Error("the consumer sent a reply to a call that was never made");
    }
    const twoWay = (flags & F.TWO_WAY) !== 0;
    let request: Request;
    try {
      this.checkRoom(frame.length);
      request = readRequest(frame, this.options);
    } catch (error) {
      return this.#report({ high, low, twoWay }, asRefusal(error));
    }
    const { attachments, memory } = request;
    // Java sends its timeout with a one-way call too, though nobody waits for that.
    const timeout = twoWay && Number(attachments.countdown ?? attachments.timeout) || 0;
    const key = high === 0 && low > 0 && !this.find(low) ? low : --this.#lastSpareKey;
    this.add({
      high,
      low,
      twoWay,
      key,
      timeout,
      memory,
      request,
      call: undefined,
      wanted: true,
      arrivedAt: 0,
      sentAt: 0,
    });
    this.#admission.begin(attachments);
  }

  override ended(cause: RpcError): void {
    this.#closeOnceQuiet.stop();
    super.ended(cause);
    this.#callbacks?.ended(cause);
  }

  protected run(running: Running): void {
    const { request } = running;
    const { peer, error } = this.#admission.verdict!;
    if (error) return this.#end(running, error);
    let route: Route, call: Call;
    try {
      route = this.#server.routes.find(request.target);
      call = running.call = new Call(route.method.service, route.method.descriptor, argumentsOf(request, route));
      call.sent = request.attachments.rest;
      if (call.method.callbacks) {
        this.#callbacks ??= new CallbackProxies(this.connection, this.link.remoteAddress, this.options);
        this.#callbacks.attach(call, running.timeout);
      }
    } catch (error) {
      return this.#end(running, asRefusal(error));
    }
    call.peer = peer;
    this.prepare(running, call);
    route.method.invoke(call).then((value) => this.#reply(running, route, value), (error) => this.#end(running, error));
  }

  protected override remove(running: Running, error?: RpcError): void {
    super.remove(running, error);
    if (!this.isIdle) return;
    this.#lastSpareKey = 0;
    if (this.#farewell === "heard") this.#awaitQuiet();
  }

  #reply(running: Running, route: Route, value: unknown): void {
    if (running.wanted && running.twoWay) {
      try {
        this.connection.checkRoomToWait();
        const body = writeResult(running.call!, route.signature.returns, value, running.request, this.options);
        this.connection.sendResult(running, body);
      } catch (error) {
        return this.#end(running, error as RpcError);
      }
    }
    this.remove(running);
  }

  #end(running: Running, error: RpcError): void {
    if (running.wanted) {
      if (!this.connection.writable) return this.connection.whenWritable(() => this.#end(running, error));
      this.#report(running, error, running);
    }
    this.remove(running, error);
  }

  #report(caller: Caller, error: RpcError, running?: Running): void {
    if (!caller.twoWay) return this.warnOneway(error);
    const body = writeError(error, running?.request, this.options, running?.call);
    this.connection.sendError(caller, statusFor(error, running?.request, running?.call), body);
  }

  #awaitQuiet(): void {
    if (!this.connection.ended) this.#closeOnceQuiet.start();
  }
}
