import type { IncomingHttpHeaders, ServerHttp2Stream } from "node:http2";
import { type Peer, RpcError } from "../../../../mod.ts";
import {
  type Dispatcher,
  type ExportedMethod,
  IncomingCalls,
  type Link,
  refusal,
  returnsStream,
  type ServerOptions,
} from "../../../../src/adapter.ts";
import { now, quote } from "../../../util.ts";
import { asRefusal } from "../../../java/calls/failures.ts";
import { QuietTimer } from "../../../java/calls/quiet_timer.ts";
import { headerOf, isGrpc, isProtobufGrpc } from "../../../platform/grpc/headers.ts";
import type { HttpHandler } from "../../../platform/http/exchange.ts";
import { Http2Server, type Http2ServerEvents } from "../../../platform/http2/server.ts";
import { CLOCK_HEADER } from "../shared/headers.ts";
import { RequestHead } from "./head.ts";
import { HEALTH } from "./health.ts";
import { serveJson } from "./json.ts";
import type { RequestReader } from "./request_reader.ts";
import { ServedCall } from "./served_call.ts";

/** A caller gives up at its deadline, which may come this many ms before the provider's copy of it. */
const DEADLINE_SLACK = 5;
/** A Java consumer gets at most this many periods to go quiet, since it may put off a registry's news for 5 s. */
const JAVA_PERIODS = 12;
const HEALTH_PATH = `/${HEALTH}/`;

/** What the sessions of one server share. */
export interface ServerParts {
  readonly options: ServerOptions;
  readonly dispatcher: Dispatcher;
  readonly reader: RequestReader;
  readonly respondInJson: HttpHandler;
  logRefusal(fields: Record<string, unknown>): void;
}

/** The provider's end of one HTTP/2 connection. */
export class TripleProvider extends IncomingCalls<ServedCall> implements Http2ServerEvents {
  protected readonly connection: Http2Server;
  /** Each request is authenticated by itself, since a proxy may carry many callers on one connection. */
  protected readonly mayStart = true;
  readonly #server: ServerParts;
  #readsClock = false;
  /** How many requests have named their application, as Java's consumers and ours do. */
  #dubboRequests = 0;
  #quietTimer: QuietTimer | undefined;

  constructor(link: Link, server: ServerParts, over: () => void) {
    super(link, server.options, over);
    this.connection = new Http2Server(link, server.options, this);
    this.#server = server;
  }

  start(refused?: RpcError): void {
    this.connection.start();
    if (refused?.code === "limit_exceeded") {
      this.#server.logRefusal({ peer: this.link.remoteAddress, accepts: this.options.accepts });
      return this.destroy();
    }
    this.connection.sendClockQuestion();
    // A client may have sent calls already, and could not tell a closed connection from calls that ran.
    if (refused) this.goAway();
  }

  /** Java fails the calls that it is starting when a GOAWAY comes, so its registry gets time to send it elsewhere first. */
  goAway(): void {
    // Only our own consumers tell their clock.
    const isJava = this.#dubboRequests > 0 && !this.#readsClock;
    if (!isJava || this.connection.ended) this.connection.goAway();
    else this.#quietTimer ??= this.#goAwayOnceQuiet();
  }

  override ended(cause: RpcError): void {
    this.#quietTimer?.stop();
    super.ended(cause);
  }

