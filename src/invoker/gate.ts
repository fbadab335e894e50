import { refusal, type RpcError } from "../service/error.ts";
import { returnsStream } from "../service/method.ts";
import { now } from "../util/time.ts";
import type { Call } from "./call.ts";

/** The length of a queue that the user did not limit. */
export const LONGEST_QUEUE = 65536;

/** Caps the calls running at once, with a bounded first-come queue behind them. */
export class Gate {
  active = 0;
  rejected = 0;
  limit: number;

  readonly #queueLimit: number;
  readonly #full: () => string;
  readonly #waiting = new Set<() => void>();

  /** `full` gives the message for a call that is turned away. */
  constructor(limit: number, queueLimit: number, full: () => string) {
    this.limit = limit;
    this.#queueLimit = queueLimit;
    this.#full = full;
  }

  get queued(): number {
    return this.#waiting.size;
  }

  /** Runs `stage` when there is room, and holds the place until its result or stream is over. May throw at once. */
  run(call: Call, stage: (call: Call) => unknown): unknown {
    if (this.active < this.limit) {
      this.active++;
      return holding(call, stage, this.#leave);
    }
    if (this.#waiting.size >= this.#queueLimit) {
      this.rejected++;
      throw refusal("limit_exceeded", this.#full());
    }
    return this.#wait(call).then(() => holding(call, stage, this.#leave));
  }

  #wait(call: Call): Promise<void> {
    return new Promise((resolve, reject) => {
      if (call.cancelled) return reject(call.cancelled);
      const drop = ({ code, message }: RpcError): void => {
        this.#waiting.delete(admit);
        reject(refusal(code, `${message}, while it waited: ${this.#full()}`));
      };
      const admit = (): void => {
        // A busy event loop may not have fired the timer yet.
        if (call.expiresAt <= now()) call.expire();
        if (call.cancelled) return;
        call.offCancel(drop);
        this.active++;
        resolve();
      };
      call.onCancel(drop);
      if (call.peer) call.watchDeadline();
      this.#waiting.add(admit);
    });
  }

  readonly #leave = (): void => {
    this.active--;
    if (this.#waiting.size === 0) return;
    for (const admit of this.#waiting) {
      if (this.active >= this.limit) return;
      this.#waiting.delete(admit);
      admit();
    }
  };
}

/** Runs `stage`, and calls `release` once when its result, or the stream that it gives, is over. */
export function holding(call: Call, stage: (call: Call) => unknown, release: () => void): unknown {
  let result: unknown;
  try {
    result = stage(call);
  } catch (error) {
    release();
    throw error;
  }
  const streams = returnsStream(call.method.kind);
  if (!(result instanceof Promise)) {
    streams ? call.onFinish(release) : release();
    return result;
  }
  return result.then((value) => {
    streams ? call.onFinish(release) : release();
    return value;
  }, (error) => {
    release();
    throw error;
  });
}
