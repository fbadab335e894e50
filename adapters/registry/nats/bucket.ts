import type { Logger } from "../../../src/util/logger.ts";
import type { Host } from "../../../src/ports/host.ts";
import { deferred } from "../../../src/util/deferred.ts";
import { messageOf, quote } from "../../../src/util/text.ts";
import { now, within } from "../../../src/util/time.ts";
import type { Client } from "./client.ts";
import { Connection } from "./connection.ts";
import { kindOf, NatsFailure } from "./failure.ts";
import { bucketName } from "./keys.ts";
import { idleSettings, type Settings, targetOf } from "./settings.ts";

/** JetStream's error codes. */
const NO_PEERS = 10005;
const NO_MESSAGE = 10037;
const NAME_IN_USE = 10058;
const SUBJECTS_OVERLAP = 10065;
const TOO_MANY_CONSUMERS = 10026;
const NO_STREAM = 10059;
const NOT_CLUSTERED = 10074;
const DISABLED = [10039, 10076];
const OUT_OF_STORAGE = [10028, 10047];

const RETRY_PAUSE = 100;

/** How long the first try of a request waits for its answer, in ms. */
const FIRST_WAIT = 1000;

export interface BucketShape {
  readonly role: "providers" | "config" | "metadata";
  readonly namespace: string | undefined;
  /** When the server discards a value that nobody wrote again, in ms. */
  readonly maxAge?: number;
}

interface StreamInfo {
  config: { num_replicas: number };
  state: { last_seq: number };
  cluster?: { leader?: string };
}

/** From 2.15 a stream that names no limit takes 1,000 watches, and a few hundred instances would use them up. */
const MAX_WATCHES = 1_000_000;

function parseAnswer<Answer>(text: string): Answer {
  let answer;
  try {
    answer = Object(JSON.parse(text));
  } catch {
    throw new NatsFailure("passing", "something other than JetStream answered");
  }
  if (!answer.error) return answer;
  const { code, err_code: errorCode, description } = answer.error;
  const message = `JetStream said ${quote(String(description))}`;
  if (errorCode === NO_STREAM) throw new NatsFailure("missing", "the bucket does not exist", errorCode);
  if (DISABLED.includes(errorCode)) throw new NatsFailure("disabled", message, errorCode);
  const lasting = code === 400 && errorCode !== NO_PEERS || errorCode === NOT_CLUSTERED ||
    OUT_OF_STORAGE.includes(errorCode);
  throw new NatsFailure(lasting ? "refused" : "passing", message, errorCode);
}

function fromBase64(text = ""): string {
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)));
}

/** A JetStream key-value bucket, reached through the server's JSON API. */
export class Bucket {
  readonly name: string;
  readonly stream: string;
  /** What comes before a key in its subject. */
  readonly prefix: string;
  readonly connection: Connection;
  readonly log: Logger;
  readonly #config: object;
  readonly #closed = deferred();
  #ensuring: Promise<void> | undefined;
  /** The server logs each denial, so one connection asks only once. */
  #deniedTo: Client | undefined;
  #closing: Promise<void> | undefined;

