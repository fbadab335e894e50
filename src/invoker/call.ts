import { RpcError } from "../service/error.ts";
import type { MethodDescriptor, ServiceId } from "../service/method.ts";
import { now, type Timer, timerAt } from "../util/time.ts";
import type { Attachments, Invocation, Peer } from "./invocation.ts";

/**
 * The shape of every stage. `invoke` never throws: it rejects. For a method that streams it resolves, once the
 * provider has accepted the call, to an async iterable. A stage that waits must give up when the call is cancelled.
 */
export interface Invoker {
  invoke(call: Call): Promise<unknown>;
}

export type CancelListener = (reason: RpcError) => void;
export type FinishListener = (error: unknown) => void;

/** The state of one call. Whoever creates it calls `finish()` when it is over, stream included. */
export class Call implements Invocation {
  readonly service: ServiceId;
  method: MethodDescriptor;
  args: unknown[];
  input: AsyncIterable<unknown> | undefined = undefined;
  peer: Peer | undefined = undefined;
  /** The deadline on the `now()` clock. */
  expiresAt = Infinity;
  /** The attachments, or undefined while there are none: reading this creates nothing. */
  sent: Attachments | undefined = undefined;
  /** The same for the reply's attachments. */
  replied: Attachments | undefined = undefined;
  /** Set on a generic call: the Java type names that the caller gave, or null if it gave none. */
  genericTypes: readonly string[] | null | undefined = undefined;
  /** The cap on calls of its method in flight to one provider, or 0. */
  actives = 0;
  /** Why the call was cancelled, once it is. */
  cancelled: RpcError | undefined = undefined;
  finished = false;

  // Most calls have at most two listeners and never need a signal, so all else is made on demand.
  #first: CancelListener | undefined = undefined;
  #second: CancelListener | undefined = undefined;
  #onFinish: FinishListener[] | undefined = undefined;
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
    if (
      this.#timer !== undefined || this.expiresAt === Infinity ||
      this.finished || this.cancelled
    ) return;
    this.#timer = timerAt(this.expiresAt, () => this.expire());
  }

  expire(): void {
    this.cancel(new RpcError("timeout", `${this.service.key}.${this.method.name} did not finish before its deadline`));
  }

  cancel(reason: RpcError): void {
    if (this.cancelled || this.finished) return;
    this.cancelled = reason;
    clearTimeout(this.#timer);
    for (const listener of this.#takeListeners()) listener?.(reason);
    this.#controller?.abort(reason);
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
    else (this.#onFinish ??= []).push(listener);
  }

  finish(error?: unknown): void {
    if (this.finished) return;
    this.finished = true;
    if (this.#timer !== undefined) clearTimeout(this.#timer);
    this.#onFinish?.forEach((listener) => listener(error ?? this.cancelled));
  }

  /** Finishes the call with this outcome, and stops any stage that is still working on it. */
  release(error?: unknown): void {
    const listeners = this.#takeListeners();
    this.finish(error);
    for (const listener of listeners) listener?.(new RpcError("cancelled", "The call is over"));
  }

  #takeListeners(): (CancelListener | undefined)[] {
    const listeners = [this.#first, this.#second, ...this.#moreListeners ?? []];
    this.#first = this.#second = this.#moreListeners = undefined;
    return listeners;
  }

  /** The same request with a life of its own: cancelling one does not cancel the other. */
  copy(service: ServiceId = this.service, method: MethodDescriptor = this.method): Call {
    const copy = new Call(service, method, this.args);
    copy.input = this.input;
    copy.expiresAt = this.expiresAt;
    copy.sent = this.sent && { ...this.sent };
    copy.actives = this.actives;
    copy.genericTypes = this.genericTypes;
    return copy;
  }
}
