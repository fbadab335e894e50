import { RpcError, type ServiceId } from "../../../mod.ts";
import { Call, type ChannelOptions, type ChannelSession, Liveness, refusal } from "../../../src/adapter.ts";
import { deferred, now, throttledWarning } from "../../util.ts";
import { abortAfter, type Carrier, type CarrierOwner } from "./carrier.ts";
import { ClockEstimate } from "./clock.ts";
import * as H from "./headers.ts";
import { callRequest, type Dialect, dialectOf, type Outgoing, readResult, type Reply } from "./messages.ts";
import { refuseStreams } from "./request.ts";
import { signatureOf } from "./triple.ts";

/** How long another server may take over a one-way call before its connection is given up. */
const ONEWAY_LIMIT = 60_000;

/** One stretch of time in which a provider takes calls. It ends when the provider is lost or says that it is stopping. */
export class HttpSession implements ChannelSession {
  /** Present once `watch` has been called. */
  liveness: Liveness | undefined;
  /** When the last reply came. */
  heardAt = 0;

  readonly #options: ChannelOptions;
  readonly #carrier: Carrier;
  readonly #lost: (error: Error) => void;
  readonly #reportOneway;
  readonly #clock = new ClockEstimate();
  readonly #attempts = new Set<Call>();
  /** The paths of Java methods that need a signature. */
  readonly #overloaded = new Set<string>();
  readonly #released = deferred();
  #dialect: Dialect = "triple";
  #takesValues = false;
  #openingTime = 0;
  /** The hello under way as a ping, and the latest ping that it will answer. */
  #ping: AbortController | undefined;
  #nonce = 0;
  #draining = false;
  #closed = false;

