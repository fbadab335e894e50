import { Call, type ChannelOptions, refusal, serviceId, withCredentials } from "../../../src/adapter.ts";
import { messageOf } from "../../util.ts";
import { type Dialect, helloRequest, type Outgoing, readHello, type Reply } from "./messages.ts";
import * as H from "./headers.ts";

/** Sends a request and gives its reply. It gives up when the call is cancelled, and rejects only with an `RpcError`. */
export type Post = (request: Outgoing, call: Call, sent?: () => void) => Promise<Reply>;

/** What moves a session's requests: sockets, or `fetch`. Each method with a signal rejects once that fires. */
export interface Carrier {
  /** Whether it keeps connections open itself, which then need heartbeats. */
  readonly keepsConnections: boolean;
  /** Finds out who is there. */
  open(signal: AbortSignal): Promise<Dialect>;
  readonly post: Post;
  /** Says hello without waiting behind calls, even once it is retired. */
  ping(signal: AbortSignal): Promise<unknown>;
  /** Makes no further connection for calls, and fails those that wait for one. */
  retire(): void;
  close(): Promise<void>;
}

/** What a carrier needs of its session. */
export interface CarrierOwner {
  /** Every request goes through this at the moment that it leaves. */
  exchange(request: Outgoing, send: (request: Outgoing) => Promise<Reply>): Promise<Reply>;
  /** The provider cannot be reached. */
  lost(error: Error): void;
}

/** Asks who is at the other end, until `signal` fires. */
export async function greet(post: Post, options: ChannelOptions, signal: AbortSignal): Promise<Dialect> {
  const call = new Call(serviceId(H.HELLO[0]), {
    name: H.HELLO[1],
    javaName: H.HELLO[1],
    kind: "unary",
    idempotent: false,
  }, []);
  const abort = (): void => call.cancel(refusal("unavailable", messageOf(signal.reason)));
  signal.addEventListener("abort", abort);
  if (signal.aborted) abort();
  try {
    return await withCredentials(
      options.credentials,
      signal,
      async (credentials) => readHello(await post(helloRequest(options, credentials), call), options),
    );
  } finally {
    signal.removeEventListener("abort", abort);
  }
}

/** Runs `work`, and aborts it for want of an answer after `ms`. */
export async function abortAfter<T>(
  ms: number,
  abort: AbortController,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const timer = setTimeout(() => abort.abort(new Error(`no answer in ${ms} ms`)), Math.min(ms, 2 ** 31 - 1));
  try {
    return await work(abort.signal);
  } finally {
    clearTimeout(timer);
  }
}
