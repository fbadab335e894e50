import type { ClientHttp2Stream, IncomingHttpHeaders, OutgoingHttpHeaders } from "node:http2";
import { RpcError } from "../../../mod.ts";
import { ignore, quote } from "../../util.ts";
import type { Http2Client } from "../http2/client.ts";
import { REFUSED_STREAM } from "../http2/frames.ts";
import { headerOf, isGrpc, isProtobufGrpc, percentDecode, STATUS_NAMES, type StatusName } from "./headers.ts";
import { type Message, MessageSplitter } from "./messages.ts";

const END_STREAM = 1;

/** What gRPC makes of a response that has no status of its own. Any other is UNKNOWN. */
const BY_HTTP_STATUS: Readonly<Record<number, StatusName>> = {
  400: "INTERNAL",
  401: "UNAUTHENTICATED",
  403: "PERMISSION_DENIED",
  404: "UNIMPLEMENTED",
  429: "UNAVAILABLE",
  502: "UNAVAILABLE",
  503: "UNAVAILABLE",
  504: "UNAVAILABLE",
};

/** The same for a stream that was reset, by HTTP/2's error code. Any other is INTERNAL. */
const BY_RESET_CODE: Readonly<Record<number, StatusName>> = {
  8: "CANCELLED",
  11: "RESOURCE_EXHAUSTED",
  12: "PERMISSION_DENIED",
};

/** How the server ended a call. */
export interface Ending {
  readonly status: StatusName;
  readonly message: string;
  readonly trailers: IncomingHttpHeaders;
}

/** After `ended` or `failed`, or once the stream is cancelled, nothing more is reported. */
export interface StreamEvents {
  /** The response has begun, and more than a status will follow. */
  opened?(): void;
  message(message: Message): void;
  ended(ending: Ending): void;
  /** The call broke on this side or on the way. */
  failed(error: RpcError): void;
}

/** One gRPC call, from the client's side. The end of the whole connection is for its owner to report. */
export class ClientStream {
  /** The response's, once it has begun. */
  headers: IncomingHttpHeaders | undefined;

  readonly #connection: Http2Client;
  readonly #stream: ClientHttp2Stream;
  readonly #splitter: MessageSplitter;
  #events: StreamEvents | undefined;
  #trailers: IncomingHttpHeaders | undefined;

