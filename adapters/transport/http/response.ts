import type { RpcError, RpcErrorCode } from "../../../mod.ts";
import { briefError, type Call, type ServerOptions, toErrorRecord } from "../../../src/adapter.ts";
import type { HttpResponse } from "../../platform/http/exchange.ts";
import { toJsonForm } from "../../platform/http/json_form.ts";
import { type Content, MOST_BYTES_PER_UNIT, toBytes } from "../../platform/http/message.ts";
import { LONGEST_TEXT } from "../../platform/http/response_writer.ts";
import { checkSize } from "./bytes.ts";
import { encodeEnvelope } from "./envelope.ts";
import * as H from "./headers.ts";
import { writeJson } from "./json_writer.ts";
import type { RequestMemory } from "./memory.ts";

const STATUSES: Readonly<Record<RpcErrorCode, number>> = {
  application: 500,
  invalid_argument: 400,
  not_found: 404,
  no_provider: 503,
  unavailable: 503,
  timeout: 504,
  cancelled: 499,
  limit_exceeded: 503,
  too_large: 413,
  serialization: 400,
  unauthorized: 401,
  internal: 500,
};

/** Node's `fetch` takes 16 KiB of headers in all, and ours need some of that. */
const MAX_ADDED_HEADERS = 15 * 1024;

/** Headers that frame or describe a message, which users' code therefore cannot set on a response. */
const FRAMING_NAMES = new Set(
  "connection content-encoding content-length content-type date keep-alive trailer transfer-encoding upgrade".split(
    " ",
  ),
);

function isProtocolHeader(name: string): boolean {
  return FRAMING_NAMES.has(name) || name.startsWith("dunnart-") || name.startsWith("tri-");
}

/** Makes the one response to a request, in the format that the request came in. */
export class Responder {
  /** Sent with whatever the response is. */
  readonly headers: H.HeaderList;
  /** Where hooks, filters and the handler put theirs, through `peer.responseHeaders`. */
  readonly added: { headers?: Headers } = {};
  readonly cbor: boolean;
  readonly #options: ServerOptions;
  /** Whether the caller has the feature `values`. */
  readonly #values: boolean;
  readonly #memory: RequestMemory;

  constructor(options: ServerOptions, cbor: boolean, memory: RequestMemory, asked: H.HeaderMap) {
    this.#options = options;
    this.cbor = cbor;
    // To a script, a Blob in JSON is only text. Our first release would pass that off as the value.
    const isScript = !cbor && !asked.has(H.VERSION_HEADER);
    this.#values = isScript || H.takesValues(asked);
    this.#memory = memory;
    this.headers = [
      [H.VERSION_HEADER, "1"],
      [H.SERIALIZATION_HEADER, options.serialization === "json" ? "json" : "cbor"],
      ["x-content-type-options", "nosniff"],
    ];
    if (!isScript) this.headers.push(H.OWN_FEATURES);
  }

  empty(status: number): HttpResponse {
    return { status, headers: this.#allHeaders() };
  }

  /** Promised only if a Blob has to be read. */
  result(value: unknown, call: Call): HttpResponse | Promise<HttpResponse> {
    const failed = (error: RpcError): HttpResponse =>
      this.failure(call.fitToSend(error), undefined, error.code === "limit_exceeded" ? 503 : 500);
    try {
      if (!this.cbor) value = toJsonForm(call.method.returns, value);
    } catch (fault) {
      return failed(fault as RpcError);
    }
    return this.#respondOr(failed, 200, value, call, this.#options.maxDepth);
  }

  /** The error that a call ended with. Its data may hold a Blob too. */
  callFailure(error: RpcError, call: Call): HttpResponse | Promise<HttpResponse> {
    const status = this.#statusFor(error);
    const brief = (fault: RpcError): HttpResponse => this.#brief(status, error, call.fitToSend(fault));
    return this.#respondOr(brief, status, this.#record(status, error), call, this.#options.maxDepth + 3);
  }

  /** An error of the protocol's own. */
  failure(error: RpcError, call?: Call, given?: number): HttpResponse {
    const status = this.#statusFor(error, given);
    try {
      const body = this.#encode(this.#record(status, error), call, this.#options.maxDepth + 3, false);
      return this.#respond(status, body as Content, call);
    } catch (fault) {
      return this.#brief(status, error, fault);
    }
  }

  #statusFor(error: RpcError, status: number = error.status ?? STATUSES[error.code] ?? 500): number {
    if (status === 401 && !this.added.headers?.has("www-authenticate")) {
      this.headers.push(["www-authenticate", "Bearer"]);
    }
    return status;
  }

