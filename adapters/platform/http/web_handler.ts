import type { HttpHandler, HttpRequest } from "./exchange.ts";

export type WebHandler = (request: Request, from: HttpRequest) => Response | Promise<Response>;

/** The most bytes in a body that such a handler reads. */
const MAX_BODY = 64 * 1024;
/** The headers that the connection writes, whatever the handler gave. */
const OWN_HEADERS = new Set(["connection", "content-length", "date", "keep-alive", "transfer-encoding"]);

/** Lets a handler of the standard `Request` and `Response` serve on our listener. */
export function fromWebHandler(handle: WebHandler): HttpHandler {
  return async (from) => {
    const { method, url } = from;
    const abort = new AbortController();
    from.onGone = () => abort.abort();
    const body = method === "GET" || method === "HEAD" ? null : bodyOf(from);
    const init = { method, headers: [...from.headers], body, signal: abort.signal, duplex: "half" };
    const response = await handle(new Request(url, init), from);
    const headers = [...response.headers].filter(([name]) => !OWN_HEADERS.has(name));
    return { status: response.status, headers, body: new Uint8Array(await response.arrayBuffer()) };
  };
}

function bodyOf(request: HttpRequest): ReadableStream<Uint8Array> {
  let size = 0;
  return new ReadableStream({
    async pull(controller) {
      await request.readBody((piece, isLent) => {
        if ((size += piece.length) > MAX_BODY) throw new Error(`The body is larger than ${MAX_BODY} bytes`);
        controller.enqueue(isLent ? new Uint8Array(piece) : piece);
      });
      controller.close();
    },
  }, { highWaterMark: 0 });
}
