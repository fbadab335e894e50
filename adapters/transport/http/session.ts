import { Call } from "../../../src/invoker/call.ts";
import type { ChannelOptions } from "../../../src/ports/protocol.ts";
import { refusal, RpcError } from "../../../src/service/error.ts";
import { type ServiceId, serviceId, untypedMethod } from "../../../src/service/method.ts";
import { deferred } from "../../../src/util/deferred.ts";
import { messageOf } from "../../../src/util/text.ts";
import type { ChannelSession } from "../../../src/wire/kit/channel.ts";
import * as H from "./headers.ts";
import {
  callRequest,
  type Dialect,
  dialectOf,
  helloRequest,
  type Outgoing,
  readHello,
  readResult,
  type Reply,
} from "./messages.ts";
import { refuseStreams } from "./request.ts";
import { signatureOf } from "./triple.ts";

/** How long another server may take over a one-way call before its connection is given up. */
const ONEWAY_LIMIT = 60_000;

/** Sends a request and gives its reply. It gives up when the call is cancelled, and rejects only with an `RpcError`. */
export type Post = (request: Outgoing, call: Call, sent?: () => void) => Promise<Reply>;

/** What moves a session's requests: sockets, or `fetch`. */
export interface Carrier {
  /** Finds out who is there. */
  open(signal: AbortSignal): Promise<Dialect>;
  readonly post: Post;
  /** Makes no further connection, and fails the calls that wait for one. */
  retire(): void;
  close(): Promise<void>;
}

/** Asks who is at the other end, within `ms` and until `signal` fires. */
export async function greet(post: Post, options: ChannelOptions, ms: number, signal?: AbortSignal): Promise<Dialect> {
  const call = new Call(serviceId(H.HELLO[0]), untypedMethod(H.HELLO[1]), []);
  const abort = (): void => call.cancel(refusal("unavailable", messageOf(signal!.reason)));
  const timer = setTimeout(
    () => call.cancel(refusal("unavailable", `no answer in ${ms} ms`)),
    Math.min(ms, 2 ** 31 - 1),
  );
  signal?.addEventListener("abort", abort);
  if (signal?.aborted) abort();
  try {
    return readHello(await post(helloRequest(options), call), options);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", abort);
  }
}

/** One stretch of time in which a provider takes calls. It ends when the provider is lost or says that it is stopping. */
export class HttpSession implements ChannelSession {
  readonly #options: ChannelOptions;
  readonly #carrier: Carrier;
  readonly #lost: (error: Error) => void;
  readonly #attempts = new Set<Call>();
  /** The paths of Java methods that need a signature. */
  readonly #overloaded = new Set<string>();
  readonly #released = deferred();
  #dialect: Dialect = "triple";
  #draining = false;

  constructor(
    options: ChannelOptions,
    carrier: (lose: (error: Error) => void) => Carrier,
    lost: (error: Error) => void,
  ) {
    this.#options = options;
    this.#carrier = carrier((error) => this.#lose(error));
    this.#lost = lost;
  }

  get released(): Promise<void> {
    return this.#released.promise;
  }

  async open(signal: AbortSignal): Promise<this> {
    try {
      this.#dialect = await this.#carrier.open(signal);
      return this;
    } catch (error) {
      this.#draining = true;
      await this.#carrier.close();
      throw error;
    }
  }

  async invoke(service: ServiceId, call: Call): Promise<unknown> {
    if (call.cancelled) throw call.cancelled;
    refuseStreams(call);
    const request = callRequest(service, call, this.#dialect, this.#options);
    if (this.#dialect !== "triple") return await this.#attempt(request, service, call);
    const signed = (): Outgoing => {
      const signature = signatureOf(call);
      return signature ? { ...request, path: `${request.path}~${signature}` } : request;
    };
    if (this.#overloaded.has(request.path)) return await this.#attempt(signed(), service, call);
    try {
      return await this.#attempt(request, service, call);
    } catch (error) {
      // Only Java's refusal shows that a method has overloads. It names the path, so it is not a handler's own error.
      const refused = `${Object(Object(error).data).overloaded}`.endsWith(request.path);
      if (!refused || !signatureOf(call) || call.cancelled) throw error;
      this.#overloaded.add(request.path);
      return await this.#attempt(signed(), service, call);
    }
  }

  async #attempt(request: Outgoing, service: ServiceId, call: Call): Promise<unknown> {
    // A life of its own lets the session end this attempt, and leave the call free to try elsewhere.
    const attempt = new Call(service, call.method, []);
    const cancel = (reason: RpcError): void => attempt.cancel(reason);
    call.onCancel(cancel);
    try {
      if (call.method.kind === "oneway" && this.#dialect === "triple") return await this.#fire(request, attempt);
      return readResult(await this.#send(request, attempt), call, this.#options);
    } finally {
      call.offCancel(cancel);
    }
  }

  drain(): void {
    this.#draining = true;
    if (this.#attempts.size === 0) this.#carrier.close().then(this.#released.resolve);
  }

  destroy(): void {
    this.#carrier.retire();
    for (const attempt of this.#attempts) attempt.cancel(new RpcError("unavailable", "The connection was closed"));
    this.drain();
  }

  async #send(request: Outgoing, attempt: Call, sent?: () => void): Promise<Reply> {
    this.#attempts.add(attempt);
    try {
      const reply = await this.#carrier.post(request, attempt, sent);
      const { headers, status } = reply;
      // The listener's own refusals do not say what the provider speaks.
      const telling = headers.has(H.SERIALIZATION_HEADER) || !headers.has(H.VERSION_HEADER);
      if (headers.has(H.CLOSING_HEADER)) this.#lose(new Error("the provider is stopping"));
      else if (status === 502 || (telling && dialectOf(reply) !== this.#dialect)) {
        this.#lose(new Error(`another server answered in the provider's place, with status ${status}`));
      }
      return reply;
    } finally {
      attempt.finish();
      this.#attempts.delete(attempt);
      if (this.#draining) this.drain();
    }
  }

  /** Java has no one-way calls over HTTP, so the caller goes on once the request has left, and the reply is dropped. */
  #fire(request: Outgoing, attempt: Call): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => attempt.expire(), ONEWAY_LIMIT);
      this.#send(request, attempt, resolve).then((reply) => readResult(reply, attempt, this.#options)).catch(
        (error) => {
          this.#options.log.debug("A one-way call failed", { service: attempt.service.key, error });
          reject(error);
        },
      ).finally(() => clearTimeout(timer));
    });
  }

  #lose(error: Error): void {
    if (!this.#draining) this.#lost(error);
    this.#carrier.retire();
    this.drain();
  }
}
