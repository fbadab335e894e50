import { declined, markReceived, refusal, RpcError } from "../service/error.ts";
import type { MethodDescriptor, ServiceId } from "../service/method.ts";
import { now, type Timer, timerAt } from "../util/time.ts";
import type { Attachments, Invocation, Peer } from "./invocation.ts";

/**
 * The shape of every stage, from proxy to handler. A stage never throws: it rejects. For a method that streams it
 * resolves, once the provider has accepted the call, to an async iterable. One that waits must give up when the call
 * is cancelled. Users know it as `Next`, which shows them only the public part of a call.
 *
 * Inside a provider's chain the outcome is `unknown`: such a stage may also return or throw at once, which spares a
 * synchronous handler every promise but one. `attempt` makes an ordinary stage of it.
 */
export type Stage<Outcome = Promise<unknown>> = (call: Call) => Outcome;

type CancelListener = (reason: RpcError) => void;
type FinishListener = (error: unknown) => void;

/** The provider's copy of a deadline may run this much late. */
export const DEADLINE_ERROR = 5;

/** The key under which a call holds itself, so that `{ ...call }` leads back to it, in any copy of this package. */
export const ORIGIN: unique symbol = Symbol.for("dunnart.call.1");

const NO_ARGS = Object.freeze([]) as never[];

/** The state of one call. Whoever creates it calls `finish()` when it is over, stream included. */
export class Call implements Invocation {
  readonly [ORIGIN]: Call = this;
  readonly service: ServiceId;
  method: MethodDescriptor;
  args: unknown[];
  input: AsyncIterable<unknown> | undefined = undefined;
  peer: Peer | undefined = undefined;
  /** Consumer: the timeout that the caller gave, which replaces the configured one. */
  timeout: number | undefined = undefined;
  /** The deadline on the `now()` clock. */
  expiresAt = Infinity;
  /** When it began on the same clock, if the deadline was worked out from that, and else 0. It spares a second reading. */
  beganAt = 0;
  /** Provider: the time that its caller allowed in all, part of which it spent on its way. 0 if that is not known. */
  allowed = 0;
  /** Provider: its connection's. `turn` gives a promise to wait for if the caller is behind in reading its replies. */
  pacer: { turn(): Promise<void> | undefined } | undefined = undefined;
  /** The attachments, or undefined while there are none: reading this creates nothing. */
  sent: Attachments | undefined = undefined;
  /** The same for the reply's attachments. */
  replied: Attachments | undefined = undefined;
  /** What context keys have set for it. */
  values: Map<object, unknown> | undefined = undefined;
  /** Set on a generic call: the Java type names that the caller gave, or null if it gave none. */
  genericTypes: readonly string[] | null | undefined = undefined;
  /** The cap on calls of its method in flight to one provider, or 0. */
  actives = 0;
  /** Consumer: the endpoint of the latest attempt, and whether that is still waiting for its answer. */
  endpoint: object | undefined = undefined;
  sending = false;
  /** Provider: its handler has begun or it has made a call of its own, so that no error can claim `neverRan`. */
  ran = false;
  /** Provider: that was so already before the handler's latest run, so the handler cannot decline for the whole call. */
  ranEarlier = false;
  /** Provider: what `decline` threw. No other error, however like it, sends the caller elsewhere. */
  declined: RpcError | undefined = undefined;
  /** Provider: set under a strict contract, for `fitToSend`. */
  failures: { ofReply(call: Call, fault: RpcError): RpcError } | undefined = undefined;
  /** Provider: no filter or hook has been given it, so nothing can read `args` once it has finished. */
  argsArePrivate = false;
  /** Why the call was cancelled, once it is. */
  cancelled: RpcError | undefined = undefined;
  finished = false;

  // Most calls have at most two listeners and never need a signal, so all else is made on demand.
  #first: CancelListener | undefined = undefined;
  #second: CancelListener | undefined = undefined;
  #onFinish: FinishListener | FinishListener[] | undefined = undefined;
  #moreListeners: Set<CancelListener> | undefined = undefined;
  #controller: AbortController | undefined = undefined;
  #timer: Timer | undefined = undefined;

  constructor(service: ServiceId, method: MethodDescriptor, args: unknown[]) {
    this.service = service;
    this.method = method;
    this.args = args;
  }

  get attachments(): Attachments {
    return this.sent ??= {};
  }

  get replyAttachments(): Attachments {
    return this.replied ??= {};
  }

