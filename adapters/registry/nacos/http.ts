/** Logging in, and listing config items on Nacos 2, need HTTP. `fetch` cannot take the application's TLS settings. */
import type { Address, SslOptions } from "../../../mod.ts";
import { deferred, hostPort } from "../../util.ts";
import { encodeMessage, framingOf } from "../../platform/http/message.ts";
import { HttpReader } from "../../platform/http/reader.ts";
import { socketTransport } from "../../platform/sockets/mod.ts";

const TIMEOUT = 10_000;
const MAX_BODY = 64 * 2 ** 20;

export interface HttpRequest {
  /** Below the address's own path, with any query. */
  readonly path: string;
  readonly token?: string;
  /** Makes it a POST. */
  readonly form?: Record<string, string>;
}

export interface HttpReply {
  status: number;
  text: string;
}

function encodeRequest(address: Address, { path, token, form }: HttpRequest): Uint8Array {
  const body = new TextEncoder().encode(new URLSearchParams(form).toString());
  const headers = {
    host: hostPort(address.host, address.port),
    connection: "close",
    ...token && { authorization: `Bearer ${token}` },
    ...form && { "content-type": "application/x-www-form-urlencoded", "content-length": `${body.length}` },
  };
  return encodeMessage(`${form ? "POST" : "GET"} ${address.path}${path} HTTP/1.1`, Object.entries(headers), body);
}

/** One request on a connection of its own, which is released before this settles. `cancelled` ends it early. */
export async function sendHttp(
  address: Address,
  request: HttpRequest,
  ssl: SslOptions,
  cancelled: AbortSignal,
): Promise<HttpReply> {
  cancelled.throwIfAborted();
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(new Error(`no answer in ${TIMEOUT} ms`)), TIMEOUT);
  const cancel = () => abort.abort(cancelled.reason);
  cancelled.addEventListener("abort", cancel);
  try {
    const link = await socketTransport.connect(address, { signal: abort.signal, ssl });
    abort.signal.addEventListener("abort", () => link.destroy());
    const reply = { status: 0, text: "" };
    const decoder = new TextDecoder();
    const closed = deferred<Error | undefined>();
    let mayEnd = false;
    const reader = new HttpReader({
      head(head) {
        reply.status = Number(head.line.split(" ")[1]);
        const framing = framingOf(head) ?? "until-close";
        mayEnd = framing === "until-close";
        return framing;
      },
      data(bytes) {
        reply.text += decoder.decode(bytes, { stream: true });
        if (reply.text.length > MAX_BODY) throw new Error(`the reply is over ${MAX_BODY} bytes`);
      },
      end() {
        mayEnd = true;
        link.destroy();
      },
    }, { unfold: true });
    link.start({
      data(bytes) {
        try {
          reader.push(bytes);
        } catch (error) {
          abort.abort(error);
        }
      },
      close: closed.resolve,
    });
    link.write(encodeRequest(address, request));
    const error = await closed.promise;
    abort.signal.throwIfAborted();
    if (!mayEnd) throw error ?? new Error("the server closed the connection without an answer");
    return reply;
  } finally {
    clearTimeout(timer);
    cancelled.removeEventListener("abort", cancel);
  }
}
