import { RpcError } from "../../../mod.ts";
import {
  type Call,
  type Dispatcher,
  type ExportedMethod,
  refusal,
  type Server,
  type ServerOptions,
  type Transport,
} from "../../../src/adapter.ts";
import { ignore, now, Tally, throttledWarning } from "../../util.ts";
import type { HttpHandler, HttpResponse } from "../../platform/http/exchange.ts";
import { loadJsonForms } from "../../platform/http/json_form.ts";
import { openListener } from "../../platform/http/listener.ts";
import { Answer, type Outcome } from "./answer.ts";
import { ServerClock, type Timing } from "./clock.ts";
import * as H from "./headers.ts";
import { RequestMemory } from "./memory.ts";
import { type IncomingRequest, keepAlive, serveMounted } from "./mounted.ts";
import { findMethods, headerText, type ReadCall, readCborCall, readJsonCall, routeOf } from "./request.ts";
import { Responder } from "./response.ts";
import { CallList } from "./call_list.ts";
import { Screen } from "./screen.ts";

/** A request younger than this, in ms, starts without a check that its caller is still connected. */
const FRESH = 250;

/** `respond` serves a request that came over another version of HTTP. */
export async function serve(
  options: ServerOptions,
  dispatcher: Dispatcher,
  transport?: Transport,
): Promise<Server & { respond: HttpHandler }> {
  const handler = new Handler(options, dispatcher);
  const respond = (request: IncomingRequest): Promise<HttpResponse> => handler.respond(request);
  const listener = options.listen ? await openListener(options, respond, transport) : undefined;
  return {
    port: listener?.port,
    respond,
    async drain() {
      handler.stopping = true;
      await listener?.drain();
      await handler.idle();
    },
    async close() {
      handler.close();
      await listener?.close();
    },
    fetch: (request, hostArguments) => serveMounted(request, hostArguments, respond),
  };
}

/** Turns requests into calls. Requests share only counters, since a Worker lets them share no timer or promise. */
class Handler {
  stopping = false;
  readonly #options: ServerOptions;
  readonly #dispatcher: Dispatcher;
  readonly #busy = new Tally();
  readonly #running = new CallList();
  readonly #clock = new ServerClock();
  readonly #screen: Screen;
  readonly #reportOneway;
  #closed = false;

  constructor(options: ServerOptions, dispatcher: Dispatcher) {
    this.#options = options;
    this.#dispatcher = dispatcher;
    this.#screen = new Screen(options);
    this.#reportOneway = throttledWarning(options.log, "A one-way call failed");
  }

  idle(): Promise<void> {
    return this.#closed ? Promise.resolve() : this.#busy.idle();
  }

  close(): void {
    this.stopping = this.#closed = true;
    this.#running.cancelAll(new RpcError("unavailable", "the provider stopped"));
  }

