import type { OutgoingHttpHeaders, ServerHttp2Stream } from "node:http2";
import { discardRequest } from "../http2/server.ts";
import { CONTENT_TYPE } from "./headers.ts";

const WITH_TRAILERS = { waitForTrailers: true, sendDate: false };
const TRAILERS_ONLY = { endStream: true, sendDate: false };

/** The response to one gRPC call. Nothing is sent once it has ended or the client has gone. */
export class ServerStream {
  /** Its headers have been sent. */
  isOpen = false;

  readonly #stream: ServerHttp2Stream;
  #ended = false;

  constructor(stream: ServerHttp2Stream) {
    this.#stream = stream;
  }

  get isOver(): boolean {
    return this.#ended || this.#stream.destroyed || this.#stream.closed;
  }

  /** Sends the headers, unless that has been done. It keeps the object, and throws if HTTP/2 forbids a header in it. */
  open(headers: OutgoingHttpHeaders): void {
    if (this.isOpen || this.isOver) return;
    headers["content-type"] = CONTENT_TYPE;
    this.#stream.respond(headers, WITH_TRAILERS);
    this.isOpen = true;
  }

  /** Sends a frame from `frameOf`. After false, wait for `onDrain` before the next, or for the end of the call. */
  write(frame: Uint8Array): boolean {
    return !this.isOver && this.#stream.write(frame);
  }

  onDrain(listener: () => void): void {
    this.#stream.on("drain", listener);
  }

  /** Ends the call. Only a response that is open can have a last `frame`. */
  end(trailers: OutgoingHttpHeaders, frame?: Uint8Array): void {
    if (this.isOver) return;
    const stream = this.#stream;
    this.#ended = true;
    if (this.isOpen) stream.on("wantTrailers", () => stream.destroyed || stream.sendTrailers(trailers)).end(frame);
    else stream.respond({ ...trailers, "content-type": CONTENT_TYPE }, TRAILERS_ONLY);
    if (!stream.readableEnded) discardRequest(stream);
  }
}
