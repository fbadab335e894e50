import { type Deferred, deferred } from "./deferred.ts";

export type Step = IteratorResult<unknown>;

const DONE: Step = { done: true, value: undefined };

/** The reading end of a stream: who waits for an item, and how the stream ended. A subclass buffers the items. */
export abstract class ItemReader implements AsyncIterableIterator<unknown> {
  /** The calls of `next` that found nothing buffered, oldest first. */
  protected readonly takers: Deferred<Step>[] = [];
  /** Set once no more items will come. */
  protected outcome: { error?: unknown } | undefined = undefined;

  /** The oldest buffered item, if there is one. */
  protected abstract takeBuffered(): Promise<Step> | undefined;
  /** Tells whether anything was buffered. */
  protected abstract dropBuffered(): boolean;
  /** An item that has not come has been asked for. */
  protected abstract wanted(): void;

  /** Buffered items are still delivered first. */
  end(error?: unknown): void {
    if (this.outcome) return;
    this.outcome = { error };
    for (const taker of this.takers.splice(0)) error ? taker.reject(error) : taker.resolve(DONE);
  }

  /** Ends at once. If that loses items, this outcome replaces an earlier one. */
  abort(error?: unknown): void {
    this.end(error);
    if (this.dropBuffered()) this.outcome = { error };
  }

  next(): Promise<Step> {
    const buffered = this.takeBuffered();
    if (buffered) return buffered;
    if (this.outcome) return this.outcome.error ? Promise.reject(this.outcome.error) : Promise.resolve(DONE);
    const taker = deferred<Step>();
    this.takers.push(taker);
    this.wanted();
    return taker.promise;
  }

  return(): Promise<Step> {
    this.abort();
    return Promise.resolve(DONE);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
