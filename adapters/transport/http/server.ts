import type { Call } from "../../../src/invoker/call.ts";
import type { Dispatcher, ExportedMethod, Server, ServerOptions } from "../../../src/ports/protocol.ts";
import { refusal, RpcError } from "../../../src/service/error.ts";
import { Tally } from "../../../src/util/tally.ts";
import { now } from "../../../src/util/time.ts";
import type { HttpClient } from "../../platform/http/connection.ts";
import { listenHttp } from "../../platform/http/listener.ts";
import { tokensOf } from "../../platform/http/message.ts";
import { isOriginAllowed } from "../../platform/origins.ts";
import { refusalLog } from "../../platform/sockets/refusals.ts";
import { checkSize, readBody } from "./bytes.ts";
import * as H from "./headers.ts";
import { keepAlive, mountedAddress } from "./mounted.ts";
import { deadlineOf, findMethods, headerText, readCall, routeOf } from "./request.ts";
import { Responder } from "./response.ts";

/** The bytes that the bodies and arguments of all running calls may take: this many payloads, and no less than `LEAST_HELD`. */
const HELD_PAYLOADS = 32;
const LEAST_HELD = 256 * 2 ** 20;
/** Bodies up to this size are let in even then, so that large ones cannot lock out all others. */
const SMALL_BODY = 16 * 1024;

interface Caller extends HttpClient {
  /** Present when the request came through someone else's server. */
  readonly hostArguments?: readonly unknown[];
}

export async function serve(options: ServerOptions, dispatcher: Dispatcher): Promise<Server> {
  const handler = new Handler(options, dispatcher);
  const listener = options.listen
    ? await listenHttp(options, (request, from) => handler.respond(request, from))
    : undefined;
  return {
    port: listener?.port,
    async drain() {
      handler.stopping = true;
      await listener?.drain();
      await handler.idle();
    },
    async close() {
      handler.close();
      await listener?.close();
    },
    fetch: (request, hostArguments) =>
      handler.respond(request, { address: mountedAddress(request, hostArguments), hostArguments }),
  };
}

/** Turns requests into calls. Requests share only counters, since a Worker lets them share no timer or promise. */
class Handler {
  stopping = false;
  readonly #options: ServerOptions;
  readonly #dispatcher: Dispatcher;
  readonly #busy = new Tally();
  readonly #calls = new Set<Call>();
  readonly #reportOrigin;
  readonly #reportOneway;
  #held = 0;
  #closed = false;

  constructor(options: ServerOptions, dispatcher: Dispatcher) {
    this.#options = options;
    this.#dispatcher = dispatcher;
    this.#reportOrigin = refusalLog(options.log, "Refused a request from an origin that is not in allowedOrigins");
    this.#reportOneway = refusalLog(options.log, "A one-way call failed");
  }

  idle(): Promise<void> {
    return this.#closed ? Promise.resolve() : this.#busy.idle();
  }

