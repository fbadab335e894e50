import type { Address, RpcError } from "../../../../mod.ts";
import {
  type Call,
  type ChannelOptions,
  formatAddress,
  type Link,
  PendingCalls,
  refusal,
} from "../../../../src/adapter.ts";
import { ignore, messageOf, throttledWarning } from "../../../util.ts";
import { Http2Client, type Http2ClientEvents } from "../../../platform/http2/client.ts";
import { MAX_HEADER_BYTES } from "../../../platform/http2/connection.ts";
import { escapeText } from "../../http/headers.ts";
import type { ConsumerCodec } from "../shared/codec.ts";
import { CLOCK_HEADER, ESCAPED_SCHEME, writeAttachments } from "../shared/headers.ts";
import { ProtobufCodec } from "../protobuf/codec.ts";
import { messagesOf } from "../../../platform/grpc/message_schema.ts";
import { WrapperConsumer } from "../wrapper/consumer.ts";
import { Exchange, type ExchangeContext, type Outcome } from "./exchange.ts";
import type { RequestHeads } from "./request.ts";

const MAX_CALLS = 65536;
/** How long a server may take over a one-way call before its stream is given up. */
const ONEWAY_LIMIT = 60_000;
/** Room for the headers that the runtime adds. */
const PSEUDO_HEADERS = 512;

interface ConsumerOptions extends Omit<ChannelOptions, "credentials"> {
  readonly credentials: string | undefined;
  readonly compresses: boolean;
}

function authorizationFor(credentials: string): string {
  const escaped = escapeText(credentials, false);
  return escaped === credentials ? `Bearer ${credentials}` : ESCAPED_SCHEME + escaped;
}

/** The consumer's end of one Triple connection. */
export class TripleConsumer extends PendingCalls<RequestHeads, Exchange> implements Http2ClientEvents, ExchangeContext {
  readonly connection: Http2Client;
  readonly limits: ConsumerOptions;
  readonly compresses: boolean;
  isDunnart = false;
  refusesGrpc = false;

  readonly #replace: () => void;
  readonly #authorization: string | undefined;
  readonly #wrapper: WrapperConsumer;
  readonly #protobuf: ProtobufCodec;
  readonly #reportOneway;
  /** For each one-way call that the server has not answered, how to give it up. */
  readonly #oneways = new Set<() => void>();
  #draining = false;

  /** Without an error, `lost` asks for another connection to take this one's place. */
  constructor(link: Link, address: Address, options: ConsumerOptions, lost: (error?: Error) => void) {
    super(formatAddress(address), lost);
    this.connection = new Http2Client(link, address, options, this);
    this.limits = options;
    this.compresses = options.compresses;
    this.#replace = lost;
    this.#authorization = options.credentials && authorizationFor(options.credentials);
    this.#wrapper = new WrapperConsumer(options);
    this.#protobuf = new ProtobufCodec(options);
    this.#reportOneway = throttledWarning(options.log, "A one-way call failed");
  }

  shakeHands(signal: AbortSignal): Promise<void> {
    return this.greet(signal, () => this.connection.shakeHands(() => this.greeted()));
  }

  invoke(heads: RequestHeads, call: Call): Promise<unknown> {
    if (this.callsInFlight + this.#oneways.size < MAX_CALLS) return this.begin(heads, call);
    return Promise.reject(refusal("limit_exceeded", `${MAX_CALLS} calls are in flight on one connection`));
  }

  override clockAsked(): void {
    this.isDunnart = true;
    this.connection.rationsResets = false;
    super.clockAsked();
  }

  goingAway(): void {
    this.lost(new Error("the provider is stopping"));
    this.drain();
  }

  worn(): void {
    this.#replace();
  }

  /** A one-way call is over for its caller once it is written, but would be lost if the connection closed then. */
  override drain(): void {
    this.#draining = true;
    if (this.#oneways.size === 0) super.drain();
  }

  override ended(cause: RpcError): void {
    super.ended(cause);
    for (const giveUp of this.#oneways) giveUp();
  }

  protected sendCall(id: number, heads: RequestHeads, call: Call, time: number): void {
    const { connection } = this;
    const codec: ConsumerCodec = messagesOf(call.method) ? this.#protobuf : this.#wrapper;
    const headers = heads.write(call, time, this.isDunnart && call.input !== undefined);
    if (this.#authorization) headers.authorization = this.#authorization;
    if (connection.unsentReading !== undefined) headers[CLOCK_HEADER] = `${connection.unsentReading}`;
    if (call.sent) writeAttachments(headers, call.sent, codec.isPlainGrpc, this.#headerLimit());
    const first = call.input && call.args.length === 0 ? undefined : codec.writeArguments(call);
    const open = (outcome: Outcome): Exchange => {
      try {
        return new Exchange(this, call, codec, headers, first, outcome);
      } catch (cause) {
        const code = connection.takesStreams ? "invalid_argument" : "unavailable";
        throw refusal(code, `Cannot send a call to ${this.label}: ${messageOf(cause)}`, cause);
      }
    };
    if (call.method.kind === "oneway") this.#sendOneway(call, open);
    else this.#sendTwoWay(id, open);
    connection.unsentReading = undefined;
  }

  /** `Exchange.end` resets the stream. */
  protected sendCancel(): void {}

  #sendTwoWay(id: number, open: (outcome: Outcome) => Exchange): void {
    const pending = this.find(id)!;
    pending.streams = open({
      opened: pending.resolve,
      succeeded: (value) => this.succeed(pending, value),
      failed: (error) => this.abandon(pending, error),
    });
  }

  #sendOneway({ service }: Call, open: (outcome: Outcome) => Exchange): void {
    const over = (): void => {
      clearTimeout(timer);
      this.#oneways.delete(over);
      exchange.end();
      if (this.#draining) this.drain();
    };
    const failed = (error: RpcError): void => {
      this.#reportOneway(error.code, { service: service.key, code: error.code, error });
      over();
    };
    const exchange = open({ opened: ignore, succeeded: over, failed });
    const timer = setTimeout(over, ONEWAY_LIMIT);
    this.#oneways.add(over);
  }

  #headerLimit(): number {
    return Math.min(MAX_HEADER_BYTES, this.connection.peerHeaderLimit) - PSEUDO_HEADERS;
  }
}
