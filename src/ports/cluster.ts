import type { ConsumerMethodOptions } from "../config/options.ts";
import type { Invocation, Next } from "../invoker/invocation.ts";
import type { Logger } from "../util/logger.ts";
import type { ConsumerRecord, ProviderRecord } from "./registry.ts";
import type { MethodDescriptor } from "../service/method.ts";

/** One provider, as one reference sees it. */
export interface Endpoint {
  /** Such as `tcp://10.0.0.7:20880`. */
  readonly url: string;
  /** What the registry lists, with override rules applied. */
  readonly provider: ProviderRecord;
  /** Its share of calls, lowered during warm-up. It may be 0. */
  readonly weight: number;
  /** This reference's calls in flight to it. */
  readonly active: number;
  /** A moving average of its response time in ms, or 0 before the first reply. */
  readonly latency: number;
  /** A moving average, from 0 to 1, of how often it fails. A handler's own errors do not count. */
  readonly failureRate: number;
  /** Sends one attempt of a call to it. */
  invoke(call: Invocation): Promise<unknown>;
}

/**
 * Chooses one of two or more endpoints. The array stays the same object until its members or their weights change, so
 * work on it can be cached in a `WeakMap`.
 */
export type LoadBalancer = (endpoints: readonly Endpoint[], call: Invocation) => Endpoint;

/** Makes the balancer of one method of one reference. */
export type LoadBalancerFactory = (settings: Readonly<ConsumerMethodOptions>) => LoadBalancer;

/** Narrows the endpoints for a call. Returning the same array for the same outcome keeps balancers fast. */
export type Router = (endpoints: readonly Endpoint[], call: Invocation) => readonly Endpoint[];

/** Makes the router of one reference. */
export type RouterFactory = (consumer: ConsumerRecord) => Router;

/** Combines the results of several groups. */
export type Merger = (results: unknown[]) => unknown;

/** What a fault-tolerance strategy works with, for one method of one reference. */
export interface ClusterContext {
  /** The method. */
  readonly method: MethodDescriptor;
  /** Its settings, with every level and rule applied. */
  readonly settings: Readonly<ConsumerMethodOptions>;
  /** The application's logger. */
  readonly log: Logger;
  /** Fires when the reference is destroyed. */
  readonly closed: AbortSignal;
  /** The endpoints that a call may go to, after routing. Never empty: it throws an `RpcError` instead. */
  list(call: Invocation): readonly Endpoint[];
  /** The balancer's choice among them, avoiding those already tried while there are others. Throws like `list`. */
  select(call: Invocation, tried?: readonly Endpoint[]): Endpoint;
  /** Whether to try again after this error: it must be safe and useful, with time and budget left. Spends budget. */
  mayRetry(call: Invocation, error: unknown): boolean;
}

/** Makes the stage that turns one call into attempts on endpoints. */
export type ClusterFactory = (context: ClusterContext) => Next;
