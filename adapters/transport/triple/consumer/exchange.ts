import type { IncomingHttpHeaders, OutgoingHttpHeaders } from "node:http2";
import { RpcError } from "../../../../mod.ts";
import { type Call, mayHaveRun, returnsStream, type WireLimits } from "../../../../src/adapter.ts";
import { messageOf } from "../../../util.ts";
import { ClientStream, type Ending, type StreamEvents } from "../../../platform/grpc/client_stream.ts";
import { headerOf, isGrpc } from "../../../platform/grpc/headers.ts";
import { compressFrame, contentOf, type Message } from "../../../platform/grpc/messages.ts";
import type { Http2Client } from "../../../platform/http2/client.ts";
import type { ConsumerCodec } from "../shared/codec.ts";
import { EXCEPTION_HEADER, readAttachments } from "../shared/headers.ts";
import { MessageQueue, Pump } from "../shared/streams.ts";
import { WrapperConsumer } from "../wrapper/consumer.ts";
import { errorOf } from "./status.ts";

const UNSUPPORTED_MEDIA_TYPE = 415;

/** What the exchanges of one connection share. */
export interface ExchangeContext {
  readonly connection: Http2Client;
  readonly limits: WireLimits;
  readonly compresses: boolean;
  /** The server is a Dunnart provider, with no proxy between. */
  readonly isDunnart: boolean;
  /** Set when the server has refused gRPC itself, as one that speaks only the JSON form does. */
  refusesGrpc: boolean;
}

/** Where a call's outcome goes. */
export interface Outcome {
  /** The provider has accepted a call whose result is this stream. `succeeded` or `failed` follows at its end. */
  opened(items: AsyncIterable<unknown>): void;
  succeeded(value: unknown): void;
  failed(error: RpcError): void;
}

/** One call on its HTTP/2 stream. */
export class Exchange implements StreamEvents {
  readonly #context: ExchangeContext;
  readonly #call: Call;
  readonly #codec: ConsumerCodec;
  readonly #outcome: Outcome;
  readonly #stream: ClientStream;
  /** The one message of a result that is not a stream. */
  #reply: Message | undefined;
  #items: MessageQueue | undefined;
  /** Present once the input stream is being read. */
  #pump: Pump | undefined;

  /** `first` is the frame of the arguments, if there is one. Throws if the connection takes no more streams. */
  constructor(
    context: ExchangeContext,
    call: Call,
    codec: ConsumerCodec,
    headers: OutgoingHttpHeaders,
    first: Uint8Array | undefined,
    outcome: Outcome,
  ) {
    this.#context = context;
    this.#call = call;
    this.#codec = codec;
    this.#outcome = outcome;
    const frame = first && this.#packed(first);
    const stream = this.#stream = new ClientStream(context.connection, headers, context.limits.payload, this);
    if (!call.input) {
      stream.end(frame);
      return;
    }
    if (frame) stream.write(frame);
    // A Dunnart provider opens its response when it wants the input, so that a refusal does not use that up.
    if (!context.isDunnart) this.#sendInput();
  }

  /** The call is over on this side. */
  end(error?: unknown): void {
    this.#pump?.stop();
    this.#items?.end(error);
    // A Dunnart provider keeps the deadline by itself, and an overloaded one is spared the reset.
    const endsByItself = this.#context.isDunnart && this.#call.method.kind === "unary" &&
      (error as RpcError | undefined)?.code === "timeout";
    if (endsByItself) this.#stream.forget();
    else this.#stream.cancel();
  }

  opened(): void {
    this.#attach(this.#stream.headers!);
    if (this.#call.input && !this.#pump) this.#sendInput();
    if (returnsStream(this.#call.method.kind)) this.#openItems();
  }

  message(message: Message): void {
    if (this.#items) this.#items.push(message);
    else if (!this.#reply) this.#reply = message;
    else this.#broken("the provider sent a stream, which this contract does not declare");
  }

  ended(ending: Ending): void {
    this.#attach(ending.trailers);
    if (ending.status !== "OK") return this.#refused(ending);
    if (returnsStream(this.#call.method.kind)) {
      if (!this.#items) this.#openItems();
      return this.#outcome.succeeded(undefined);
    }
    if (!this.#reply) {
      const isOneway = this.#call.method.kind === "oneway";
      return isOneway ? this.#outcome.succeeded(undefined) : this.#broken("the provider sent no result");
    }
    let value: unknown;
    try {
      value = this.#decode(this.#reply);
    } catch (error) {
      return this.failed(error as RpcError);
    }
    this.#outcome.succeeded(value);
  }

  failed(error: RpcError): void {
    // An input stream cannot be read twice.
    this.#outcome.failed(this.#pump ? mayHaveRun(error) : error);
  }

  #refused(ending: Ending): void {
    const { headers = {} } = this.#stream;
    const refusesType = Number(headers[":status"]) === UNSUPPORTED_MEDIA_TYPE &&
      !isGrpc(headerOf(headers, "content-type"));
    if (refusesType && !this.#codec.isPlainGrpc) {
      this.#context.refusesGrpc = true;
      return this.failed(new RpcError("serialization", "The server does not speak gRPC", { neverRan: true }));
    }
    const error = errorOf(ending, this.#call, this.#codec.isPlainGrpc, this.#context.limits);
    this.failed(this.#items ? mayHaveRun(error) : error);
  }

  /** gRPC calls the wrong number of messages UNIMPLEMENTED. The handler has run, so it is no `not_found`. */
  #broken(reason: string): void {
    const applicationCode = this.#codec.isPlainGrpc ? "UNIMPLEMENTED" : undefined;
    this.failed(new RpcError("internal", `Cannot read the reply: ${reason}`, { applicationCode }));
  }

  #decode(message: Message): unknown {
    const codec = this.#codec;
    const bytes = contentOf(message, this.#stream.encoding, this.#context.limits.payload);
    const isException = (headerOf(this.#stream.headers!, EXCEPTION_HEADER) ?? "0") !== "0";
    if (isException && codec instanceof WrapperConsumer) throw codec.readException(this.#call, bytes);
    return codec.readOutput(this.#call, bytes);
  }

  #openItems(): void {
    const stream = this.#stream;
    this.#items = new MessageQueue({
      pause: () => stream.pause(),
      resume: () => stream.resume(),
      decode: (message) => this.#decode(message),
    });
    this.#outcome.opened(this.#items);
  }

  #attach(headers: IncomingHttpHeaders): void {
    const attachments = readAttachments(headers, this.#codec.isPlainGrpc);
    if (attachments) Object.assign(this.#call.replyAttachments, attachments);
  }

  #packed(frame: Uint8Array): Uint8Array {
    return this.#context.compresses ? compressFrame(frame) : frame;
  }

  #sendInput(): void {
    const stream = this.#stream;
    const call = this.#call;
    this.#pump = new Pump(stream, this.#context.connection);
    this.#pump.run(call.input!, (item) => stream.write(this.#packed(this.#codec.writeInput(call, item)))).then(
      (complete) => complete && stream.end(),
      (cause) => {
        const itemIsBad = cause instanceof RpcError && (cause.code === "too_large" || cause.code === "serialization");
        const message = `The input stream failed: ${messageOf(cause)}`;
        this.failed(new RpcError(itemIsBad ? cause.code : "cancelled", message, { cause }));
      },
    );
  }
}
