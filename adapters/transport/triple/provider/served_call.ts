import type { OutgoingHttpHeaders, ServerHttp2Stream } from "node:http2";
import { RpcError } from "../../../../mod.ts";
import type { Call, FramedConnection, Incoming } from "../../../../src/adapter.ts";
import { goesAsException } from "../../../java/calls/failures.ts";
import { hasStreams } from "../../../java/calls/routes.ts";
import { compressFrame } from "../../../platform/grpc/messages.ts";
import { ServerStream } from "../../../platform/grpc/server_stream.ts";
import type { ProviderCodec } from "../shared/codec.ts";
import { checkSize, EXCEPTION_HEADER, WAITS, writeAttachments } from "../shared/headers.ts";
import { type MessageQueue, Pump } from "../shared/streams.ts";
import { WrapperProvider } from "../wrapper/provider.ts";
import type { RequestHead } from "./head.ts";
import { RequestBody } from "./request_body.ts";
import { failureTrailers } from "./status.ts";

/** Java's code for an exception of the application's. */
const BUSINESS_EXCEPTION = "3";
/** What a reply's own headers, or its trailers, may take. It is Java's limit. */
const HEADER_LIMIT = 32768;
/** A smaller reply is not counted as memory: the cap on streams bounds those. */
const NOTABLE_REPLY = 1024;
/** A handler's headers of these names would change what the response means. */
const OWN_HEADER = /^(content-(type|length|encoding)$|grpc-|tri-|dunnart-)/;

/** One request, from its headers to its trailers. */
export class ServedCall implements Incoming {
  readonly key: number;
  readonly head: RequestHead;
  readonly body: RequestBody;
  readonly twoWay: boolean;
  readonly timeout: number;
  /** `body` counts the memory that the request takes. */
  readonly memory = 0;
  call: Call | undefined = undefined;
  codec: ProviderCodec | undefined = undefined;
  wanted = true;
  arrivedAt = 0;
  sentAt = 0;
  /** What `peer.responseHeaders` holds, once it is used. */
  readonly response: { headers?: Headers } = {};

  readonly #stream: ServerHttp2Stream;
  readonly #reply: ServerStream;
  readonly #connection: FramedConnection;
  #input: MessageQueue | undefined;

  constructor(stream: ServerHttp2Stream, head: RequestHead, payload: number, connection: FramedConnection) {
    this.key = stream.id!;
    this.head = head;
    this.body = new RequestBody(stream, head.encoding, payload, connection.memory);
    this.twoWay = head.kind !== "oneway";
    this.timeout = head.timeout;
    this.#stream = stream;
    this.#reply = new ServerStream(stream);
    this.#connection = connection;
  }

  /** The bytes of the message that comes ahead of an input stream. */
  async firstMessage(): Promise<Uint8Array> {
    const { done, value } = await this.#openInput().next();
    if (done) throw new RpcError("invalid_argument", "The request ends before its arguments");
    return value as Uint8Array;
  }

  /** Gives the call its input stream. */
  listen(call: Call): void {
    call.input = this.#openInput();
  }

  /** A stream ends when its call is cancelled, however long its handler takes to notice. */
  endOnCancel(call: Call): void {
    call.watchDeadline();
    call.onCancel((reason) => {
      this.body.abort(reason);
      if (!call.finished) this.fail(reason);
    });
  }

  /** Tells the caller of a one-way call that it has been taken. */
  acknowledge(): void {
    this.#reply.end({ "grpc-status": "0" });
  }

