import { RpcError } from "../service/error.ts";
import { returnsStream } from "../service/method.ts";
import { type Linked, LinkedList } from "../util/linked_list.ts";
import { ON_WORKER } from "../util/platform.ts";
import { SharedTimer } from "../util/shared_timer.ts";
import { Tally } from "../util/tally.ts";
import { now, type Timer } from "../util/time.ts";
import type { Call, Stage } from "./call.ts";
import { attempt } from "./filters.ts";

interface Entry extends Linked<Entry> {
  readonly call: Call;
}

/** The calls that one reference has in flight, with one timer for all their deadlines. */
export class OutgoingCalls {
  readonly #tally = new Tally();
  readonly #entries = new LinkedList<Entry>();
  readonly #timer = new SharedTimer(() => this.#sweep());

  /** Runs the rest of the chain. The result comes by the deadline even if a filter hangs, and no attempt outlives it. */
  guard(call: Call, next: Stage): Promise<unknown> {
    if (call.cancelled) {
      call.finish();
      return Promise.reject(call.cancelled);
    }
    return new Promise((resolve, reject) => {
      let entry: Entry | undefined = this.#add(call);
      let grace: Timer | undefined;
      const leave = (): void => {
        if (entry) this.#remove(entry);
        entry = undefined;
        call.offCancel(cancelled);
        if (grace !== undefined) clearTimeout(grace);
      };
      const fail = (error: unknown): void => {
        leave();
        call.release(error);
        reject(error);
      };
      // The chain gets one turn to answer the cancellation itself, as failsafe does.
      const cancelled = (reason: RpcError): void => void (grace = setTimeout(fail, 0, reason));
      call.onCancel(cancelled);
      attempt(next, call).then((value) => {
        if (returnsStream(call.method.kind)) call.onFinish(leave);
        else {
          leave();
          call.release();
        }
        resolve(value);
      }, fail);
    });
  }

  /** Cancels the streams, or every call. Resolves when no call is left. */
  async end(what: "streams" | "all", message: string): Promise<void> {
    for (const { call } of this.#entries.members()) {
      if (what === "all" || returnsStream(call.method.kind)) call.cancel(new RpcError("cancelled", message));
    }
    await this.#tally.idle();
    if (this.#entries.size === 0) this.#timer.clear();
  }

  #add(call: Call): Entry {
    const entry: Entry = { call, previous: undefined, next: undefined };
    this.#entries.add(entry);
    this.#tally.enter();
    if (ON_WORKER) call.watchDeadline();
    else this.#timer.fireBy(call.expiresAt);
    return entry;
  }

  #remove(entry: Entry): void {
    this.#entries.delete(entry);
    this.#tally.leave();
  }

  #sweep(): void {
    const time = now();
    let earliest = Infinity;
    for (const { call } of this.#entries.members()) {
      if (call.expiresAt <= time) call.expire();
      else earliest = Math.min(earliest, call.expiresAt);
    }
    this.#timer.fireBy(earliest);
  }
}