  async respond(request: IncomingRequest): Promise<HttpResponse> {
    const type = H.mediaType(request.headers.get("content-type"));
    const cbor = type === H.CBOR_TYPE && this.#options.serialization !== "json";
    const memory = new RequestMemory(this.#options, request);
    const responder = new Responder(this.#options, cbor, memory, request.headers);
    let response: HttpResponse;
    try {
      response = this.#screen.answer(request, responder, cbor || type === H.JSON_TYPE) ??
        await this.#accept(request, responder, memory);
    } catch (error) {
      // The handler has not begun, so every error here is a refusal.
      if (!(error instanceof RpcError)) this.#options.log.debug("Could not read a request", { error });
      const { code, message } = error instanceof RpcError
        ? error
        : refusal("invalid_argument", "The body was cut short");
      response = responder.failure(refusal(code, message));
    }
    if (this.stopping) response.headers.push([H.CLOSING_HEADER, "1"]);
    if (request.headers.has(H.VERSION_HEADER)) response.headers.push([H.CLOCK_HEADER, this.#clock.reading()]);
    return response;
  }

  async #accept(request: IncomingRequest, responder: Responder, memory: RequestMemory): Promise<HttpResponse> {
    const { path, maxCalls } = this.#options;
    const { headers } = request;
    const route = routeOf(request.url.pathname, path);
    const hello = route[0] === H.HELLO[0] && route[1] === H.HELLO[1];
    if (this.#closed || (hello && this.stopping)) throw refusal("unavailable", "the provider is stopping");
    if (!hello && this.#busy.count >= maxCalls) {
      throw refusal("limit_exceeded", `The provider has ${maxCalls} calls running over http: raise maxCalls`);
    }
    const time = now();
    const timing = this.#clock.timingOf(headers, time);
    let hasBegun = false;
    this.#busy.enter();
    try {
      const { address, certificate } = request;
      const application = headerText(headers, H.APPLICATION_HEADER)?.slice(0, 256);
      const facts = { protocol: "http", address, certificate, application, headers, response: responder.added };
      // First, so that a stranger can neither send a large body nor learn what is on offer.
      const peer = this.#dispatcher.admitAtOnce?.(facts) ??
        await this.#dispatcher.admit(facts, headerText(headers, "authorization")?.replace(/^bearer /i, ""));
      if (hello) return responder.empty(200);
      const methods = findMethods(this.#dispatcher, headers, route);
      for (const { descriptor } of methods) {
        const loading = loadJsonForms(descriptor);
        if (loading) await loading;
      }
      const reading = this.#read(methods, request, responder.cbor, memory);
      const { method, call, size } = reading instanceof Promise ? await reading : reading;
      memory.hold(size);
      call.peer = peer;
      const fromDunnart = headers.has(H.VERSION_HEADER);
      const oneway = fromDunnart ? headers.has(H.ONEWAY_HEADER) : call.method.kind === "oneway";
      // Our own consumers wait for the 202, but a script may send a one-way call and hang up.
      if (fromDunnart || !oneway) {
        const age = timing.age ?? time - (request.sentAfter ?? -Infinity);
        if (age >= FRESH) await request.checkPresence?.();
        checkCallerWaits(call, timing, request);
      }
      if (this.#closed) throw refusal("unavailable", "the provider is stopping");
      hasBegun = true;
      if (oneway) return this.#runOneway(method, call, request, memory, responder);
      const answer = new Answer(call, request, responder);
      this.#run(method, call, memory, answer);
      return await answer.response;
    } finally {
      if (!hasBegun) this.#release(memory);
    }
  }

  /** The body is in no variable of `#accept`, where it would stay alive, and uncounted, for as long as the handler runs. */
  #read(
    methods: ExportedMethod[],
    { headers }: IncomingRequest,
    cbor: boolean,
    memory: RequestMemory,
  ): ReadCall | Promise<ReadCall> {
    const { payload, maxDepth } = this.#options;
    const read = cbor ? readCborCall : readJsonCall;
    const body = memory.bodyAtHand(payload);
    if (body) return read(methods, body, maxDepth, headers);
    return memory.readBody(payload).then((gathered) => read(methods, gathered, maxDepth, headers));
  }

  #runOneway(
    method: ExportedMethod,
    call: Call,
    { address, hostArguments = [] }: IncomingRequest,
    memory: RequestMemory,
    responder: Responder,
  ): HttpResponse {
    call.expiresAt = Infinity;
    const fail = (error: RpcError): void => this.#reportOneway(error.code, { peer: address, code: error.code, error });
    keepAlive(this.#run(method, call, memory, { succeed: ignore, fail }), hostArguments);
    return responder.empty(202);
  }

  /** A handler may outlive its response, and counts until it ends. This never rejects. */
  async #run(method: ExportedMethod, call: Call, memory: RequestMemory, outcome: Outcome): Promise<void> {
    const place = this.#running.add(call);
    let answering;
    try {
      const value = await method.invoke(call);
      call.finish();
      answering = outcome.succeed(value);
    } catch (error) {
      call.finish(error);
      answering = outcome.fail(error as RpcError);
    } finally {
      this.#running.remove(place);
      if (answering instanceof Promise) await answering.catch(ignore);
      this.#release(memory);
    }
  }

  #release(memory: RequestMemory): void {
    memory.release();
    this.#busy.leave();
  }
}

/** Gives the call its deadline. Throws, as never run, if that has passed or the caller has hung up. */
function checkCallerWaits(call: Call, timing: Timing, request: IncomingRequest): void {
  call.expiresAt = timing.expiresAt;
  call.allowed = timing.allowed;
  if (request.gone) throw refusal("cancelled", "The caller disconnected");
  call.checkStillWanted();
}
