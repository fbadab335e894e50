import { deferred, ignore, messageOf, now, quote, type Timer, within } from "../../util.ts";
import type { Bucket } from "./bucket.ts";
import { retryDelay } from "./connection.ts";
import { isLasting, kindOf } from "./failure.ts";

/** How long a stop waits for a server that may be frozen, in ms. */
export const CLOSE_WAIT = 1000;

/** A bucket that another instance is making exists a moment before it takes writes. It gets this long, in ms. */
const NEW_BUCKET = 1000;
const NEW_BUCKET_PAUSE = 25;

interface Write {
  readonly key: string;
  readonly text: string | undefined;
}

/** Gets the latest value of each key into a bucket, however long an outage lasts. It holds one write for each key. */
export class Writer {
  readonly #bucket: Bucket;
  readonly #unstored = new Map<string, Write>();
  readonly #sending = new Set<Promise<void>>();
  readonly #stopListening: () => void;
  readonly #closed = deferred();
  #retry: Timer | undefined;
  #failures = 0;
  #warned = false;

  constructor(bucket: Bucket) {
    this.#bucket = bucket;
    this.#stopListening = bucket.connection.onChange(() => this.#resend());
  }

  /** Undefined deletes the key. Resolves when it is stored or put off until later; rejects if it is refused. */
  write(key: string, text: string | undefined): Promise<void> {
    const write = { key, text };
    this.#unstored.set(key, write);
    return this.#send(write).catch((error) => {
      throw this.#bucket.explain(`write ${quote(key)}`, error);
    });
  }

  /** The same for a caller who will not wait: a refusal becomes a warning. */
  post(key: string, text: string | undefined): void {
    this.write(key, text).catch((error) => this.#warn(error.cause));
  }

  /** Gives writes on their way a moment to land, and drops the rest. */
  async close(): Promise<void> {
    this.#stopListening();
    await within(CLOSE_WAIT, Promise.all(this.#sending));
    this.#unstored.clear();
    this.#closed.resolve();
    clearTimeout(this.#retry);
  }

  #send(write: Write): Promise<void> {
    const work = this.#store(write);
    const settled = work.catch(ignore).then(() => void this.#sending.delete(settled));
    this.#sending.add(settled);
    return work;
  }

  async #store(write: Write): Promise<void> {
    const bucket = this.#bucket;
    // A second try must never overtake a later write of the same key.
    const isLatest = () => this.#unstored.get(write.key) === write;
    try {
      await bucket.write(write.key, write.text).catch(async (error) => {
        if (kindOf(error) !== "passing" || !bucket.connection.client) throw error;
        await bucket.ensure();
        for (const giveUpAt = now() + NEW_BUCKET; isLatest(); await within(NEW_BUCKET_PAUSE, this.#closed.promise)) {
          try {
            return await bucket.write(write.key, write.text);
          } catch (error) {
            if (kindOf(error) !== "passing" || !bucket.connection.client || now() > giveUpAt) throw error;
          }
        }
      });
      this.#failures = 0;
      this.#warned = false;
      if (isLatest()) this.#unstored.delete(write.key);
    } catch (error) {
      if (isLasting(error)) {
        if (isLatest()) this.#unstored.delete(write.key);
        throw error;
      }
      // The connection reports its own outages, and its return sends everything again.
      if (!bucket.connection.client || this.#unstored.size === 0) return;
      this.#warn(error);
      this.#retry ??= setTimeout(() => this.#resend(), retryDelay(this.#failures++));
    }
  }

  #resend(): void {
    clearTimeout(this.#retry);
    this.#retry = undefined;
    if (!this.#bucket.connection.client) return;
    for (const write of this.#unstored.values()) this.#send(write).catch((error) => this.#warn(error));
  }

  #warn(error: unknown): void {
    if (this.#warned) return;
    this.#warned = true;
    this.#bucket.log.warn("Cannot write to a NATS bucket", { bucket: this.#bucket.name, reason: messageOf(error) });
  }
}
