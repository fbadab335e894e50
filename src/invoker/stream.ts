import type { Call } from "./call.ts";
import { abandon } from "../util/callbacks.ts";
import { messageOf } from "../util/text.ts";
import { RpcError } from "../service/error.ts";

type Step = IteratorResult<unknown>;

const DONE: Step = { done: true, value: undefined };

/** A filter's iterator may answer or throw at once. */
function readFrom(source: AsyncIterator<unknown>): Promise<Step> {
  try {
    return Promise.resolve(source.next());
  } catch (error) {
    return Promise.reject(error);
  }
}

/** What a call fails with when its input stream throws, or gives an item that cannot be sent. */
export function inputFailure(cause: unknown): RpcError {
  const itemIsBad = cause instanceof RpcError && (cause.code === "too_large" || cause.code === "serialization");
  return new RpcError(itemIsBad ? cause.code : "cancelled", `The input stream failed: ${messageOf(cause)}`, { cause });
}

/** The stream that a caller holds. The call starts at the first read, so one that is never read holds nothing. */
export class CallerStream implements AsyncIterableIterator<unknown> {
  readonly #call: Call;
  readonly #open: () => Promise<unknown>;
  readonly #ended: () => void;
  #opening: Promise<void> | undefined;
  #source: AsyncIterator<unknown> | undefined;
  /** A cancellation that a mock has answered, and which therefore does not end the stream. */
  #answered: RpcError | undefined;
  #over = false;

  constructor(call: Call, open: () => Promise<unknown>, ended: () => void) {
    this.#call = call;
    this.#open = open;
    this.#ended = ended;
  }

  next(): Promise<Step> {
    if (this.#over) return Promise.resolve(DONE);
    if (this.#source) {
      const { cancelled } = this.#call;
      const step = cancelled === this.#answered ? readFrom(this.#source) : Promise.reject(cancelled);
      return step.then(this.#step, this.#fail);
    }
    this.#opening ??= this.#open().then((items) => {
      this.#source = (items as AsyncIterable<unknown>)[Symbol.asyncIterator]();
      if (this.#call.finished) this.#answered = this.#call.cancelled;
      if (this.#over) abandon(this.#source);
    });
    return this.#opening.then(() => this.next(), this.#fail);
  }

  /** Unlike a generator's, this does not wait for a pending read. */
  return(): Promise<Step> {
    const reason = new RpcError("cancelled", "The caller stopped reading");
    this.#call.cancel(reason);
    this.#leave(reason);
    return Promise.resolve(DONE);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  readonly #step = (step: Step): Step => {
    if (step.done) this.#leave();
    return step;
  };

  readonly #fail = (error: unknown): Step => {
    if (this.#over) return DONE;
    this.#leave(error);
    throw error;
  };

  #leave(error?: unknown): void {
    if (this.#over) return;
    this.#over = true;
    // A filter's wrapper may have failed or ended while the provider is still sending.
    this.#call.release(error);
    abandon(this.#source);
    this.#ended();
  }
}

/** A stream whose items and failure pass through functions. `return` reaches the source even while a read is pending. */
export function mapStream(
  items: AsyncIterable<unknown>,
  map: ((value: unknown) => unknown) | undefined,
  mapError?: (error: unknown) => unknown,
  around: (step: () => Promise<Step>) => Promise<Step> = (step) => step(),
): AsyncIterableIterator<unknown> {
  const source = items[Symbol.asyncIterator]();
  const read = (): Promise<Step> => source.next();
  const mapStep = map && (async (step: Step) => step.done ? step : { done: false, value: await map(step.value) });
  const fail = mapError && ((error: unknown) => Promise.reject(mapError(error)));
  return {
    next() {
      try {
        return Promise.resolve(around(read)).then(mapStep, fail);
      } catch (error) {
        return Promise.reject(error).catch(fail);
      }
    },
    return: () => around(async () => await source.return?.() ?? DONE),
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
