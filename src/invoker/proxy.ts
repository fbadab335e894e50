import { Call } from "./call.ts";
import type { Attachments } from "./invocation.ts";
import type { Contract } from "../service/contract.ts";
import { runDetached } from "../util/callbacks.ts";
import type { Logger } from "../util/logger.ts";
import { ignore } from "../util/deferred.ts";
import { LONGEST_DELAY, now } from "../util/time.ts";
import { currentCall, streamInContext } from "./context.ts";
import { DECLARED_ERRORS } from "../service/declared.ts";
import { refusal } from "../service/error.ts";
import {
  ECHO,
  type MethodDescriptor,
  returnsStream,
  type ServiceId,
  streamingKind,
  takesStream,
  untypedMethod,
} from "../service/method.ts";
import { inherit } from "./inheritance.ts";
import { cancelOnAbort } from "./signals.ts";
import { CallerStream } from "./stream.ts";

/** Settings for the calls made through one view of a proxy. */
export interface CallOptions {
  /** Cancels the calls, on the provider too. */
  signal?: AbortSignal;
  /** Replaces the configured timeout, also for a stream; 0 means none. */
  timeout?: number;
  /** Lets calls made by a handler outlive its own: they inherit its attachments, but no deadline or cancellation. */
  detached?: boolean;
  /** Sent with each call. */
  attachments?: Readonly<Attachments>;
  /** Called as a call or stream ends, if the provider sent any. */
  onReplyAttachments?: (attachments: Attachments) => void;
}

/** Calls a service by name, with no contract. */
export interface GenericService {
  /** Calls a method. If the last argument is an async iterable, it is sent as a stream. */
  $invoke(method: string, args?: readonly unknown[]): Promise<unknown>;
  /** Calls a method, with the Java type names that tell overloads apart. */
  $invoke(method: string, javaTypes: readonly string[] | null, args: readonly unknown[]): Promise<unknown>;
  /** Calls a method whose result is a stream. */
  $stream(method: string, args?: readonly unknown[]): AsyncIterableIterator<unknown>;
  /** Asks a provider to send the value back, to see that it answers. */
  $echo<T>(value: T): Promise<T>;
}

/** What a proxy sends its calls to. */
export interface CallSender {
  readonly id: ServiceId;
  readonly contract: Contract;
  readonly generic: boolean;
  /** The contract has only its methods' names and kinds, so which errors it declares is unknown. */
  readonly isOutline?: boolean;
  /** More members for the proxy and each view of it. */
  readonly members?: object;
  readonly log: Logger;
  /** The first stage. It finishes the call, unless the result is a stream. */
  send(call: Call): Promise<unknown>;
}

/** How a proxy makes a view of itself. It is on the proxy, so that `withOptions` of another copy of this package finds it. */
const VIEW = Symbol.for("dunnart.view");
const NO_ERRORS: ReadonlyMap<string, never> = new Map<string, never>();

function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return Symbol.asyncIterator in Object(value);
}

function begin(sender: CallSender, call: Call, parent: Call | undefined, options?: CallOptions): Promise<unknown> {
  // Work that outlives the call that started it is on its own.
  if (parent && !parent.finished) inherit(call, parent, options?.detached ?? false);
  if (options) {
    call.timeout = options.timeout;
    if (options.attachments) Object.assign(call.attachments, options.attachments);
    if (options.signal) cancelOnAbort(call, options.signal);
  }
  if (takesStream(call.method.kind)) {
    const input = call.args.pop();
    // The input stream must run in its caller's context, not in that of the call that opened the connection.
    if (isAsyncIterable(input)) call.input = { [Symbol.asyncIterator]: () => streamInContext(parent, input) };
    else call.cancel(refusal("invalid_argument", `The last argument of ${call.method.name} must be an async iterable`));
  }
  if (call.expiresAt !== Infinity && call.expiresAt <= now()) call.expire();
  return sender.send(call);
}

function start(sender: CallSender, call: Call, options?: CallOptions): unknown {
  const parent = currentCall();
  const onReply = options?.onReplyAttachments;
  const report = onReply ? (): unknown => call.replied && onReply(call.replied) : ignore;
  if (returnsStream(call.method.kind)) {
    // The end of a stream may have no reader left to throw to.
    const failed = (error: unknown): void => sender.log.error("onReplyAttachments threw", { error });
    return new CallerStream(call, () => begin(sender, call, parent, options), () => runDetached(report, failed));
  }
  const result = begin(sender, call, parent, options);
  return onReply ? result.finally(report) : result;
}