  private constructor(name: string, connection: Connection, log: Logger, replicas: number, maxAge: number) {
    this.name = name;
    this.stream = `KV_${name}`;
    this.prefix = `$KV.${name}.`;
    this.connection = connection;
    this.log = log;
    this.#config = {
      name: this.stream,
      subjects: [`${this.prefix}>`],
      max_msgs_per_subject: 1,
      max_age: maxAge * 1e6,
      num_replicas: replicas,
      storage: "file",
      discard: "new",
      allow_rollup_hdrs: true,
      allow_direct: true,
      deny_delete: true,
    };
  }

  /** Connects and sees that JetStream answers. The bucket itself is made when it is first written or watched. */
  static async open(shape: BucketShape, settings: Settings, host: Host): Promise<Bucket> {
    const { label: address, replicas = 1, check = true } = settings;
    const name = bucketName(shape.role, shape.namespace);
    const connection = await Connection.acquire(targetOf(settings, host), address, host);
    const idle = idleSettings(settings);
    if (idle.length > 0) connection.warnOnce("NATS has no use for these settings", { settings: idle });
    const bucket = new Bucket(name, connection, host.log, replicas, shape.maxAge ?? 0);
    try {
      const found = (await bucket.persist((wait) => bucket.#info(wait))).config.num_replicas;
      if (found < replicas) {
        host.log.warn("A NATS bucket has fewer replicas than asked for; raise them with `nats stream edit`", {
          stream: bucket.stream,
          replicas: found,
        });
      }
    } catch (error) {
      // An account needs no right to a bucket that it never uses.
      if (kindOf(error) === "missing" || kindOf(error) === "denied") return bucket;
      if (check) {
        await bucket.close();
        throw new Error(`Cannot use NATS at ${address}: ${messageOf(error)}`);
      }
      connection.warnOnce("Starting without NATS, because check is false", { reason: messageOf(error) });
    }
    return bucket;
  }

  /** Throws during an outage. */
  get client(): Client {
    const { client, problem } = this.connection;
    if (!client || this.#closing) throw new NatsFailure("passing", this.#closing ? "it has been closed" : problem);
    return client;
  }

  /** How long to keep trying, in ms. An election can outlast the default `timeout`. */
  get patience(): number {
    return 3 * this.connection.timeout;
  }

  /** JetStream drops a request that finds no leader, or goes to a dead node, so early tries do not wait long. */
  waitFor(attempt: number): number {
    return Math.min(this.connection.timeout, Math.round(FIRST_WAIT * 1.5 ** attempt));
  }

  async api<Answer>(subject: string, body?: object, wait = this.connection.timeout): Promise<Answer> {
    const text = await this.client.request(`$JS.API.${subject}`, body ? JSON.stringify(body) : "", wait);
    if (text === undefined) throw new NatsFailure("disabled", "JetStream is off; start nats-server with --jetstream");
    return parseAnswer(text);
  }

  /** Rides out a passing failure, such as an election or a move to another seed. */
  async persist<T>(work: (wait: number) => Promise<T>): Promise<T> {
    const giveUpAt = now() + this.patience;
    for (let attempt = 0;; attempt++) {
      try {
        return await work(this.waitFor(attempt));
      } catch (error) {
        if (kindOf(error) !== "passing" || this.connection.unreachable || this.#closing || now() > giveUpAt) {
          throw error;
        }
      }
      await within(RETRY_PAUSE, this.#closed.promise);
    }
  }

  /** Creates the bucket unless it exists. */
  ensure(): Promise<void> {
    return this.#ensuring ??= this.persist((wait) => this.#create(wait)).catch((error) => {
      if (![NO_PEERS, NOT_CLUSTERED].includes(error.errorCode)) throw error;
      throw new NatsFailure("refused", `${error.message}; replicas may not exceed the servers that are up`);
    }).finally(() => this.#ensuring = undefined);
  }

  /** Stores the text, or with undefined a mark that the key is deleted. Writes reach the server in the order made. */
  async write(key: string, text: string | undefined, wait = this.connection.timeout): Promise<void> {
    const headers = text === undefined ? { "KV-Operation": "DEL" } : undefined;
    const answer = await this.client.request(this.prefix + key, text ?? "", wait, headers);
    if (answer === undefined) throw new NatsFailure("passing", "the bucket is missing or has no leader");
    parseAnswer(answer);
  }

  /** The newest write under a key or pattern. Only the stream's leader answers this, so it is never stale. */
  async last(filter: string, wait?: number): Promise<{ revision: number; text: string | undefined } | undefined> {
    try {
      const { message } = await this.api<{ message: { seq: number; data?: string; hdrs?: string } }>(
        `STREAM.MSG.GET.${this.stream}`,
        { last_by_subj: this.prefix + filter },
        wait,
      );
      const deleted = /^(KV-Operation: *(DEL|PURGE)|Nats-Marker-Reason:)/m.test(fromBase64(message.hdrs));
      return { revision: message.seq, text: deleted ? undefined : fromBase64(message.data) };
    } catch (error) {
      if ((error as NatsFailure).errorCode === NO_MESSAGE) return undefined;
      throw error;
    }
  }

  /** Whether it is certain that nothing was ever written. A node with no leader may be behind, so it cannot say. */
  async isUnwritten(wait: number): Promise<boolean> {
    const { state, cluster } = await this.#info(wait);
    return state.last_seq === 0 && !(cluster && !cluster.leader);
  }

  /** Rejects while the bucket has no leader, and so takes no writes. */
  async assertLed(): Promise<undefined> {
    const { cluster } = await this.#info();
    if (cluster && !cluster.leader) throw new NatsFailure("passing", "the bucket has no leader");
  }

  /** The error to show a user, for an action such as `read "key"`. */
  explain(action: string, error: unknown): Error {
    const place = `the NATS bucket ${this.name} at ${this.connection.label}`;
    return new Error(`Cannot ${action} in ${place}: ${messageOf(error)}`, { cause: error });
  }

  close(): Promise<void> {
    this.#closed.resolve();
    return this.#closing ??= this.connection.release();
  }

  #info(wait?: number): Promise<StreamInfo> {
    return this.api(`STREAM.INFO.${this.stream}`, undefined, wait);
  }

  async #create(wait: number): Promise<void> {
    try {
      return void await this.#info(wait);
    } catch (error) {
      if (kindOf(error) !== "missing") throw error;
    }
    const { client } = this;
    if (this.#deniedTo !== client) {
      try {
        const create = (config: object) => this.api(`STREAM.CREATE.${this.stream}`, config, wait);
        return void await create({ ...this.#config, max_consumers: MAX_WATCHES }).catch((error) =>
          // The account has a lower limit of its own, which then holds.
          error.errorCode === TOO_MANY_CONSUMERS ? create(this.#config) : Promise.reject(error)
        );
      } catch (error) {
        const { errorCode } = error as NatsFailure;
        if (errorCode === NAME_IN_USE) return;
        if (errorCode === SUBJECTS_OVERLAP) {
          // NATS 2.9 also says this of the same bucket, if another instance is making it at that moment.
          return void await this.#info(wait).catch((other) =>
            Promise.reject(kindOf(other) === "missing" ? error : other)
          );
        }
        if (kindOf(error) !== "denied") throw error;
        this.#deniedTo = client;
      }
    }
    throw new NatsFailure("denied", "the bucket does not exist, and the account may not create it");
  }
}