  get deadline(): number | undefined {
    return this.expiresAt === Infinity ? undefined : Math.round(Date.now() + this.expiresAt - now());
  }

  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController();
      if (this.cancelled) this.#controller.abort(this.cancelled);
      else if (this.peer) this.watchDeadline();
    }
    return this.#controller.signal;
  }

  /** Cancels the call at its deadline. A provider asks for this only when something would notice. */
  watchDeadline(): void {
    if (this.#timer !== undefined || this.expiresAt === Infinity || this.finished || this.cancelled) return;
    this.#timer = timerAt(this.expiresAt, () => this.expire());
  }

  expire(): void {
    this.cancel(new RpcError("timeout", `${this.service.key}.${this.method.name} did not finish within its timeout`));
  }

  /** Throws, as never run, if the caller has given up or is about to. */
  checkStillWanted(time: number = now()): void {
    if (this.expiresAt - time <= Math.min(DEADLINE_ERROR, this.allowed / 20)) {
      throw refusal("timeout", `${this.service.key}.${this.method.name} ran out of time before it could start`);
    }
    if (this.cancelled) throw refusal(this.cancelled.code, this.cancelled.message);
  }

  decline(reason = "it gave no reason"): never {
    throw this.declined = declined(`The provider declined ${this.service.key}.${this.method.name}: ${reason}`);
  }

  fitToSend(error: RpcError): RpcError {
    return this.failures?.ofReply(this, error) ?? error;
  }

  cancel(reason: RpcError): void {
    if (!this.cancelled && !this.finished) this.#interrupt(reason);
  }

  /** Waits for work that would not notice a cancellation itself. */
  unlessCancelled<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.cancelled) reject(this.cancelled);
      this.onCancel(reject);
      work.finally(() => this.offCancel(reject)).then(resolve, reject);
    });
  }

  /** Check `cancelled` first: a listener added afterwards is never called. */
  onCancel(listener: CancelListener): void {
    if (!this.#first) this.#first = listener;
    else if (!this.#second) this.#second = listener;
    else (this.#moreListeners ??= new Set()).add(listener);
  }

  offCancel(listener: CancelListener): void {
    if (this.#first === listener) this.#first = undefined;
    else if (this.#second === listener) this.#second = undefined;
    else this.#moreListeners?.delete(listener);
  }

  /** How a stage learns that a stream is over, and of the error that ended it. */
  onFinish(listener: FinishListener): void {
    if (this.finished) listener(this.cancelled);
    else this.#onFinish = this.#onFinish ? [this.#onFinish, listener].flat() : listener;
  }

  finish(error?: unknown): void {
    if (this.finished) return;
    this.finished = true;
    if (this.#timer !== undefined) clearTimeout(this.#timer);
    const listeners = this.#onFinish;
    if (typeof listeners === "function") listeners(error ?? this.cancelled);
    else listeners?.forEach((listener) => listener(error ?? this.cancelled));
    // Deno's AsyncLocalStorage keeps a call through the next garbage collection, which copies all that the call holds.
    if (this.argsArePrivate) this.args = NO_ARGS;
  }

  /** Consumer: finishes the call with the outcome that its caller gets, and stops any stage still working on it. */
  release(error?: unknown): void {
    if (error) markReceived(error);
    this.finish(error);
    if (this.#first || this.#second || this.#moreListeners?.size) {
      this.#interrupt(new RpcError("cancelled", "The call is over"));
    }
  }

  /** The same request with a life of its own: cancelling one does not cancel the other. */
  copy(): Call {
    const copy = new Call(this.service, this.method, this.args);
    copy.input = this.input;
    copy.expiresAt = this.expiresAt;
    copy.sent = this.sent && { ...this.sent };
    copy.values = this.values;
    copy.actives = this.actives;
    copy.genericTypes = this.genericTypes;
    return copy;
  }

  /** Runs a stage on a copy that ends with this call, for attempts that are under way at the same time. */
  async branch(stage: Stage): Promise<unknown> {
    if (this.cancelled) throw this.cancelled;
    const copy = this.copy();
    const cancel = (reason: RpcError): void => copy.cancel(reason);
    this.onCancel(cancel);
    this.onFinish((error) => {
      this.offCancel(cancel);
      copy.release(error);
    });
    try {
      return await stage(copy);
    } finally {
      if (copy.replied) Object.assign(this.replyAttachments, copy.replied);
    }
  }

  #interrupt(reason: RpcError): void {
    const listeners = [this.#first, this.#second, ...this.#moreListeners ?? []];
    this.#first = this.#second = this.#moreListeners = undefined;
    this.cancelled ??= reason;
    clearTimeout(this.#timer);
    for (const listener of listeners) listener?.(reason);
    this.#controller?.abort(reason);
  }
}
