import type { IncomingHttpHeaders, OutgoingHttpHeaders, ServerHttp2Stream } from "node:http2";
import type { Link } from "../../../../src/adapter.ts";
import { type HttpHandler, type HttpRequest, IncomingBody } from "../../../platform/http/exchange.ts";
import { discardRequest } from "../../../platform/http2/server.ts";

/** Serves a request that is not gRPC as the `http` protocol would over HTTP/1.1. It does not reject. */
export async function serveJson(
  stream: ServerHttp2Stream,
  given: IncomingHttpHeaders,
  { remoteAddress: address, certificate }: Link,
  respond: HttpHandler,
): Promise<void> {
  const { ":method": method = "", ":path": path, ":scheme": scheme, ":authority": host = given.host ?? "" } = given;
  const named = Object.entries(given).filter(([name]) => !name.startsWith(":"));
  const headers = new Map(named.map(([name, value]) => [name, [value].flat().join(", ")])).set("host", host);
  const body = new IncomingBody();
  const afterwards: (() => void)[] = [];
  const isGone = (): boolean => stream.destroyed || stream.closed;
  let closed = false;
  try {
    const request: HttpRequest = {
      method,
      url: new URL(`${scheme}://${host}${path}`),
      headers,
      address,
      certificate,
      get gone() {
        return isGone();
      },
      onGone: undefined,
      readBody(take) {
        const reading = body.read(take);
        stream.on("data", (piece: Uint8Array) => body.add(new Uint8Array(piece)));
        stream.on("end", () => stream.aborted ? body.cutShort() : body.end());
        return reading;
      },
      afterResponse: (callback) => closed ? callback() : void afterwards.push(callback),
    };
    stream.on("close", () => {
      closed = true;
      body.cutShort();
      request.onGone?.();
      for (const callback of afterwards) callback();
    });
    const response = await respond(request);
    if (isGone()) return;
    const head: OutgoingHttpHeaders = { ":status": response.status };
    for (const [name, value] of response.headers) {
      const key = name.toLowerCase();
      if (key !== "connection") head[key] = key in head ? [head[key], value].flat() as string[] : value;
    }
    stream.respond(head);
    if (stream.writable) stream.end(response.body);
  } catch {
    // The target is not a URL, or the response has a header that HTTP/2 forbids.
    if (!isGone() && !stream.headersSent) stream.respond({ ":status": 400 }, { endStream: true });
  }
  if (!stream.readableEnded) discardRequest(stream);
}