function genericCall(sender: CallSender, streams: boolean, name: string, first?: unknown, second?: unknown): Call {
  const args = second ?? first ?? [];
  if (typeof name !== "string" || name.length > 255 || !Array.isArray(args)) {
    throw refusal("invalid_argument", "A generic call takes a method's name and an array of arguments");
  }
  const takes = isAsyncIterable(args.at(-1));
  const call = new Call(sender.id, untypedMethod(name, streamingKind(takes, streams)), [...args]);
  call.genericTypes = second === undefined ? null : first as string[] | null ?? null;
  return call;
}

/** A plain object with one function for each method, so that awaiting, printing or copying it sends nothing. */
export function createProxy(sender: CallSender, options?: CallOptions): object {
  const proxy: Record<string, unknown> = { ...sender.members };
  const add = (method: MethodDescriptor): void => {
    const invoke = (...args: unknown[]): unknown => start(sender, new Call(sender.id, method, args), options);
    invoke[DECLARED_ERRORS] = sender.isOutline ? undefined : method.errors ?? NO_ERRORS;
    proxy[method.name] = invoke;
  };
  add(ECHO);
  if (sender.generic) {
    proxy.$invoke = async (name: string, first?: unknown, second?: unknown) =>
      await start(sender, genericCall(sender, false, name, first, second), options);
    proxy.$stream = (name: string, args?: unknown) => start(sender, genericCall(sender, true, name, args), options);
  } else sender.contract.methods.forEach(add);
  const view = (inner: CallOptions): object => createProxy(sender, stackOptions(options ?? {}, inner));
  return Object.defineProperty(proxy, VIEW, { value: view });
}

/**
 * A view of a proxy whose calls have these options. The proxy itself is unchanged, and views can be stacked.
 *
 * ```ts
 * import { withOptions } from "@dunnart/rpc";
 *
 * async function greet(demo: { sayHello(name: string): Promise<string> }, signal: AbortSignal) {
 *   return await withOptions(demo, { signal, timeout: 50, attachments: { tenant: "a" } }).sayHello("x");
 * }
 * ```
 */
export function withOptions<Proxy extends object>(proxy: Proxy, options: CallOptions): Proxy {
  const view = (proxy as Record<symbol, ((options: CallOptions) => Proxy) | undefined> | undefined)?.[VIEW];
  if (!view) {
    throw new TypeError("withOptions needs a proxy from getCache().get(), ReferenceConfig.get() or createClient()");
  }
  return view(options);
}

function stackOptions(outer: CallOptions, options: CallOptions): CallOptions {
  checkOptions(options);
  const { timeout = outer.timeout, detached = outer.detached, signal, attachments } = options;
  return {
    timeout,
    detached,
    onReplyAttachments: options.onReplyAttachments === undefined
      ? outer.onReplyAttachments
      : options.onReplyAttachments,
    signal: signal && outer.signal ? AbortSignal.any([outer.signal, signal]) : signal ?? outer.signal,
    attachments: attachments ? { ...outer.attachments, ...attachments } : outer.attachments,
  };
}

function checkOptions({ timeout, detached, onReplyAttachments, signal, attachments, ...unknown }: CallOptions): void {
  for (const key in unknown) throw new TypeError(`withOptions has no option "${key}"`);
  if (signal && !signal.addEventListener) throw new TypeError("signal must be an AbortSignal");
  if (timeout !== undefined && !(timeout >= 0 && timeout <= LONGEST_DELAY)) {
    throw new TypeError(`timeout must be from 0 to ${LONGEST_DELAY} ms, got ${timeout}`);
  }
  if (detached !== undefined && typeof detached !== "boolean") throw new TypeError("detached must be true or false");
  if (onReplyAttachments && typeof onReplyAttachments !== "function") {
    throw new TypeError("onReplyAttachments must be a function");
  }
  if (attachments && Symbol.iterator in Object(attachments)) {
    throw new TypeError("attachments must be a plain object: for a Map or Headers, use Object.fromEntries()");
  }
  for (const key in attachments) {
    if (typeof attachments[key] !== "string") throw new TypeError(`Attachment "${key}" must be text`);
  }
}
