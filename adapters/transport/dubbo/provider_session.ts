import { Call } from "../../../src/invoker/call.ts";
import type { Peer } from "../../../src/invoker/invocation.ts";
import type { Dispatcher, ServerOptions } from "../../../src/ports/protocol.ts";
import type { Link } from "../../../src/ports/transport.ts";
import { refusal, RpcError } from "../../../src/service/error.ts";
import { messageOf } from "../../../src/util/text.ts";
import { now, type Timer } from "../../../src/util/time.ts";
import { mostHeld } from "../../../src/wire/native/connection.ts";
import { tooLarge } from "../../../src/wire/native/frame.ts";
import { Pacer } from "../../../src/wire/kit/pacer.ts";
import { Admission } from "./admission.ts";
import { CallTable } from "../../../src/wire/kit/call_table.ts";
import { CANCEL, Connection, FOR_GOOD, READ_ONLY, type Session } from "./connection.ts";
import * as F from "./frame.ts";
import { statusFor, writeError, writeResult } from "./reply.ts";
import { argumentsOf, readRequest, type Request } from "./request.ts";
import type { Route, Routes } from "../../java/calls/routes.ts";

/** The id of the heartbeat that follows the read-only event. */
const FAREWELL = 1;
/** Java threads that chose this provider before they heard the read-only event get this long to send their calls. */
const QUIET = 500;

/** Where a reply goes. */
interface Caller extends F.FrameId {
  readonly twoWay: boolean;
}

interface Running extends Caller {
  /** Its place among the running calls: the id, if that is small and not in use. */
  readonly key: number;
  readonly request: Request;
  call: Call | undefined;
  /** False once nobody is waiting for the reply. */
  wanted: boolean;
}

/** The provider's end of one connection. */
export class ProviderSession implements Session {
  readonly #connection: Connection;
  readonly #pacer: Pacer;
  readonly #link: Link;
  readonly #options: ServerOptions;
  readonly #routes: Routes;
  readonly #admission: Admission;
  readonly #over: () => void;
  readonly #running = new CallTable<Running>();
  #lastSpareKey = 0;
  #held = 0;
  #warnedAt = -Infinity;
  #linkClosed = false;
  /** `heard` once the consumer has answered the heartbeat sent after the read-only event. */
  #farewell: "unsent" | "sent" | "heard" = "unsent";
  #quietTimer: Timer | undefined;

