import type { OutgoingHttpHeaders, ServerHttp2Stream } from "node:http2";
import { RpcError } from "../../../../mod.ts";
import { type Call, type Incoming, type MemoryAccount, returnsStream, takesStream } from "../../../../src/adapter.ts";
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
  /** Its body counts its own. */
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
  readonly #memory: MemoryAccount;
  #input: MessageQueue | undefined;

  constructor(stream: ServerHttp2Stream, head: RequestHead, payload: number, memory: MemoryAccount) {
    this.key = stream.id!;
    this.head = head;
    this.body = new RequestBody(stream, head.encoding, payload, memory);
    this.twoWay = head.kind !== "oneway";
    this.timeout = head.timeout;
    this.#stream = stream;
    this.#reply = new ServerStream(stream);
    this.#memory = memory;
  }

  /** Whether the caller has had its answer, or can have none. */
  get isAnswered(): boolean {
    return this.#reply.isOver;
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
    if (this.isAnswered) return;
    const frame = this.#packed(this.codec!.writeOutput(this.call!, value));
    const trailers = this.#withAttachments({ "grpc-status": "0" });
    if (frame.length > NOTABLE_REPLY) this.#holdUntilSent(frame.length);
    this.#open();
    this.#reply.end(trailers, frame);
  }

  /** Sends the items, and the trailers after the last. Rejects if the stream or one of its items fails. */
  async stream(items: AsyncIterable<unknown>): Promise<void> {
    const call = this.call!;
    const pump = new Pump(this.#reply);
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
    if (this.isAnswered) return;
    const { call, codec, head } = this;
    if (call) error = call.fitToSend(error);
    const asException = call && codec instanceof WrapperProvider && !this.#reply.isOpen && isException(error, call);
    const recipient = {
      isDunnart: head.isDunnart,
      isPlainGrpc: !!codec?.isPlainGrpc,
      domain: call?.service.name ?? "",
    };
    const trailers = asException ? { "grpc-status": "0" } : failureTrailers(error, recipient);
    if (!call) trailers["grpc-accept-encoding"] = "gzip";
    try {
      Object.assign(trailers, this.#withAttachments({}));
      if (this.response.headers && !asException) this.#open();
    } catch { /* The error matters more than the attachments and headers that cannot go with it. */ }
    if (!asException) return this.#reply.end(trailers);
    try {
      this.#open({ [EXCEPTION_HEADER]: BUSINESS_EXCEPTION });
    } catch {
      this.#reply.open({ [EXCEPTION_HEADER]: BUSINESS_EXCEPTION });
    }
    this.#reply.end(trailers, codec.writeException(call, error));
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
    const noRoom = this.#memory.noRoomForReply();
    if (noRoom) throw noRoom;
    this.#memory.holdReplies(size);
    this.#stream.once("close", () => this.#memory.holdReplies(-size));
  }
}

/**
 * Java sends a call again after a failing status, so the failure of a unary call that ran is an exception under OK. A
 * passed deadline stays a status: Java's own timer ends that call too, and the two must agree.
 */
function isException({ code }: RpcError, { method: { kind }, ran, cancelled }: Call): boolean {
  if (takesStream(kind) || returnsStream(kind)) return false;
  return code === "application" || (ran && cancelled?.code !== "timeout");
}
