import { type Address, RpcError } from "../../../mod.ts";
import {
  type Call,
  type ChannelOptions,
  formatAddress,
  type Link,
  type Pending,
  PendingCalls,
  refusal,
} from "../../../src/adapter.ts";
import { tooLarge } from "../../util.ts";
import { nameOf } from "../../java/calls/failures.ts";
import { hasStreams, noStreams } from "../../java/calls/routes.ts";
import { CallbackObjects } from "./callback_objects.ts";
import { CLOCK, DubboConnection, type DubboSession, DUNNART, READ_ONLY, WRITABLE } from "./connection.ts";
import * as F from "./frame.ts";
import { readReply } from "./reply.ts";
import type { RequestWriter } from "./request.ts";

/** The protocol has no way for a provider to tell its own limit. */
const MAX_CALLS = 65536;

export const STOPPING = "the provider is stopping";

/** The consumer's end of one dubbo connection. */
export class DubboConsumer extends PendingCalls<RequestWriter> implements DubboSession {
  /** True while the provider wants no calls, on this connection or on a new one. */
  readOnly = false;
  /** What its requests carry. The provider reads them from the first, so they cannot change on one connection. */
  readonly credentials: string | undefined;

  protected readonly connection: DubboConnection;
  readonly #address: Address;
  readonly #options: ChannelOptions;
  /** Made at the first call that has a callback. */
  #callbacks: CallbackObjects | undefined;

  constructor(
    link: Link,
    address: Address,
    options: ChannelOptions,
    lost: (error: Error) => void,
    credentials: string | undefined,
  ) {
    super(formatAddress(address), lost);
    this.connection = new DubboConnection(link, "consumer", options, this);
    this.credentials = credentials;
    this.#address = address;
    this.#options = options;
  }

  /**
   * The protocol has no handshake, so a heartbeat stands in for one. A Java provider that is stopping or full accepts a
   * connection and then closes it, and a call sent meanwhile could not be told from one that ran.
   */
  shakeHands(signal: AbortSignal): Promise<void> {
    return this.greet(signal, (reading) => this.connection.sendGreeting(reading)).catch((cause) => {
      if (cause.code !== "unavailable") throw cause;
      const tls = this.#address.tls ? "may have refused this client's certificate" : "may expect TLS (sslEnabled)";
      const hint = `the provider may be stopping or at its limit of connections, or ${tls}`;
      throw new Error(`${cause.message}; ${hint}`, { cause });
    });
  }

  invoke(writer: RequestWriter, call: Call): Promise<unknown> {
    if (hasStreams(call.method)) return Promise.reject(refusal("invalid_argument", noStreams(nameOf(call))));
    if (this.callsInFlight < MAX_CALLS) return this.begin(writer, call);
    return Promise.reject(refusal("limit_exceeded", `${MAX_CALLS} calls are in flight on one connection`));
  }

  greetingAnswered(): void {
    this.greeted();
  }

  event(name: string, { high, low }: F.FrameId): void {
    if (name === CLOCK && high === DUNNART) this.clockAsked();
    else if (name === READ_ONLY) {
      // Java says it once, on the connections open then. A new one would take calls, so this one is kept to hear more.
      this.readOnly = high !== 0 || low !== DUNNART;
      this.lost(new Error(STOPPING));
      if (!this.readOnly) this.drain();
    } else if (name === WRITABLE && this.readOnly) {
      this.readOnly = false;
      this.drain();
    }
  }

  frame(frame: F.Frame): void {
    if (frame.flags & F.REQUEST) return void this.#callbacks?.frame(frame);
    const pending = this.#pendingFor(frame);
    if (!pending) return;
    let value: unknown;
    try {
      value = readReply(frame, pending.call, this.#options);
    } catch (error) {
      return this.fail(pending, error);
    }
    this.succeed(pending, value);
  }

  oversized(header: F.Frame): void {
    if (header.flags & F.REQUEST) return this.#callbacks?.oversized(header);
    const pending = this.#pendingFor(header);
    if (pending) this.fail(pending, new RpcError("too_large", tooLarge(header.length, this.#options.payload)));
  }

  override ended(cause: RpcError): void {
    this.readOnly = false;
    super.ended(cause);
    this.#callbacks?.ended();
  }

  protected sendCall(id: number, writer: RequestWriter, call: Call, time: number): void {
    const body = call.method.callbacks ? this.#writeWithCallbacks(writer, call, time) : writer.write(call, time);
    this.connection.sendRequest(id, call.method.kind !== "oneway", body);
  }

  protected sendCancel(id: number, reason: RpcError): void {
    // The provider keeps the deadline by itself.
    if (reason.code !== "timeout") this.connection.sendCancel(id);
  }

  #writeWithCallbacks(writer: RequestWriter, call: Call, time: number): Uint8Array {
    const provider = { protocol: "dubbo", address: this.label };
    this.#callbacks ??= new CallbackObjects(this.connection, provider, this.#options);
    return this.#callbacks.offer(call, writer.group, (attachments) => writer.write(call, time, attachments));
  }

  /** Undefined for a call given up on. */
  #pendingFor({ high, low }: F.Frame): Pending<never> | undefined {
    return high === 0 ? this.find(low) : undefined;
  }
}
