import { deferred, ignore, quote, within } from "../../util.ts";
import type { Bucket } from "./bucket.ts";
import type { Message } from "./client.ts";
import { ifDenied, kindOf, NatsFailure } from "./failure.ts";

/** How often the server says that a quiet feed is alive, in ms, and how many of those may be missed. */
const HEARTBEAT = 2000;
const MISSED_HEARTBEATS = 3;

/** The server removes a consumer this long after its client has gone, so a reader needs no right to delete it. */
const ABANDONED_AFTER = 5000;

const HEARTBEAT_STATUS = 100;

const DELETIONS = new Set(["DEL", "PURGE"]);

const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

export interface Entry {
  readonly key: string;
  /** Undefined when the key was deleted. */
  readonly text: string | undefined;
}

export interface StoredEntry extends Entry {
  /** The time since it was written, in ms. Both ends of it are read from NATS's clock. */
  readonly age: number;
}

export interface FeedEvents {
  /** All that the bucket holds under the filter. Comes once, before any change. */
  snapshot(entries: readonly StoredEntry[]): void;
  change(entry: Entry): void;
  /** The feed broke, and is closed. */
  ended(error: unknown): void;
}

/** JetStream puts a message's numbers in its reply subject. Newer servers add a domain and an account before them. */
function numbersOf(reply: string) {
  const tokens = reply.split(".");
  const [revision, sequence, nanos, pending] = tokens.slice(tokens.length > 9 ? 7 : 5).map(Number);
  return { revision, sequence, writtenAt: nanos / 1e6, pending };
}

/** The values under one filter and every change to them, with no gap, for the life of one JetStream consumer. */
export class Feed {
  readonly #bucket: Bucket;
  readonly #filter: string;
  readonly #events: FeedEvents;
  readonly #name = crypto.randomUUID();
  #listener: { close(): void } | undefined;
  #watchdog: ReturnType<typeof setInterval> | undefined;
  #missed = 0;
  #sequence = 0;
  #revision = 0;
  /** Until the snapshot is given. */
  #early: Map<string, Entry & { writtenAt: number }> | undefined = new Map();
  #createdAt: number | undefined;
  #caughtUp = false;
  #awaited: { revision: number; resolve(): void } | undefined;
  #closed = false;

  /** `wait` bounds the request that starts it. */
  constructor(bucket: Bucket, filter: string, wait: number, events: FeedEvents) {
    this.#bucket = bucket;
    this.#filter = filter;
    this.#events = events;
    this.#start(wait).catch((error) => this.#end(error));
  }

