import { Call } from "./call.ts";
import type { Attachments } from "./invocation.ts";
import type { Contract } from "../service/contract.ts";
import { ignore } from "../util/deferred.ts";
import { now } from "../util/time.ts";
import { currentCall, streamInContext } from "./context.ts";
import { refusal, RpcError } from "../service/error.ts";
import {
  ECHO,
  type MethodDescriptor,
  returnsStream,
  type ServiceId,
  takesStream,
  untypedMethod,
} from "../service/method.ts";
import { CallerStream } from "./stream.ts";

/** Settings for the calls made through one view of a proxy. */
export interface CallOptions {
  /** Cancels the calls, on the provider too. */
  signal?: AbortSignal;
  /** Replaces the configured timeout, also for a stream; 0 means none. */
  timeout?: number;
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
export interface ProxyTarget {
  readonly id: ServiceId;
  readonly contract: Contract;
  readonly generic: boolean;
  /** The first stage. It finishes the call, unless the result is a stream. */
  send(call: Call): Promise<unknown>;
}

/** As in Dubbo, these stay with the call that brought them. */
const NOT_INHERITED =
  /^(token|timeout|retries|_TO|path|interface|group|version|dubbo|generic|remote\.application|dubbo\.(force\.)?tag|(proxy-)?authorization|cookie|host|origin|referer|user-agent|(accept|content|sec|tri)(-.*)?)$/i;

const views = new WeakMap<object, { target: ProxyTarget; options?: CallOptions }>();

function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return Symbol.asyncIterator in Object(value);
}

function inherit(call: Call, parent: Call): void {
  parent.ran = true;
  call.expiresAt = parent.expiresAt;
  for (const key in parent.sent) if (!NOT_INHERITED.test(key)) call.attachments[key] = parent.sent[key];
  if (parent.cancelled) return call.cancel(parent.cancelled);
  const cancel = (reason: RpcError): void => call.cancel(reason);
  parent.onCancel(cancel);
  call.onFinish(() => parent.offCancel(cancel));
}

function apply(call: Call, { signal, timeout, attachments }: CallOptions): void {
  call.timeout = timeout;
  if (attachments) Object.assign(call.attachments, attachments);
  if (!signal) return;
  const cancel = (): void => call.cancel(new RpcError("cancelled", "The call was cancelled", { cause: signal.reason }));
  if (signal.aborted) return cancel();
  signal.addEventListener("abort", cancel);
  call.onFinish(() => signal.removeEventListener("abort", cancel));
}

function begin(target: ProxyTarget, call: Call, parent: Call | undefined, options?: CallOptions): Promise<unknown> {
  // Work that outlives the call that started it is on its own.
  if (parent && !parent.finished) inherit(call, parent);
  if (options) apply(call, options);
  if (takesStream(call.method.kind)) {
    const input = call.args.pop();
    // A connection reads it, and would otherwise lend it the context of the call that first dialled.
    if (isAsyncIterable(input)) call.input = { [Symbol.asyncIterator]: () => streamInContext(parent, input) };
    else call.cancel(refusal("invalid_argument", `The last argument of ${call.method.name} must be an async iterable`));
  }
  if (call.expiresAt !== Infinity && call.expiresAt <= now()) call.expire();
  return target.send(call);
}

function start(target: ProxyTarget, call: Call, options?: CallOptions): unknown {
  const parent = currentCall();
  const onReply = options?.onReplyAttachments;
  const report = onReply ? (): unknown => call.replied && onReply(call.replied) : ignore;
  if (returnsStream(call.method.kind)) {
    return new CallerStream(call, () => begin(target, call, parent, options), report);
  }
  const result = begin(target, call, parent, options);
  return onReply ? result.finally(report) : result;
}

function genericCall(target: ProxyTarget, streams: boolean, name: string, first?: unknown, second?: unknown): Call {
  const args = second ?? first ?? [];
  if (typeof name !== "string" || name.length > 255 || !Array.isArray(args)) {
    throw refusal("invalid_argument", "A generic call takes a method's name and an array of arguments");
  }
  const takes = isAsyncIterable(args.at(-1));
  const kind = streams ? takes ? "duplex" : "server-stream" : takes ? "client-stream" : "unary";
  const call = new Call(target.id, untypedMethod(name, kind), [...args]);
  call.genericTypes = second === undefined ? null : first as string[] | null ?? null;
  return call;
}

/** A plain object with one function for each method, so that awaiting, printing or copying it sends nothing. */
export function createProxy(target: ProxyTarget, options?: CallOptions): object {
  const proxy: Record<string, unknown> = {};
  const add = (method: MethodDescriptor): void => {
    proxy[method.name] = (...args: unknown[]) => start(target, new Call(target.id, method, args), options);
  };
  add(ECHO);
  if (target.generic) {
    proxy.$invoke = async (name: string, first?: unknown, second?: unknown) =>
      await start(target, genericCall(target, false, name, first, second), options);
    proxy.$stream = (name: string, args?: unknown) => start(target, genericCall(target, true, name, args), options);
  } else target.contract.methods.forEach(add);
  views.set(proxy, { target, options });
  return proxy;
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
  const view = views.get(proxy);
  if (!view) throw new TypeError("withOptions needs a proxy from getCache().get() or ReferenceConfig.get()");
  const outer = view.options ?? {};
  const { timeout = outer.timeout, onReplyAttachments = outer.onReplyAttachments, signal, attachments, ...unknown } =
    options;
  for (const key in unknown) throw new TypeError(`withOptions has no option "${key}"`);
  if (signal && !signal.addEventListener) throw new TypeError("signal must be an AbortSignal");
  if (timeout !== undefined && !(timeout >= 0 && timeout < 2 ** 31)) {
    throw new TypeError(`timeout must be from 0 to 2147483647 ms, got ${timeout}`);
  }
  for (const key in attachments) {
    if (typeof attachments[key] !== "string") throw new TypeError(`Attachment "${key}" must be text`);
  }
  return createProxy(view.target, {
    timeout,
    onReplyAttachments,
    signal: signal && outer.signal ? AbortSignal.any([outer.signal, signal]) : signal ?? outer.signal,
    attachments: attachments ? { ...outer.attachments, ...attachments } : outer.attachments,
  }) as Proxy;
}