  /** `limit` bounds each message that comes. Throws as `Http2Client.request` does. */
  constructor(connection: Http2Client, headers: OutgoingHttpHeaders, limit: number, events: StreamEvents) {
    this.#connection = connection;
    this.#events = events;
    this.#splitter = new MessageSplitter(limit, (message) => this.#events?.message(message));
    this.#stream = connection.request(headers)
      .on("error", ignore)
      .on("response", (headers, flags) => this.#responded(headers, flags))
      .on("trailers", (trailers) => {
        // What is left is within the window, and would be lost if the server now closed the connection.
        this.#trailers = trailers;
        this.resume();
      })
      .on("end", () => this.#finish())
      .on("close", () => this.#finish());
    connection.unanswered.set(this.#stream, () => this.#finish(REFUSED_STREAM));
  }

  /** The `grpc-encoding` of the messages that come. */
  get encoding(): string | undefined {
    return this.headers && headerOf(this.headers, "grpc-encoding");
  }

  /** Sends a frame from `frameOf`. After false, wait for `onDrain` before the next, or for the end of the call. */
  write(frame: Uint8Array): boolean {
    return this.#stream.writable && this.#stream.write(frame);
  }

  onDrain(listener: () => void): void {
    this.#stream.on("drain", listener);
  }

  /** Ends the request, after one last frame. */
  end(frame?: Uint8Array): void {
    if (this.#stream.writable) this.#stream.end(frame);
  }

  pause(): void {
    if (!this.#trailers) this.#stream.pause();
  }

  resume(): void {
    this.#stream.resume();
  }

  /** Leaves a call that is sure to end by itself, without the cost of a reset, unless its request is still being sent. */
  forget(): void {
    if (this.#stream.writableLength > 0) this.cancel();
    this.#events = undefined;
  }

  cancel(): void {
    if (!this.#events) return;
    this.#events = undefined;
    // A response that nobody reads is held back by its window until the reset can be sent.
    if (this.headers) this.pause();
    this.#connection.reset(this.#stream);
  }

  #responded(headers: IncomingHttpHeaders, flags: number): void {
    this.headers = headers;
    this.#connection.unanswered.delete(this.#stream);
    // A listener added before now could be given data ahead of these headers.
    this.#stream.on("data", (chunk: Uint8Array) => this.#read(chunk));
    const type = headerOf(headers, "content-type");
    const httpStatus = Number(headers[":status"]);
    // Java sends a status under a failing HTTP status, in the headers or in trailers, and that status counts.
    const hasStatus = headers["grpc-status"] !== undefined;
    const endsHere = (flags & END_STREAM) !== 0;
    if (endsHere && (hasStatus || httpStatus !== 200 || isGrpc(type))) {
      this.#trailers = headers;
    } else if (httpStatus !== 200) {
      const mayHaveTrailers = !hasStatus && isGrpc(type);
      if (!mayHaveTrailers) this.#giveUp(this.#endingFrom(hasStatus ? headers : {}));
    } else if (isProtobufGrpc(type)) {
      this.#events?.opened?.();
    } else {
      const message = `the response is of type ${quote(type ?? "")}`;
      this.#giveUp({ status: isGrpc(type) ? "INTERNAL" : "UNKNOWN", message, trailers: {} });
    }
  }

  #read(chunk: Uint8Array): void {
    if (!this.#events || Number(this.headers?.[":status"]) !== 200) return;
    try {
      this.#splitter.push(chunk);
    } catch (error) {
      const events = this.#events;
      this.cancel();
      events?.failed(error as RpcError);
    }
  }

  #giveUp(ending: Ending): void {
    const events = this.#events;
    this.cancel();
    events?.ended(ending);
  }

  #finish(rstCode = this.#stream.rstCode): void {
    const connection = this.#connection;
    if (!this.headers) connection.unanswered.delete(this.#stream);
    const events = this.#events;
    if (!events) return;
    this.#events = undefined;
    if (this.#trailers) {
      // Ending the request closes the stream without a reset, and resets are rationed.
      this.end();
      const ending = this.#endingFrom(this.#trailers);
      if (ending.status !== "OK" || !this.#splitter.isMidMessage) return events.ended(ending);
      events.failed(new RpcError("serialization", "The response ends in the middle of a message"));
    } else if (!this.headers && rstCode === REFUSED_STREAM) {
      events.failed(new RpcError("unavailable", "The server did not take the call", { neverRan: true }));
    } else if (connection.ended || connection.session.destroyed) {
      events.failed(new RpcError("unavailable", "The connection was lost"));
    } else if (rstCode || !this.headers) {
      const message = `the stream was reset with code ${rstCode}`;
      events.ended({ status: BY_RESET_CODE[rstCode] ?? (rstCode ? "INTERNAL" : "UNAVAILABLE"), message, trailers: {} });
    } else {
      this.end();
      events.ended(this.#endingFrom({}));
    }
  }

  #endingFrom(trailers: IncomingHttpHeaders): Ending {
    const code = headerOf(trailers, "grpc-status");
    if (code !== undefined) {
      const message = headerOf(trailers, "grpc-message");
      const status = /^\d+$/.test(code) && STATUS_NAMES[Number(code)] || "UNKNOWN";
      return { status, message: message ? percentDecode(message) : "", trailers };
    }
    const httpStatus = Number(this.headers?.[":status"] ?? 200);
    if (httpStatus === 200) return { status: "INTERNAL", message: "the response has no grpc-status", trailers };
    return { status: BY_HTTP_STATUS[httpStatus] ?? "UNKNOWN", message: `HTTP status ${httpStatus}`, trailers };
  }
}
