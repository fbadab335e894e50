import type { ServerResponse } from "node:http";
import type { Bootstrap } from "../../src/bootstrap/bootstrap.ts";
import { CLOSING_HEADER, VERSION_HEADER } from "../transport/http/headers.ts";
import { bodyOf, discardBody, type ParsedBody } from "./body.ts";
import { Mount, type MountOptions, type NodeRequest } from "./mount.ts";

/** Fastify wraps the request and the response of node:http. */
interface FastifyReply {
  readonly raw: ServerResponse;
  getHeaders(): Record<string, string | number | string[] | undefined>;
  hijack(): void;
}

/**
 * Serves protocol `http`, as a listener of node:http, a middleware of Express or NestJS, or a hook of Fastify. It starts
 * the application if need be. A request outside its path goes to `next`, or gets 404 if there is none.
 */
export function requestListener(
  app: Bootstrap,
  options: MountOptions = {},
): (request: object, response: object, next?: () => void) => void {
  const mount = new Mount(app, "requests", options);

  async function serve(incoming: NodeRequest, parsed: ParsedBody, outgoing: ServerResponse): Promise<Response> {
    if (!mount.covers(incoming)) return new Response("Not found", { status: 404 });
    if (app.state === "stopping" || app.state === "stopped") return stoppingRefusal();
    const gone = new AbortController();
    const onClose = (): void => gone.abort();
    if (incoming.socket.destroyed) onClose();
    outgoing.once("close", onClose);
    const body = incoming.method === "GET" || incoming.method === "HEAD" ? null : bodyOf(incoming, parsed);
    const init = { body, signal: gone.signal, duplex: "half" };
    const response = await mount.respond(incoming, init, { incoming, outgoing });
    outgoing.off("close", onClose);
    return response;
  }

  return function dunnartRequests(request, response, next) {
    const isFastify = "hijack" in response;
    const incoming = (isFastify ? (request as { raw: object }).raw : request) as NodeRequest;
    if (next && !mount.covers(incoming)) return next();
    const outgoing = isFastify ? takeFromFastify(response as FastifyReply) : response as ServerResponse;
    serve(incoming, request, outgoing)
      .then((answer) => send(answer, outgoing))
      .then(() => discardBody(incoming), (error) => outgoing.destroy(error));
  };
}

function takeFromFastify(reply: FastifyReply): ServerResponse {
  // Fastify sends the headers of its earlier hooks only with a reply of its own.
  for (const [name, value] of Object.entries(reply.getHeaders())) {
    if (value !== undefined) reply.raw.setHeader(name, value);
  }
  reply.hijack();
  return reply.raw;
}

/** Says that nothing ran, so that a consumer sends even a call that is not idempotent to another provider. */
function stoppingRefusal(): Response {
  const record = { status: "503", code: "unavailable", message: "the provider is stopping", neverRan: true };
  return Response.json(record, { status: 503, headers: { [VERSION_HEADER]: "1", [CLOSING_HEADER]: "1" } });
}

async function send(response: Response, outgoing: ServerResponse): Promise<void> {
  const body = new Uint8Array(await response.arrayBuffer());
  // One of the host's middlewares, such as a timeout, may have answered meanwhile.
  if (outgoing.headersSent) return;
  for (const [name, value] of response.headers) {
    const addsToHosts = name === "set-cookie" || name === "vary";
    outgoing.setHeader(name, addsToHosts ? [outgoing.getHeader(name) ?? [], value].flat().map(String) : value);
  }
  outgoing.statusCode = response.status;
  outgoing.end(body);
}
