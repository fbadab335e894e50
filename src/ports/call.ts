import { Call as CallState } from "../invoker/call.ts";
import type { Attachments, Invocation, Peer } from "../invoker/invocation.ts";
import type { RpcError } from "../service/error.ts";
import type { MethodDescriptor, ServiceId } from "../service/method.ts";

/** One call, as a protocol sees it. Whoever creates it calls `finish` when it is over, its stream included. */
export interface Call extends Invocation {
  /** The caller. A server sets it, to what `Dispatcher.admit` gave, before it invokes the call. */
  peer: Peer | undefined;
  /** The deadline on the `performance.now()` clock, or `Infinity`. A server sets it. */
  expiresAt: number;
  /** The timeout in ms that the caller gave, or 0. A server sets it, so that load is shed in proportion. */
  allowed: number;
  /** The attachments, or undefined while there are none. Unlike `attachments`, reading this creates nothing. */
  sent: Attachments | undefined;
  /** The same for the reply's attachments. */
  replied: Attachments | undefined;
  /** Set on a generic call: the Java type names that the caller gave, or null if it gave none. */
  readonly genericTypes: readonly string[] | null | undefined;
  /** On a provider: its handler has begun, so that no error may claim `neverRan`. */
  readonly ran: boolean;
  /** Why the call was cancelled, once it is. */
  readonly cancelled: RpcError | undefined;
  /** Whether `finish` has been called. */
  readonly finished: boolean;
  /** Cancels the call, as a server does when its caller gives up or goes. */
  cancel(reason: RpcError): void;
  /** Cancels the call as timed out. */
  expire(): void;
  /** Has the call cancelled at `expiresAt`. A consumer's calls already are. */
  watchDeadline(): void;
  /** Throws, as never run, if the caller has given up or is about to. */
  checkStillWanted(): void;
  /** What a server may send of an error. Under a strict contract, it hides what a reply's getter or `toJSON` threw. */
  fitToSend(error: RpcError): RpcError;
  /** Adds a listener. Check `cancelled` first: one added afterwards is never called. */
  onCancel(listener: (reason: RpcError) => void): void;
  /** Removes a listener. */
  offCancel(listener: (reason: RpcError) => void): void;
  /** Waits for work that would not notice a cancellation itself. */
  unlessCancelled<T>(work: Promise<T>): Promise<T>;
  /** Ends the call, with its error if it failed, and releases what it holds. */
  finish(error?: unknown): void;
}

/** Makes a call, as a server does for each request. Only a call made so can be given to `ExportedMethod.invoke`. */
export const Call: new (service: ServiceId, method: MethodDescriptor, args: unknown[]) => Call = CallState;

/**
 * Takes a call on toward its handler. It never throws, but rejects, and it gives up when the call is cancelled. For a
 * method that streams it resolves, once the provider has accepted the call, to an async iterable.
 */
export type Stage = (call: Call) => Promise<unknown>;