  constructor(options: ChannelOptions, makeCarrier: (owner: CarrierOwner) => Carrier, lost: (error: Error) => void) {
    this.#options = options;
    this.#carrier = makeCarrier({
      exchange: (request, send) => this.#exchange(request, send),
      lost: (error) => this.#lose(error),
    });
    this.#lost = lost;
    this.#reportOneway = throttledWarning(options.log, "A one-way call failed");
  }

  get released(): Promise<void> {
    return this.#released.promise;
  }

  async open(signal: AbortSignal): Promise<this> {
    const began = now();
    try {
      this.#dialect = await this.#carrier.open(signal);
      this.#openingTime = now() - began;
      return this;
    } catch (error) {
      this.drain();
      await this.released;
      throw error;
    }
  }

  /** Begins to ping the provider when calls go unanswered. This takes a timer, which a Worker cannot keep. */
  watch(): this {
    if (this.#closed) return this;
    const heartbeat = this.#carrier.keepsConnections ? this.#options.heartbeat : Infinity;
    this.liveness = new Liveness({
      side: "consumer",
      heartbeat,
      // A hello passes the authentication hook and shows in access logs, so it is not sent as freely as a ping frame.
      keepalive: heartbeat,
      ping: (nonce) => {
        this.#nonce = nonce;
        if (!this.#ping) this.#pingUntilAnswered();
      },
      dead: (error) => {
        this.#lose(error);
        this.destroy(error.message);
      },
    });
    this.liveness.noteRoundTrip(this.#openingTime);
    return this;
  }

  invoke(service: ServiceId, call: Call): Promise<unknown> {
    const { credentials } = this.#options;
    if (typeof credentials !== "object") return this.#invoke(service, call, credentials);
    return credentials.use((text) => this.#invoke(service, call, text), (answer) => call.unlessCancelled(answer));
  }

  async #invoke(service: ServiceId, call: Call, credentials: string | undefined): Promise<unknown> {
    if (call.cancelled) throw call.cancelled;
    refuseStreams(call);
    const made = callRequest(service, call, this.#dialect, this.#options, credentials, this.#takesValues);
    const request = "then" in made ? await this.#onceRead(made, call) : made;
    if (this.#dialect === "triple") return await this.#invokeJava(request, service, call);
    const { corrections } = this.#clock;
    try {
      return await this.#attempt(request, service, call);
    } catch (error) {
      const { code, neverRan } = error as RpcError;
      const seemedLate = code === "timeout" && neverRan && this.#clock.corrections !== corrections;
      if (!seemedLate || call.cancelled || this.#draining) throw error;
      return await this.#attempt(request, service, call);
    }
  }

  drain(): void {
    this.#draining = true;
    if (this.#attempts.size > 0 || this.#closed) return;
    this.#closed = true;
    const reason = new RpcError("unavailable", "The connection was closed");
    this.liveness?.stop(reason);
    this.#ping?.abort(reason);
    this.#carrier.close().then(this.#released.resolve);
  }

  destroy(reason = "this application closed it"): void {
    this.#carrier.retire();
    const message = `The connection was closed: ${reason}`;
    for (const attempt of this.#attempts) attempt.cancel(new RpcError("unavailable", message));
    this.drain();
  }

  async #onceRead(reading: Promise<Outgoing>, call: Call): Promise<Outgoing> {
    const request = await call.unlessCancelled(reading);
    if (this.#closed) throw refusal("unavailable", "The connection was closed while a Blob was read");
    return request;
  }

  async #invokeJava(request: Outgoing, service: ServiceId, call: Call): Promise<unknown> {
    const signed = (): Outgoing => {
      const signature = signatureOf(call);
      return signature ? { ...request, path: `${request.path}~${signature}` } : request;
    };
    if (this.#overloaded.has(request.path)) return await this.#attempt(signed(), service, call);
    try {
      return await this.#attempt(request, service, call);
    } catch (error) {
      // Only Java's refusal shows that a method has overloads. It names the path, so it is not a handler's own error.
      const isAmbiguous = `${Object(Object(error).data).overloaded}`.endsWith(request.path);
      if (!isAmbiguous || !signatureOf(call) || call.cancelled) throw error;
      this.#overloaded.add(request.path);
      return await this.#attempt(signed(), service, call);
    }
  }

  async #attempt(request: Outgoing, service: ServiceId, call: Call): Promise<unknown> {
    // The attempt is a call of its own, so that the session can end it and leave the caller's free to try elsewhere.
    const attempt = new Call(service, call.method, []);
    const cancel = (reason: RpcError): void => attempt.cancel(reason);
    call.onCancel(cancel);
    try {
      if (call.method.kind === "oneway" && this.#dialect === "triple") {
        return await this.#sendAndForget(request, attempt);
      }
      return readResult(await this.#send(request, attempt), call, this.#options);
    } finally {
      call.offCancel(cancel);
    }
  }

  async #send(request: Outgoing, attempt: Call, sent?: () => void): Promise<Reply> {
    this.#attempts.add(attempt);
    this.liveness?.expectAnswer();
    try {
      const reply = await this.#carrier.post(request, attempt, sent);
      const { headers, status } = reply;
      // The listener's own refusals do not say what the provider speaks.
      const showsDialect = headers.has(H.SERIALIZATION_HEADER) || !headers.has(H.VERSION_HEADER);
      // Our own providers send this status only for a declared error.
      const isFromGateway = status === 502 && !headers.has(H.VERSION_HEADER);
      if (headers.has(H.CLOSING_HEADER)) this.#lose(new Error("the provider is stopping"));
      else if (isFromGateway || (showsDialect && dialectOf(reply) !== this.#dialect)) {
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
  #sendAndForget(request: Outgoing, attempt: Call): Promise<void> {
    return new Promise((resolve, reject) => {
      let callerWentOn = false;
      const sent = (): void => {
        callerWentOn = true;
        resolve();
      };
      const failed = (error: RpcError): void =>
        callerWentOn
          ? this.#reportOneway(error.code, { service: attempt.service.key, code: error.code, error })
          : reject(error);
      const timer = setTimeout(() => attempt.expire(), ONEWAY_LIMIT);
      this.#send(request, attempt, sent).finally(() => clearTimeout(timer))
        .then((reply) => readResult(reply, attempt, this.#options)).catch(failed);
    });
  }

  async #exchange(request: Outgoing, send: (request: Outgoing) => Promise<Reply>): Promise<Reply> {
    const sentAt = now();
    const headers = [...request.headers, ...this.#clock.headersFor(request.expiresAt, sentAt)];
    const reply = await send({ ...request, headers });
    this.heardAt = now();
    if (reply.headers.has(H.SERIALIZATION_HEADER)) this.#takesValues = H.takesValues(reply.headers);
    this.#clock.observe(reply.headers.get(H.CLOCK_HEADER), sentAt, this.heardAt);
    this.liveness?.heard();
    return reply;
  }

  /** A hello that gets no answer is sent again, since it may be only its own connection that is silent. */
  async #pingUntilAnswered(): Promise<void> {
    while (!this.#closed) {
      const ping = this.#ping = new AbortController();
      try {
        await abortAfter(this.#options.connectTimeout, ping, (signal) => this.#carrier.ping(signal));
        break;
      } catch (error) {
        if (ping.signal.aborted) continue;
        // A refusal is an answer too: the calls in flight may still get theirs.
        if ((error as RpcError).code !== "limit_exceeded") this.#lose(error as Error);
        break;
      }
    }
    this.#ping = undefined;
    this.liveness!.heard();
    this.liveness!.answered(this.#nonce);
  }

  #lose(error: Error): void {
    if (!this.#draining) this.#lost(error);
    this.#carrier.retire();
    this.drain();
  }
}
