import { type Deferred, deferred, messageOf, now, quote, type Timer } from "../../util.ts";
import type { Bucket } from "./bucket.ts";
import { retryDelay } from "./connection.ts";
import { isLasting, kindOf } from "./failure.ts";
import { Feed, type FeedEvents } from "./feed.ts";

/** A feed that starts again whenever it breaks. Each new start gives a new snapshot. */
export class Watch {
  /** Resolves after the first snapshot, or once it is clear that there is none to be had now. */
  readonly ready: Promise<void>;
  readonly #bucket: Bucket;
  readonly #filter: string;
  readonly #events: Omit<FeedEvents, "ended">;
  readonly #stopListening: () => void;
  readonly #startedAt = now();
  #starting: Deferred<void> | undefined = deferred();
  #feed: Feed | undefined;
  #retry: Timer | undefined;
  #failures = 0;
  #warned = false;
  #closed = false;

  constructor(bucket: Bucket, filter: string, events: Omit<FeedEvents, "ended">) {
    this.ready = this.#starting!.promise;
    this.#bucket = bucket;
    this.#filter = filter;
    this.#events = events;
    this.#stopListening = bucket.connection.onChange(() => {
      this.#failures = 0;
      this.#start();
    });
    this.#start();
  }

  /** As `Feed.confirm`. */
  confirm(): Promise<boolean> {
    return this.#feed?.confirm() ?? Promise.resolve(false);
  }

  close(): void {
    this.#closed = true;
    this.#stopListening();
    this.#stop();
    this.#settle();
  }

  #stop(): void {
    clearTimeout(this.#retry);
    this.#feed?.close();
    this.#feed = undefined;
  }

  #settle(): void {
    this.#starting?.resolve();
    this.#starting = undefined;
  }

  #start(): void {
    this.#stop();
    if (!this.#bucket.connection.client) return this.#settle();
    const feed: Feed = this.#feed = new Feed(this.#bucket, this.#filter, this.#bucket.waitFor(this.#failures), {
      snapshot: (entries) => {
        this.#failures = 0;
        this.#warned = false;
        this.#events.snapshot(entries);
        this.#settle();
      },
      change: this.#events.change,
      ended: (error) => void this.#recover(feed, error),
    });
  }

  async #recover(feed: Feed, error: unknown): Promise<void> {
    const bucket = this.#bucket;
    let delay = retryDelay(this.#failures++);
    if (kindOf(error) === "missing") {
      try {
        await bucket.ensure();
        if (this.#failures === 1) delay = 0;
      } catch (failure) {
        // A reader that may not create the bucket waits for a writer to. Until then there is nothing to read.
        if (kindOf(failure) === "denied") this.#settle();
        else error = failure;
      }
    }
    if (this.#closed || this.#feed !== feed) return;

    if (this.#starting && isLasting(error)) {
      this.#starting.reject(bucket.explain(`watch ${quote(this.#filter)}`, error));
      return this.close();
    }
    const overdue = this.#starting !== undefined && now() - this.#startedAt >= bucket.retryTime;
    if (overdue) this.#settle();
    const keepsFailing = this.#failures > 5 && kindOf(error) !== "missing";
    const troubled = overdue || isLasting(error) || keepsFailing;
    if (troubled && !this.#warned) {
      this.#warned = true;
      bucket.log.warn("Cannot watch a NATS bucket; keeping what was last known", {
        bucket: bucket.name,
        key: this.#filter,
        reason: messageOf(error),
      });
    }
    this.#retry = setTimeout(() => this.#start(), delay);
  }
}