  /** `over` is called once the link has closed and no call is running. */
  constructor(link: Link, options: ServerOptions, dispatcher: Dispatcher, routes: Routes, over: () => void) {
    this.#connection = new Connection(link, options, this);
    this.#admission = new Admission(link, dispatcher, options.handshakeTimeout, () => this.#connection.close());
    this.#pacer = new Pacer(this.#connection);
    this.#link = link;
    this.#options = options;
    this.#routes = routes;
    this.#over = () => {
      this.#admission.stop();
      over();
    };
  }

  /** A Dunnart consumer then hangs up after its last reply. Java does not, so its connection closes once it is quiet. */
  goAway(): void {
    if (this.#farewell !== "unsent") return;
    this.#farewell = "sent";
    this.#connection.announce(READ_ONLY, FOR_GOOD);
    this.#connection.probe(FAREWELL);
  }

  destroy(): void {
    const error = new RpcError("unavailable", "the provider stopped");
    this.#connection.destroy(error);
    for (const running of this.#running.entries.values()) this.#cancel(running, error);
    this.#running.entries.clear();
    if (this.#linkClosed) this.#over();
  }

  probed({ low }: F.FrameId): void {
    if (low !== FAREWELL || this.#farewell !== "sent") return;
    this.#farewell = "heard";
    this.#awaitQuiet();
  }

  event(name: string, { high, low }: F.FrameId): void {
    const running = name === CANCEL && high === 0 && this.#running.entries.get(low);
    if (running && running.twoWay) this.#cancel(running, new RpcError("cancelled", "The caller cancelled the call"));
  }

  /** A consumer that does not read its replies is not read from, so nothing piles up for it. */
  congested(congested: boolean): void {
    if (congested) this.#link.pause();
    else this.#link.resume();
  }

  oversized({ flags, high, low, length }: F.Frame): void {
    const caller = { high, low, twoWay: (flags & F.TWO_WAY) !== 0 };
    this.#report(caller, refusal("too_large", tooLarge(length, this.#options.payload)));
  }

  frame(frame: F.Frame): void {
    const { flags, high, low } = frame;
    if (!(flags & F.REQUEST)) throw new Error("the consumer sent a reply to a call that was never made");
    const twoWay = (flags & F.TWO_WAY) !== 0;
    let request: Request;
    try {
      this.#checkRoom();
      request = readRequest(frame, this.#options);
    } catch (error) {
      return this.#report({ high, low, twoWay }, refuse(error));
    }
    const key = high === 0 && low > 0 && !this.#running.entries.has(low) ? low : --this.#lastSpareKey;
    const running: Running = { high, low, twoWay, key, request, call: undefined, wanted: true };
    this.#running.entries.set(key, running);
    this.#held += request.memory;
    const { peer } = this.#admission;
    if (peer && this.#pacer.take()) return this.#start(running, peer);
    if (peer) return this.#enqueue(running, peer);
    this.#admission.admit(request.attachments).then(
      (peer) => this.#enqueue(running, peer),
      (error) => this.#end(running, error),
    );
  }

  ended(cause: RpcError): void {
    clearTimeout(this.#quietTimer);
    if (cause.code !== "unavailable") {
      this.#options.log.info("Closed a connection", { peer: this.#link.remoteAddress, reason: cause.message });
    }
    for (const running of this.#running.entries.values()) {
      if (running.twoWay) this.#cancel(running, new RpcError("cancelled", "The caller disconnected"));
    }
  }

  linkClosed(): void {
    this.#linkClosed = true;
    if (this.#running.entries.size === 0) this.#over();
  }

  #checkRoom(): void {
    const { maxCalls } = this.#options;
    if (this.#running.entries.size >= maxCalls) {
      throw refusal("limit_exceeded", `The connection has ${maxCalls} calls running: raise maxCalls`);
    }
    const most = mostHeld(this.#options);
    if (this.#held > most) {
      const advice = "send fewer at once, or raise payload";
      throw refusal("limit_exceeded", `The connection's running calls hold over ${most} bytes: ${advice}`);
    }
  }

  #enqueue(running: Running, peer: Peer): void {
    this.#pacer.wait(() => running.wanted ? this.#start(running, peer) : this.#end(running));
  }

  #start(running: Running, peer: Peer): void {
    const { request } = running;
    let route: Route, call: Call;
    try {
      route = this.#routes.find(request.target);
      call = running.call = new Call(route.method.service, route.method.descriptor, argumentsOf(request, route));
    } catch (error) {
      return this.#end(running, refuse(error));
    }
    const { rest, countdown, timeout } = request.attachments;
    const allowed = Number(countdown ?? timeout);
    call.peer = peer;
    call.pacer = this.#pacer;
    call.sent = rest;
    // Java sends its timeout with a one-way call too, though nobody waits for that.
    if (allowed > 0 && running.twoWay) call.expiresAt = now() + allowed;
    route.method.invoke(call).then((value) => this.#reply(running, route, value), (error) => this.#end(running, error));
  }

  #cancel(running: Running, reason: RpcError): void {
    running.wanted = false;
    running.call?.cancel(reason);
  }

  #reply(running: Running, route: Route, value: unknown): void {
    const connection = this.#connection;
    if (running.wanted && running.twoWay) {
      try {
        const most = mostHeld(this.#options);
        if (this.#link.backlog > most) {
          const advice = "ask for less at once, or raise payload";
          throw new RpcError("limit_exceeded", `Over ${most} bytes wait to be read: ${advice}`);
        }
        const body = writeResult(running.call!, route.signature.returns, value, running.request, this.#options);
        connection.send(F.HESSIAN2, F.OK, running.high, running.low, body);
      } catch (error) {
        return this.#end(running, error as RpcError);
      }
    }
    this.#end(running);
  }

  #end(running: Running, error?: RpcError): void {
    if (error && running.wanted) {
      if (!this.#connection.writable) return this.#connection.whenWritable(() => this.#end(running, error));
      this.#report(running, error, running);
    }
    running.call?.finish(error);
    this.#held -= running.request.memory;
    if (!this.#running.delete(running.key) || this.#running.entries.size > 0) return;
    this.#lastSpareKey = 0;
    if (this.#linkClosed) this.#over();
    else if (this.#farewell === "heard") this.#awaitQuiet();
  }

  #report({ high, low, twoWay }: Caller, error: RpcError, running?: Running): void {
    if (twoWay) {
      const body = writeError(error, running?.request, this.#options, running?.call);
      this.#connection.send(F.HESSIAN2, statusFor(error, running?.request, running?.call), high, low, body);
    } else if (now() - this.#warnedAt >= 1000) {
      // Nobody else hears of it. At most one line a second, so that a caller cannot flood the log.
      this.#warnedAt = now();
      this.#options.log.warn("A one-way call failed", { peer: this.#link.remoteAddress, code: error.code, error });
    }
  }

  #awaitQuiet(): void {
    clearTimeout(this.#quietTimer);
    if (this.#connection.ended) return;
    this.#quietTimer = setTimeout(() => {
      if (this.#link.backlog > 0) this.#awaitQuiet();
      else if (this.#running.entries.size === 0) this.#connection.close();
    }, QUIET);
  }
}

function refuse(error: unknown): RpcError {
  if (error instanceof RpcError) return error.neverRan ? error : refusal(error.code, error.message);
  return refusal("serialization", `Cannot decode the request: ${messageOf(error)}`);
}