  close(): void {
    this.stopping = this.#closed = true;
    for (const call of this.#calls) call.cancel(new RpcError("unavailable", "the provider stopped"));
  }

  async respond(request: Request, caller: Caller): Promise<Response> {
    const type = H.mediaType(request.headers.get("content-type"));
    const cbor = type === H.CBOR_TYPE && this.#options.serialization !== "json";
    const responder = new Responder(this.#options, cbor);
    let response: Response;
    try {
      response = this.#screen(request, caller, responder, cbor || type === H.JSON_TYPE) ??
        await this.#accept(request, caller, responder);
    } catch (error) {
      // Whatever is thrown here comes before the handler.
      if (!(error instanceof RpcError)) this.#options.log.debug("Could not read a request", { error });
      const { code, message } = error instanceof RpcError
        ? error
        : refusal("invalid_argument", "The body was cut short");
      response = responder.failure(refusal(code, message));
    }
    if (this.stopping) response.headers.set(H.CLOSING_HEADER, "1");
    return response;
  }

  /** The response to a request that is no call: a preflight, or one to turn away on sight. */
  #screen(request: Request, caller: Caller, responder: Responder, readable: boolean): Response | undefined {
    const { allowedOrigins, ssl, serialization } = this.#options;
    const { headers, method } = request;
    const url = new URL(request.url);
    const refuse = (status: number, message: string): Response =>
      responder.failure(refusal(status === 403 ? "unauthorized" : "invalid_argument", message), undefined, status);
    const origin = headers.get("origin");
    responder.headers.push(["vary", "origin"]);
    if (!isOriginAllowed(origin, url, caller.address, allowedOrigins)) {
      // A page is not told why it was refused, so only this log can show the cause.
      this.#reportOrigin({ peer: caller.address, origin: origin?.slice(0, 200) });
      return refuse(403, "This origin is not in the protocol's allowedOrigins");
    }
    if (origin) responder.headers.push(["access-control-allow-origin", origin], ["access-control-expose-headers", "*"]);
    if (caller.hostArguments && ssl && (ssl.serverTrustCertCollectionPath || url.protocol !== "https:")) {
      return refuse(403, "A mounted provider cannot enforce sslEnabled");
    }
    if (method !== "POST") responder.headers.push(["allow", "POST, OPTIONS"]);
    if (method === "OPTIONS") {
      if (origin) responder.headers.push(...preflight(headers));
      return responder.empty(204);
    }
    if (method !== "POST") return refuse(405, `Calls go to POST ${this.#options.path}/<service>/<method>`);
    // No page can send either type to another site without a preflight, so a form cannot make a call.
    if (!readable) {
      return refuse(415, `Set Content-Type to ${H.JSON_TYPE}${serialization === "json" ? "" : ` or ${H.CBOR_TYPE}`}`);
    }
    if (tokensOf(headers.get("content-encoding")).some((coding) => coding !== "identity")) {
      responder.headers.push(["accept-encoding", "identity"]);
      return refuse(415, "Send the body uncompressed");
    }
  }

  async #accept(request: Request, caller: Caller, responder: Responder): Promise<Response> {
    const { path, payload, maxDepth, maxCalls } = this.#options;
    const { headers } = request;
    const route = routeOf(new URL(request.url).pathname, path);
    const hello = route[0] === H.HELLO[0] && route[1] === H.HELLO[1];
    if (this.#closed || (hello && this.stopping)) throw refusal("unavailable", "the provider is stopping");
    if (!hello && this.#busy.count >= maxCalls) {
      throw refusal("limit_exceeded", `The provider has ${maxCalls} calls running over http: raise maxCalls`);
    }
    const expiresAt = deadlineOf(headers);
    let held = 0;
    let running: Promise<unknown> | undefined;
    this.#busy.enter();
    try {
      const { address, certificate } = caller;
      const application = headerText(headers, H.APPLICATION_HEADER)?.slice(0, 256);
      const credentials = headerText(headers, "authorization")?.replace(/^bearer /i, "");
      // First, so that a stranger can neither send a large body nor learn what is on offer.
      const peer = await this.#dispatcher.admit({ protocol: "http", address, certificate, application }, credentials);
      if (hello) return responder.empty(200);
      const methods = findMethods(this.#dispatcher, headers, route);
      const hold = (size: number): void => {
        this.#held += size - held;
        held = size;
        const limit = Math.max(LEAST_HELD, HELD_PAYLOADS * payload);
        if (size <= SMALL_BODY || this.#held <= limit) return;
        throw refusal("limit_exceeded", `Running calls hold over ${limit} bytes: send fewer large ones at once`);
      };
      const body = await readBody(request, (size, read) => {
        checkSize("request", size, payload);
        if (read) hold(size);
      });
      if (this.#closed) throw refusal("unavailable", "the provider is stopping");
      const [method, call, memory] = readCall(methods, headers, body, maxDepth);
      hold(memory);
      call.peer = peer;
      const oneway = headers.has(H.VERSION_HEADER) ? headers.has(H.ONEWAY_HEADER) : call.method.kind === "oneway";
      if (oneway) {
        running = this.#run(method, call).catch((error) => this.#reportOneway({ peer: address, error }));
        keepAlive(running, caller.hostArguments ?? []);
        return responder.empty(202);
      }
      call.expiresAt = expiresAt;
      return await new Promise<Response>((resolve) =>
        running = this.#answer(method, call, request, responder, resolve)
      );
    } finally {
      // A handler may outlive its response, and counts until it ends.
      const release = (): void => {
        this.#held -= held;
        this.#busy.leave();
      };
      if (running) running.then(release, release);
      else release();
    }
  }

  /** Responds as soon as the call ends or is cancelled. Resolves when its handler is done. */
  #answer(
    method: ExportedMethod,
    call: Call,
    { signal }: Request,
    responder: Responder,
    respond: (response: Response) => void,
  ): Promise<void> {
    let answered = false;
    const answer = (make: () => Response): void => {
      if (answered) return;
      answered = true;
      signal.removeEventListener("abort", gone);
      respond(make());
    };
    // The consumer's deadline comes a moment before the provider's copy of it.
    const gone = (): void =>
      call.expiresAt - now() < 5 ? call.expire() : call.cancel(new RpcError("cancelled", "The caller disconnected"));
    const fail = (error: RpcError): void => answer(() => responder.failure(error, call));
    call.onCancel(fail);
    call.watchDeadline();
    signal.addEventListener("abort", gone);
    if (signal.aborted) gone();
    return this.#run(method, call).then((value) => answer(() => responder.result(value, call)), fail);
  }

  async #run(method: ExportedMethod, call: Call): Promise<unknown> {
    this.#calls.add(call);
    try {
      return await method.invoke(call);
    } catch (error) {
      call.finish(error);
      throw error;
    } finally {
      call.finish();
      this.#calls.delete(call);
    }
  }
}

function preflight(headers: Headers): H.HeaderList {
  return [
    ["access-control-allow-methods", "POST"],
    // Any header may be an attachment.
    ["access-control-allow-headers", headers.get("access-control-request-headers") ?? "content-type"],
    ["access-control-allow-private-network", "true"],
    ["access-control-max-age", "600"],
  ];
}
