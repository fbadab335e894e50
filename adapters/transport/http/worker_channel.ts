import { type Address, type ProviderRecord, RpcError } from "../../../mod.ts";
import {
  type Call,
  type Channel,
  type ChannelOptions,
  type ChannelState,
  formatAddress,
  refusal,
  type Stage,
} from "../../../src/adapter.ts";
import { backoff, ignore, messageOf, now } from "../../util.ts";
import { abortAfter } from "./carrier.ts";
import { FetchCarrier } from "./fetch_carrier.ts";
import { HttpSession } from "./session.ts";

/**
 * A channel that does nothing between calls, because a Worker ties each timer and promise to the request that made it.
 * One that is not up says hello again when its pause is over, on the back of a call that another channel carries.
 */
export class WorkerChannel implements Channel {
  state: ChannelState = "idle";
  readonly #address: Address;
  readonly #options: ChannelOptions;
  /** The channels that are not up, shared by all of one application, each with the time to try it again. */
  readonly #resting: Map<WorkerChannel, number>;
  #session: HttpSession | undefined;
  /** The state that users were last told of. */
  #reported: ChannelState = "idle";
  #failures = 0;
  #closed = false;

  constructor(address: Address, options: ChannelOptions, resting: Map<WorkerChannel, number>) {
    this.#address = address;
    this.#options = options;
    this.#resting = resting;
  }

  async connect(): Promise<void> {
    if (!this.#session) await this.#open();
  }

  async probe(): Promise<void> {
    await this.#open();
  }

  refer({ service }: ProviderRecord): Stage {
    return async (call: Call): Promise<unknown> => {
      for (const [channel, until] of this.#resting) {
        if (channel !== this && until <= now()) channel.connect().catch(ignore);
      }
      const session = this.#session ?? await this.#openFor(call);
      const sentAt = now();
      try {
        return await session.invoke(service, call);
      } catch (error) {
        const heardNothing = call.cancelled?.code === "timeout" && session.heardAt <= sentAt;
        if (heardNothing && session === this.#session) this.#setAside();
        throw error;
      }
    };
  }

  /** There is nothing to release, and the calls of other requests cannot be waited for. */
  drain(): Promise<void> {
    this.#closed = true;
    this.#session = undefined;
    this.#resting.delete(this);
    return Promise.resolve();
  }

  close(): Promise<void> {
    this.#session?.destroy();
    return this.drain();
  }

  #openFor(call: Call): Promise<HttpSession> {
    if (call.cancelled) return Promise.reject(call.cancelled);
    const hello = new AbortController();
    const cancel = (reason: RpcError): void => hello.abort(reason);
    call.onCancel(cancel);
    return call.unlessCancelled(this.#open(hello).finally(() => call.offCancel(cancel)));
  }

  /** Says hello. Gives the current session, which is the new one unless there was one already. */
  async #open(abort = new AbortController()): Promise<HttpSession> {
    const { connectTimeout } = this.#options;
    const label = formatAddress(this.#address);
    if (this.#closed) throw refusal("unavailable", `The connection to ${label} is closed`);
    // The Worker's request may end, and take this hello with it. Another is then sent after this time.
    if (!this.#session) this.#resting.set(this, now() + connectTimeout);
    const session: HttpSession = new HttpSession(
      this.#options,
      (owner) => new FetchCarrier(this.#address, this.#options, owner),
      (error) => this.#session === session && this.#change("down", error),
    );
    try {
      await abortAfter(connectTimeout, abort, (signal) => session.open(signal));
    } catch (cause) {
      const code = cause instanceof RpcError && cause.code === "unauthorized" ? "unauthorized" : "unavailable";
      const error = refusal(code, `Cannot connect to ${label}: ${messageOf(cause)}`, cause);
      if (!this.#session) this.#change("down", error);
      throw error;
    }
    if (this.#closed) throw refusal("unavailable", `The connection to ${label} is closed`);
    this.#failures = 0;
    const current = this.#session ??= session;
    this.#change("up");
    return current;
  }

  /** With no timer to ping by, a timeout is the first sign of silence. Calls go elsewhere until a hello is answered. */
  #setAside(): void {
    this.#session = undefined;
    this.#resting.set(this, now());
    this.state = "down";
    this.#options.changed(new Error("the provider did not answer a call"), true);
  }

  #change(state: ChannelState, error?: Error): void {
    if (this.#closed) return;
    if (state === "down") {
      this.#session = undefined;
      this.#resting.set(this, now() + backoff(this.#failures++));
    } else this.#resting.delete(this);
    const isNews = state !== this.#reported;
    if (state === this.state && !isNews) return;
    this.state = this.#reported = state;
    this.#options.changed(error, !isNews);
  }
}
