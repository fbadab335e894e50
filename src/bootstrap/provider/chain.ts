import type { ProviderMethodOptions } from "../../config/options.ts";
import { type Authenticator, checkToken, runHook } from "../../invoker/authentication.ts";
import type { Call, Stage } from "../../invoker/call.ts";
import { AdaptiveGate, type SharedCrowding } from "../../invoker/adaptive_gate.ts";
import { Gate, holding } from "../../invoker/gate.ts";
import type { LoopGate } from "../../invoker/loop_gate.ts";
import { ServiceTime } from "../../invoker/service_time.ts";
import type { Logger } from "../../util/logger.ts";
import { refusal } from "../../service/error.ts";
import { hasStream } from "../../service/method.ts";
import { Tally } from "../../util/tally.ts";
import { now } from "../../util/time.ts";
import { TokenBucket } from "../../util/token_bucket.ts";

export function rateLimit({ tps = 0, tpsInterval = 1000 }: ProviderMethodOptions): TokenBucket | undefined {
  return tps > 0 ? new TokenBucket(tps, tps / tpsInterval) : undefined;
}

/** One method's own limits, shared by all protocols and changed in place by rules. */
export class MethodLimits {
  rate: TokenBucket | undefined;
  readonly executes: Gate;
  readonly adaptive: AdaptiveGate;
  /** How long its calls hold the event loop, and one of the protocol's `threads`. */
  readonly loopTime: ServiceTime = new ServiceTime();
  readonly threadTime: ServiceTime = new ServiceTime();

  constructor(name: string, crowding: SharedCrowding) {
    this.adaptive = new AdaptiveGate(crowding);
    this.executes = new Gate(Infinity, 0, () => `${name} is running ${this.executes.limit} calls: raise its executes`);
  }
}

/** The calls that one service is running. */
export class RunningCalls {
  readonly tally: Tally = new Tally();
  /** How many have ever begun. */
  begun = 0;
  /** Only streams are kept, to be cancelled: they alone can run for ever, and a Set is too slow for every call. */
  readonly streams: Set<Call> = new Set();
  readonly leave = (): void => this.tally.leave();
}

interface Admission {
  readonly token: string | undefined;
  readonly authenticator: Authenticator;
  readonly log: Logger;
  readonly limits: MethodLimits;
  readonly running: RunningCalls;
  /** The protocol's `threads` and `queues`. In-process calls have none. */
  readonly threads: Gate | undefined;
  readonly loop: LoopGate;
}

/**
 * The outer part of a provider's chain. Strangers are turned away first, so that they use up no limit; the rate comes
 * before the queues, so that a refused call waits for nothing; a call that waits for the event loop takes no thread;
 * `executes` comes last, so that it counts only running calls.
 */
export function admissionStage(
  { token, authenticator, log, limits, running, threads, loop }: Admission,
  handler: Stage<unknown>,
): Stage<unknown> {
  const execute: Stage<unknown> = (call) =>
    limits.executes.limit === Infinity ? handler(call) : limits.executes.run(call, handler);
  const adapted: Stage<unknown> = (call) => limits.adaptive.run(call, execute);
  const onThread: Stage<unknown> = (call) => threads!.run(call, adapted, limits.threadTime);
  const limited = (call: Call, time: number): unknown => {
    if (threads) call.checkStillWanted(time);
    if (limits.rate && !limits.rate.take()) {
      throw refusal(
        "limit_exceeded",
        `${call.service.key}.${call.method.name} is over its rate: slow down, or raise its tps`,
      );
    }
    return threads ? loop.run(call, time, onThread, limits.loopTime) : execute(call);
  };
  const authenticated: Stage<unknown> = authenticator.call
    ? (call) => runHook(() => authenticator.call!(call), "call", log).then(() => limited(call, now()))
    : (call) => limited(call, call.beganAt || now());
  return (call) => {
    if (token) checkToken(call, token);
    running.begun++;
    running.tally.enter();
    if (hasStream(call.method.kind)) {
      running.streams.add(call);
      call.onFinish(() => running.streams.delete(call));
    }
    return holding(call, authenticated, running.leave);
  };
}