  #record(status: number, error: RpcError): object {
    return { ...!this.cbor && { status: `${status}` }, ...toErrorRecord(error) };
  }

  #brief(status: number, error: RpcError, fault: unknown): HttpResponse {
    const body = this.#encode(this.#record(status, briefError(error, fault)), undefined, 1, false, Infinity);
    return this.#respond(status, body as Content, undefined, Infinity);
  }

  #respondOr(
    otherwise: (fault: RpcError) => HttpResponse,
    status: number,
    content: unknown,
    call: Call,
    maxDepth: number,
  ): HttpResponse | Promise<HttpResponse> {
    try {
      const body = this.#encode(content, call, maxDepth, this.#values);
      if (!(body instanceof Promise)) return this.#respond(status, body, call);
      return body.then((read) => this.#respond(status, read, call)).catch(otherwise);
    } catch (fault) {
      return otherwise(fault as RpcError);
    }
  }

  #encode(
    content: unknown,
    call: Call | undefined,
    maxDepth: number,
    values: boolean,
    payload = this.#options.payload,
  ): Content | Promise<Content> {
    const receiver = { maxDepth, payload, tables: false, values };
    return this.cbor ? encodeEnvelope(content, call?.replied, receiver) : writeJson(content, receiver);
  }

  #respond(status: number, content: Content, call: Call | undefined, payload = this.#options.payload): HttpResponse {
    // Text that is sure to be within the limits stays text, which a connection encodes straight into its own buffer.
    const surelyFits = content.length <= LONGEST_TEXT && MOST_BYTES_PER_UNIT * content.length <= payload;
    const body = surelyFits ? content : toBytes(content);
    checkSize("reply", body.length, payload);
    if (status === 200) this.#memory.holdReply(body);
    const headers = this.#allHeaders().slice();
    headers.push(["content-type", this.cbor ? H.CBOR_TYPE : H.JSON_TYPE]);
    if (!this.cbor && call?.replied) headers.push(...this.#attachments(call));
    return { status, headers, body };
  }

  /** Iterating over `Headers` gives each `Set-Cookie` apart, as browsers need them. */
  #allHeaders(): H.HeaderList {
    if (!this.added.headers) return this.headers;
    const added = [...this.added.headers];
    const isOurs = ([name]: [string, string]): boolean =>
      isProtocolHeader(name) || name !== "vary" && this.headers.some(([own]) => own === name);
    const fits = added.flat().join(": ").length <= MAX_ADDED_HEADERS;
    const leftOut = fits ? added.filter(isOurs) : added;
    if (leftOut.length > 0) {
      this.#reportLeftOut(fits ? "the protocol sets them" : `over ${MAX_ADDED_HEADERS} bytes`, leftOut);
    }
    return [...this.headers, ...added.filter((header) => !leftOut.includes(header))];
  }

  #reportLeftOut(reason: string, headers: H.HeaderList): void {
    this.#options.log.warn("Left out response headers", { reason, names: headers.slice(0, 10).map(([name]) => name) });
  }

  /** The handler has run, so an attachment that does not fit costs only itself. */
  #attachments(call: Call): H.HeaderList {
    const keys: string[] = [];
    let headers = H.attachmentsToHeaders(call.replied, (key) => keys.push(key));
    if (headers.flat().join(": ").length > MAX_ADDED_HEADERS) {
      keys.push(...headers.map(([name]) => name));
      headers = [];
    }
    if (keys.length > 0) {
      const fields = { service: call.service.key, method: call.method.name, keys: keys.slice(0, 10) };
      this.#options.log.warn("Left out reply attachments that HTTP headers cannot carry", fields);
    }
    return headers;
  }
}
