// What both listeners do with a request of node:http.
import type { IncomingMessage } from "node:http";
import type { TLSSocket } from "node:tls";
import { type Bootstrap, hostOf } from "../../src/bootstrap/bootstrap.ts";
import { normalizePath } from "../../src/ports/address.ts";
import { type HeaderList, HttpError } from "../platform/http/message.ts";
import { readRequestLine } from "../platform/http/request_line.ts";

/** Where a listener serves. */
export interface MountOptions {
  /** Only this path and those below it are served; the rest are left to the host. @default the `contextpath` */
  path?: string;
}

/** Express takes the path that a handler is mounted under off `url`, and keeps the whole in `originalUrl`. */
export type NodeRequest = IncomingMessage & { originalUrl?: string };

/** An application, as one kind of listener serves it. */
export class Mount {
  readonly #app: Bootstrap;
  readonly #kind: "requests" | "upgrades";
  readonly #path: string | undefined;

  constructor(app: Bootstrap, kind: "requests" | "upgrades", { path, ...unknown }: MountOptions) {
    if (!hostOf(app)) throw new TypeError("A listener takes the Bootstrap to serve, as in requestListener(app)");
    for (const key in unknown) throw new TypeError(`A listener has no option "${key}": its one option is path`);
    this.#app = app;
    this.#kind = kind;
    this.#path = path === undefined ? undefined : normalizePath(path);
  }

  covers(request: NodeRequest): boolean {
    const base = this.#path ?? hostOf(this.#app).servers.mountedPath(this.#kind);
    if (base === "") return true;
    const target = targetOf(request);
    const url = target.startsWith("/") ? `http://host${target}` : target;
    return URL.canParse(url) && `${new URL(url).pathname}/`.startsWith(new URL(`http://host${base}/`).pathname);
  }

  /** Never rejects. `hostArgument` goes to `fetch` beside the request. */
  async respond(request: NodeRequest, init: RequestInit, hostArgument: object): Promise<Response> {
    try {
      return await this.#app.fetch(toWebRequest(request, init), hostArgument);
    } catch (error) {
      if (error instanceof HttpError) return new Response(error.message, { status: error.status });
      hostOf(this.#app).log.error("A mounted provider cannot serve", { error });
      return new Response("The provider cannot serve: see its log", { status: 503 });
    }
  }
}

function targetOf(request: NodeRequest): string {
  return request.originalUrl ?? request.url!;
}

function toWebRequest(request: NodeRequest, init: RequestInit): Request {
  const headers: HeaderList = [];
  for (const [name, value = []] of Object.entries(request.headers)) {
    // HTTP/2 has pseudo-headers, which begin with a colon.
    if (name === ":authority") headers.push(...request.headers.host ? [] : [["host", `${value}`] as [string, string]]);
    else if (name[0] !== ":") headers.push([name, Array.isArray(value) ? value.join(", ") : value]);
  }
  const line = `${request.method} ${targetOf(request)} HTTP/${request.httpVersion === "1.0" ? "1.0" : "1.1"}`;
  const isTls = (request.socket as TLSSocket).encrypted === true;
  const { method, url } = readRequestLine({ line, headers: new Map(headers) }, isTls, "localhost");
  return new Request(url, { ...init, method, headers });
}
