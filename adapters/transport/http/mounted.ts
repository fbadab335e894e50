import { hostPort } from "../../util.ts";
import type { HttpRequest, HttpResponse } from "../../platform/http/exchange.ts";
import { readPieces } from "./bytes.ts";

/** A request from our own listener, or from someone else's server. */
export interface IncomingRequest extends HttpRequest {
  /** That server's other arguments. */
  readonly hostArguments?: readonly unknown[];
}

/** Serves a request that someone else's server received. */
export async function serveMounted(
  request: Request,
  hostArguments: readonly unknown[],
  handle: (request: IncomingRequest) => Promise<HttpResponse>,
): Promise<Response> {
  const { method, signal } = request;
  const incoming: IncomingRequest = {
    method,
    url: new URL(request.url),
    headers: new Map(request.headers),
    address: mountedAddress(request, hostArguments),
    hostArguments,
    get gone() {
      return signal.aborted;
    },
    onGone: undefined,
    readBody: (take) => readPieces(request, take),
    afterResponse: watchNodeResponse(hostArguments),
  };
  const gone = (): void => incoming.onGone?.();
  signal.addEventListener("abort", gone);
  try {
    const { status, headers, body } = await handle(incoming);
    return new Response(body as BodyInit | undefined, { status, headers });
  } finally {
    signal.removeEventListener("abort", gone);
  }
}

/** The caller's `host:port`, from what Deno.serve, Bun.serve or Hono passes beside the request. */
function mountedAddress(request: Request, hostArguments: readonly unknown[]): string {
  for (const argument of hostArguments.flatMap((one) => [Object(one), Object(Object(one).server)])) {
    const { remoteAddr: deno, incoming: node } = argument;
    if (deno?.hostname) return hostPort(deno.hostname, deno.port);
    if (node?.socket?.remoteAddress) return hostPort(node.socket.remoteAddress, node.socket.remotePort);
    const bun = typeof argument.requestIP === "function" ? argument.requestIP(request) : undefined;
    if (bun?.address) return hostPort(bun.address, bun.port);
  }
  return "";
}

/** Of the servers that mount us, only node:http tells when a response has left. */
function watchNodeResponse(hostArguments: readonly unknown[]): HttpRequest["afterResponse"] {
  const response = hostArguments.map((one) => Object(one).outgoing).find((one) => typeof one?.once === "function");
  return response &&
    ((callback) => response.destroyed || response.closed ? callback() : response.once("close", callback));
}

/** A Worker is stopped once it has responded, unless its context is told of work that goes on. */
export function keepAlive(work: Promise<unknown>, hostArguments: readonly unknown[]): void {
  hostArguments.map(Object).findLast((argument) => typeof argument.waitUntil === "function")?.waitUntil(work);
}