  /**
   * Proves that silence is real: the bucket has a leader, and every write that it took up to now has been delivered.
   * Gives false if that cannot be shown. One call at a time.
   */
  async confirm(): Promise<boolean> {
    if (this.#early || this.#closed) return false;
    const bucket = this.#bucket;
    try {
      // The second request fails if the bucket was made anew, in which case revisions cannot be compared. An account
      // that may not ask gets a weaker proof, which is better than keeping dead providers for ever.
      const [last] = await Promise.all([
        bucket.last(this.#filter).catch(ifDenied(() => bucket.assertLed())),
        bucket.api(`CONSUMER.INFO.${bucket.stream}.${this.#name}`).catch(ifDenied(ignore)),
      ]);
      if (last && last.revision > this.#revision && !this.#closed) {
        const { promise, resolve } = deferred();
        this.#awaited = { revision: last.revision, resolve };
        if (!await within(bucket.connection.timeout, promise)) {
          throw new NatsFailure("passing", "the watch fell behind");
        }
      }
    } catch (error) {
      this.#end(error);
    }
    return !this.#closed;
  }

  close(): void {
    this.#closed = true;
    clearInterval(this.#watchdog);
    this.#listener?.close();
    this.#awaited?.resolve();
  }

  async #start(wait: number): Promise<void> {
    const { stream, prefix, client } = this.#bucket;
    const { inbox } = this.#listener = client.listen((message) => this.#receive(message), (error) => this.#end(error));
    const subject = prefix + this.#filter;
    const info = await this.#bucket.api<{ created: string; num_pending: number; delivered: { consumer_seq: number } }>(
      `CONSUMER.CREATE.${stream}.${this.#name}.${subject}`,
      {
        stream_name: stream,
        config: {
          name: this.#name,
          filter_subject: subject,
          deliver_subject: inbox,
          deliver_policy: "last_per_subject",
          ack_policy: "none",
          idle_heartbeat: HEARTBEAT * 1e6,
          inactive_threshold: ABANDONED_AFTER * 1e6,
          num_replicas: 1,
          mem_storage: true,
        },
      },
      wait,
    );
    if (this.#closed) return;
    this.#bucket.watchStarted();
    // Counting ticks, not time, keeps a pause of this process from looking like the server's silence.
    this.#watchdog = setInterval(() => {
      if (++this.#missed > MISSED_HEARTBEATS) this.#end(new NatsFailure("passing", "the watch went silent"));
    }, HEARTBEAT);
    this.#createdAt = Date.parse(info.created);
    if (info.num_pending + info.delivered.consumer_seq === 0) this.#caughtUp = true;
    this.#giveSnapshot();
  }

  #receive({ subject, reply, data, status, header }: Message): void {
    if (this.#closed) return;
    this.#missed = 0;
    if (status !== 0) {
      if (status !== HEARTBEAT_STATUS || Number(header("Nats-Last-Consumer")) !== this.#sequence) {
        return this.#end(new NatsFailure("passing", "the watch was interrupted"));
      }
      // The server's count of what is pending can be too high, but it is idle only when it has sent everything.
      this.#caughtUp = true;
      return this.#giveSnapshot();
    }
    const { revision, sequence, writtenAt, pending } = numbersOf(reply);
    if (sequence !== ++this.#sequence) return this.#end(new NatsFailure("passing", "the watch lost a message"));
    const key = subject.slice(this.#bucket.prefix.length);
    const deleted = DELETIONS.has(header("KV-Operation")) || header("Nats-Marker-Reason") !== "";
    const text = deleted ? undefined : decoder.decode(data);
    this.#revision = revision;
    if (this.#early) {
      this.#early.set(key, { key, text, writtenAt });
      if (pending === 0) this.#caughtUp = true;
      this.#giveSnapshot();
    } else {
      this.#events.change({ key, text });
      if (this.#awaited && revision >= this.#awaited.revision) this.#awaited.resolve();
    }
  }

  #giveSnapshot(): void {
    const [early, createdAt] = [this.#early, this.#createdAt];
    if (!early || !this.#caughtUp || createdAt === undefined) return;
    this.#early = undefined;
    this.#events.snapshot(
      Array.from(
        early.values(),
        ({ key, text, writtenAt }) => ({ key, text, age: Math.max(0, createdAt - writtenAt) }),
      ),
    );
  }

  #end(error: unknown): void {
    if (this.#closed) return;
    this.close();
    this.#events.ended(error);
  }
}

/** Reads every value under a filter once. A bucket that does not exist holds nothing. */
export async function scan(bucket: Bucket, filter: string): Promise<(StoredEntry & { text: string })[]> {
  function read(wait: number): Promise<readonly StoredEntry[]> {
    const { promise, resolve, reject } = deferred<readonly StoredEntry[]>();
    const feed = new Feed(bucket, filter, wait, { snapshot: resolve, change: ignore, ended: reject });
    return promise.finally(() => feed.close());
  }
  try {
    return (await bucket.persist(read)).filter((entry): entry is StoredEntry & { text: string } =>
      entry.text !== undefined
    );
  } catch (error) {
    if (kindOf(error) === "missing") return [];
    throw bucket.explain(`read ${quote(filter)}`, error);
  }
}