  clockAnswered(reading: number): void {
    if (!this.#readsClock) this.clockOffered(reading, this.connection.readAt);
    this.#readsClock = true;
    this.clockRead(reading, true);
    this.startArrived();
  }

  request(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): void {
    if (this.connection.ended) return;
    const reading = this.#readsClock ? Number(headerOf(headers, CLOCK_HEADER)) : NaN;
    if (Number.isSafeInteger(reading)) this.clockRead(reading, false);
    const type = headerOf(headers, "content-type");
    if (!isGrpc(type)) return void serveJson(stream, headers, this.link, this.#server.respondInJson);
    if (stream.destroyed) return;

    const served = new ServedCall(stream, new RequestHead(headers), this.options.payload, this.connection);
    if (served.head.application !== undefined) this.#dubboRequests++;
    try {
      checkHead(served.head, type);
      this.checkRoom(0);
    } catch (error) {
      return served.fail(error as RpcError);
    }
    const gone = (): void => this.#gone(served);
    stream.on("aborted", gone).on("close", gone);
    this.add(served);
    this.startArrived();
  }

  protected run(served: ServedCall): void {
    const isLate = served.timeout > 0 && served.sentAt + served.timeout <= this.connection.readAt;
    if (!isLate) return void this.#serve(served);
    // An overloaded provider must spend as little as it can on calls that nobody waits for.
    served.fail(refusal("timeout", "The call's deadline passed before the provider could read it"));
    this.remove(served);
  }

  protected override cancel(served: ServedCall, reason: RpcError): void {
    super.cancel(served, reason);
    served.body.abort(reason);
  }

  #goAwayOnceQuiet(): QuietTimer {
    let [counted, periods] = [this.#dubboRequests, 0];
    const isQuiet = (): boolean => {
      const before = counted;
      counted = this.#dubboRequests;
      return counted === before || ++periods === JAVA_PERIODS;
    };
    const timer = new QuietTimer(isQuiet, () => this.connection.goAway());
    timer.start();
    return timer;
  }

  /** It does not reject. */
  async #serve(served: ServedCall): Promise<void> {
    let failure: RpcError | undefined;
    let isStarted = false;
    try {
      // First, so that a stranger can neither send a large body nor learn what is on offer.
      const peer = await this.#admit(served);
      const { reader } = this.#server;
      const method = await reader.read(served, this.#find(served, peer));
      served.call!.peer = peer;
      isStarted = true;
      if (served.wanted) await this.#invoke(served, method);
    } catch (error) {
      failure = isStarted ? error as RpcError : asRefusal(error);
      if (isStarted && !served.twoWay) this.warnOneway(failure);
      served.fail(failure);
    }
    this.remove(served, failure);
    const mayStillBeRead = !isStarted || served.call!.input !== undefined;
    served.body.close(mayStillBeRead);
  }

  /** Undefined for a stranger who asks after the server's health. */
  #admit({ head, response }: ServedCall): Promise<Peer | undefined> {
    const { remoteAddress: address, certificate } = this.link;
    const facts = { protocol: "tri", address, certificate, application: head.application, headers: head, response };
    const admitted = this.#server.dispatcher.admit(facts, head.credentials);
    const isProbe = head.path.startsWith(HEALTH_PATH) && this.#server.reader.table.builtIn(HEALTH);
    return isProbe ? admitted.catch(() => undefined) : admitted;
  }

  #find({ head }: ServedCall, peer: Peer | undefined) {
    const offer = this.#server.reader.table.find(head);
    if (peer || offer.isBuiltIn) return offer;
    throw refusal("unauthorized", "The provider's authentication hook refused the call");
  }

  async #invoke(served: ServedCall, method: ExportedMethod): Promise<void> {
    const call = served.call!;
    const streams = returnsStream(call.method.kind);
    if (call.cancelled) throw call.cancelled;
    this.prepare(served, call);
    if (streams || call.input) served.endOnCancel(call);
    if (!served.twoWay) served.acknowledge();
    const value = await method.invoke(call);
    if (streams) await served.stream(value as AsyncIterable<unknown>);
    else served.succeed(value);
  }

  /** The stream has closed, which matters only if its call is still under way. */
  #gone(served: ServedCall): void {
    const { call } = served;
    const runsAnyway = !served.twoWay && call !== undefined;
    if (call?.finished || runsAnyway || !served.wanted) return;
    if (call && call.expiresAt - now() < DEADLINE_SLACK) call.expire();
    this.cancel(served, new RpcError("cancelled", "The caller cancelled the call"));
  }
}

/** Throws the refusal for a request that cannot be read, whatever it asks for. */
function checkHead({ headers, timeout, encoding = "identity" }: RequestHead, type: string | undefined): void {
  if (headers[":method"] !== "POST") throw refusal("not_found", "A gRPC request must be a POST");
  if (!isProtobufGrpc(type)) {
    throw refusal("not_found", `Cannot read ${quote(type ?? "")}: send application/grpc+proto`);
  }
  if (Number.isNaN(timeout)) throw refusal("invalid_argument", "grpc-timeout must be digits and a unit, such as 500m");
  if (encoding !== "identity" && encoding !== "gzip") {
    throw refusal("not_found", `Cannot inflate ${quote(encoding)}: use gzip (in Java, dubbo.rpc.tri.compressor)`);
  }
}
