import { Call } from "../invoker/call.ts";
import { type RpcContext, runInContext, streamInContext } from "../invoker/context.ts";
import type { Attachments, FullPeer, Peer } from "../invoker/invocation.ts";
import { changePeer, createPeer } from "../invoker/peer.ts";
import { cancelOnAbort } from "../invoker/signals.ts";
import { serviceId, untypedMethod } from "../service/method.ts";
import { checkKeys } from "../service/spec.ts";
import { now } from "../util/time.ts";

/** What a handler under test finds in its context. */
export interface TestCallOptions {
  /** Becomes `peer.headers`, and its `cookie` becomes `peer.cookies`. */
  readonly headers?: ConstructorParameters<typeof Headers>[0];
  /** Sent with the call. */
  readonly attachments?: Readonly<Attachments>;
  /** Cancels the call. */
  readonly signal?: AbortSignal;
  /** The time that the call is allowed, in ms from now. @default no deadline */
  readonly timeout?: number;
  /** Who is calling. @default a caller over `http` from 127.0.0.1 */
  readonly peer?: Partial<Pick<Peer, "protocol" | "address" | "application" | "certificate" | "identity">>;
}

/** A call that no one sent. Give it to a context key's `set`, and read from it what the handler has put there. */
export interface TestCall extends RpcContext, Disposable {
  /** The caller. */
  readonly peer: FullPeer;
  /** Runs `work` as part of this call, and gives its result. A stream that it gives is read as part of the call too. */
  run<Result>(work: () => Result): Result;
}

class DirectCall extends Call implements TestCall {
  declare peer: FullPeer;

  run<Result>(work: () => Result): Result {
    const inCall = (value: unknown): unknown =>
      Symbol.asyncIterator in Object(value) ? streamInContext(this, value as AsyncIterable<unknown>) : value;
    const result = runInContext(this, work, undefined);
    return (result instanceof Promise ? result.then(inCall) : inCall(result)) as Result;
  }

  [Symbol.dispose](): void {
    this.finish();
  }
}

/**
 * Makes a context in which to call a handler directly, with no Bootstrap. No filter or schema runs. With a `timeout`,
 * declare it with `using`, which clears its timer.
 *
 * ```ts
 * import { contextKey, RpcContext } from "@dunnart/rpc";
 * import { testCall } from "@dunnart/rpc/testing";
 *
 * const user = contextKey<string>("user");
 * const greeter = { greet: () => `Hello ${user.get()} of ${RpcContext.current().peer.headers.get("x-tenant")}` };
 *
 * const call = testCall({ headers: { "x-tenant": "acme" } });
 * user.set(call, "Ada");
 * console.log(call.run(() => greeter.greet()));
 * ```
 */
export function testCall(options: TestCallOptions = {}): TestCall {
  checkKeys(options, ["headers", "attachments", "signal", "timeout", "peer"], (reason) => {
    throw new TypeError(`Cannot make a test call: ${reason}`);
  });
  const { headers, attachments, signal, timeout, peer = {} } = options;
  const call = new DirectCall(serviceId("test"), untypedMethod("test"), []);
  const response = (peer.protocol ?? "http") === "http" ? {} : undefined;
  const facts = { protocol: "http", address: "127.0.0.1:0", headers: new Headers(headers), response };
  call.peer = changePeer(createPeer(facts), peer);
  call.sent = { ...attachments };
  if (timeout) call.expiresAt = now() + timeout;
  if (signal) cancelOnAbort(call, signal);
  return call;
}