  /** Throws an `RpcError`, having sent nothing, if the value cannot be sent. */
  succeed(value: unknown): void {
    if (this.#reply.isOver) return;
    const frame = this.#packed(this.codec!.writeOutput(this.call!, value));
    const trailers = this.#withAttachments({ "grpc-status": "0" });
    if (frame.length > NOTABLE_REPLY) this.#holdUntilSent(frame.length);
    this.#open();
    this.#reply.end(trailers, frame);
  }

  /** Sends the items, and the trailers after the last. Rejects if the stream or one of its items fails. */
  async stream(items: AsyncIterable<unknown>): Promise<void> {
    const call = this.call!;
    const pump = new Pump(this.#reply, this.#connection);
    call.onCancel(() => pump.stop());
    if (call.cancelled) pump.stop();
    const pumping = pump.run(items, (item) => {
      const frame = this.#packed(this.codec!.writeOutput(call, item));
      this.#open();
      return this.#reply.write(frame);
    });
    // Our consumers wait to hear that a stream is accepted. For others, the handler may set headers until its first item.
    if (this.head.isDunnart) this.#openOrCancel();
    if (!await pumping) throw call.cancelled;
    const trailers = this.#withAttachments({ "grpc-status": "0" });
    this.#open();
    this.#reply.end(trailers);
  }

  /** It does not throw. */
  fail(error: RpcError): void {
    if (this.#reply.isOver) return;
    const { call, codec, head } = this;
    if (call) error = call.fitToSend(error);
    const mayThrow = call && codec instanceof WrapperProvider && !hasStreams(call.method) && !this.#reply.isOpen;
    if (mayThrow && goesAsException(error, call)) return this.#sendException(codec.writeException(call, error));
    const domain = call?.service.name ?? "";
    const trailers = failureTrailers(error, { isDunnart: head.isDunnart, isPlainGrpc: !!codec?.isPlainGrpc, domain });
    if (!call) trailers["grpc-accept-encoding"] = "gzip";
    try {
      Object.assign(trailers, this.#withAttachments({}));
      if (this.response.headers) this.#open();
    } catch { /* The error matters more than the attachments and headers that cannot go with it. */ }
    this.#reply.end(trailers);
  }

  /** Like `fail`, it goes without the attachments and headers that cannot be sent. */
  #sendException(frame: Uint8Array): void {
    const trailers = { "grpc-status": "0" };
    try {
      Object.assign(trailers, this.#withAttachments({}));
    } catch { /* They are left out. */ }
    try {
      this.#open({ [EXCEPTION_HEADER]: BUSINESS_EXCEPTION });
    } catch {
      this.#reply.open({ [EXCEPTION_HEADER]: BUSINESS_EXCEPTION });
    }
    this.#reply.end(trailers, frame);
  }

  #openInput(): MessageQueue {
    return this.#input ??= this.body.items({
      decode: (bytes) => this.call ? this.codec!.readInput(this.call, bytes) : bytes,
      wanted: () => this.call && this.head.says(WAITS) && this.#openOrCancel(),
      failed: (error) => this.call?.cancel(error),
    });
  }

  #open(headers: OutgoingHttpHeaders = {}): void {
    if (this.#reply.isOpen) return;
    if (this.head.encoding === "gzip") headers["grpc-encoding"] = "gzip";
    const given = this.response.headers;
    if (!given) return this.#reply.open(headers);
    for (const [name, value] of given) {
      if (!OWN_HEADER.test(name)) headers[name] = name === "set-cookie" ? given.getSetCookie() : value;
    }
    checkSize(headers, HEADER_LIMIT);
    try {
      this.#reply.open(headers);
    } catch (cause) {
      throw new RpcError("internal", "The handler set a response header that HTTP/2 forbids", { cause });
    }
  }

  #openOrCancel(): void {
    try {
      this.#open();
    } catch (error) {
      this.call!.cancel(error as RpcError);
    }
  }

  #withAttachments(trailers: OutgoingHttpHeaders): OutgoingHttpHeaders {
    const replied = this.call?.replied;
    if (replied) writeAttachments(trailers, replied, this.codec!.isPlainGrpc, HEADER_LIMIT);
    return trailers;
  }

  #packed(frame: Uint8Array): Uint8Array {
    return this.head.encoding === "gzip" ? compressFrame(frame) : frame;
  }

  #holdUntilSent(size: number): void {
    const { memory } = this.#connection;
    const noRoom = memory.noRoomForReply();
    if (noRoom) throw noRoom;
    memory.holdReplies(size);
    this.#stream.once("close", () => memory.holdReplies(-size));
  }
}
