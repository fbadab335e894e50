import type { Logger } from "../../../mod.ts";
import type { BackendHost } from "../../../src/adapter.ts";
import { deferred, messageOf, now, within } from "../../util.ts";
import {
  fromBase64,
  isLeaderless,
  NAME_IN_USE,
  NO_MESSAGE,
  NO_PEERS,
  NOT_CLUSTERED,
  parseAnswer,
  type StreamInfo,
  SUBJECTS_OVERLAP,
  suggestsIsolation,
  TOO_MANY_CONSUMERS,
} from "./answers.ts";
import type { Client } from "./client.ts";
import { NatsConnection } from "./connection.ts";
import { ifDenied, kindOf, NatsFailure } from "./failure.ts";
import { bucketName } from "./keys.ts";
import { NodeHealth } from "./node_health.ts";
import { type Settings, targetOf, unusedByNats } from "./settings.ts";

const RETRY_PAUSE = 100;

/** How long the first try of a request waits for its answer, in ms. */
const FIRST_WAIT = 1000;

interface BucketShape {
  readonly role: "providers" | "config" | "metadata";
  readonly namespace: string | undefined;
  /** When the server discards a value that nobody wrote again, in ms. */
  readonly maxAge?: number;
}

/** From 2.15 a stream that names no limit takes 1,000 watches, and a few hundred instances would use them up. */
const MAX_WATCHES = 1_000_000;

/** A JetStream key-value bucket, reached through the server's JSON API. */
export class Bucket {
  readonly name: string;
  readonly stream: string;
  /** What comes before a key in its subject. */
  readonly prefix: string;
  readonly connection: NatsConnection;
  readonly log: Logger;
  readonly #config: object;
  /** Undefined if the setting was left out. */
  readonly #replicas: number | undefined;
  readonly #health = new NodeHealth();
  readonly #closed = deferred();
  /** The client that `#health` is judging. */
  #judged: Client | undefined;
  #ensuring: Promise<void> | undefined;
  /** The server logs each denial, so one connection asks only once. */
  #deniedTo: Client | undefined;
  #closing: Promise<void> | undefined;

  private constructor(
    name: string,
    connection: NatsConnection,
    log: Logger,
    replicas: number | undefined,
    maxAge: number,
  ) {
    this.name = name;
    this.stream = `KV_${name}`;
    this.prefix = `$KV.${name}.`;
    this.connection = connection;
    this.log = log;
    this.#replicas = replicas;
    this.#config = {
      name: this.stream,
      subjects: [`${this.prefix}>`],
      max_msgs_per_subject: 1,
      max_age: maxAge * 1e6,
      num_replicas: replicas ?? 1,
      storage: "file",
      discard: "new",
      allow_rollup_hdrs: true,
      allow_direct: true,
      deny_delete: true,
    };
  }

  /** Connects and sees that JetStream answers. The bucket itself is made when it is first written or watched. */
  static async open(shape: BucketShape, settings: Settings, host: BackendHost): Promise<Bucket> {
    const { label: address, replicas, check = true } = settings;
    const name = bucketName(shape.role, shape.namespace);
    const connection = await NatsConnection.acquire(targetOf(settings, host), address, host);
    const unused = unusedByNats(settings);
    if (unused.length > 0) connection.warnOnce("NATS has no use for these settings", { settings: unused });
    const bucket = new Bucket(name, connection, host.log, replicas, shape.maxAge ?? 0);
    try {
      if (check) await connection.waitForServer();
      bucket.#warnOfReplicas(await bucket.persist((wait) => bucket.#info(wait)));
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
  get retryTime(): number {
    return 3 * this.connection.timeout;
  }

  /** JetStream drops a request that finds no leader, or goes to a dead node, so early tries do not wait long. */
  waitFor(attempt: number): number {
    return Math.min(this.connection.timeout, Math.round(FIRST_WAIT * 1.5 ** attempt));
  }

  api<Answer>(subject: string, body?: object, wait = this.connection.timeout): Promise<Answer> {
    return this.#judge(async (client) => {
      const text = await client.request(`$JS.API.${subject}`, body ? JSON.stringify(body) : "", wait);
      if (text === undefined) throw new NatsFailure("disabled", "JetStream is off; start nats-server with --jetstream");
      return parseAnswer<Answer>(text);
    });
  }

  /** Rides out a passing failure, such as an election or a move to another seed. */
  async persist<T>(work: (wait: number) => Promise<T>): Promise<T> {
    const giveUpAt = now() + this.retryTime;
    for (let attempt = 0;; attempt++) {
      try {
        return await work(this.waitFor(attempt));
      } catch (error) {
        const mayPass = kindOf(error) === "passing" && !this.connection.unreachable;
        if (!mayPass || this.#closing || now() > giveUpAt) throw error;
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
    await this.#judge(async (client) => {
      const answer = await client.request(this.prefix + key, text ?? "", wait, headers);
      if (answer === undefined) throw new NatsFailure("passing", "the bucket is missing or has no leader");
      parseAnswer(answer);
    });
    this.#health.succeeded();
  }

  /** The newest write under a key or pattern. Only the stream's leader answers this, so it is never stale. */
  async last(filter: string, wait?: number): Promise<{ revision: number; text: string | undefined } | undefined> {
    try {
      const { message } = await this.api<{ message: { seq: number; data?: string; hdrs?: string } }>(
        `STREAM.MSG.GET.${this.stream}`,
        { last_by_subj: this.prefix + filter },
        wait,
      );
      this.#health.succeeded();
      const deleted = /^(KV-Operation: *(DEL|PURGE)|Nats-Marker-Reason:)/m.test(fromBase64(message.hdrs));
      return { revision: message.seq, text: deleted ? undefined : fromBase64(message.data) };
    } catch (error) {
      if ((error as NatsFailure).errorCode !== NO_MESSAGE) throw error;
      this.#health.succeeded();
      return undefined;
    }
  }

  /** As `last`, for a bucket that another instance may still be making: NATS 2.9.10 would crash if asked then. */
  async lastIfWritten(key: string, wait?: number): ReturnType<Bucket["last"]> {
    const info = await this.#info(wait).catch(ifDenied(() => undefined));
    // A node with no leader may be behind, so it cannot say that nothing was written.
    const isUnwritten = info?.state.last_seq === 0 && !isLeaderless(info);
    return isUnwritten ? undefined : await this.last(key, wait);
  }

  /** Rejects while the bucket has no leader, and so takes no writes. */
  async assertLed(): Promise<undefined> {
    if (isLeaderless(await this.#info())) throw new NatsFailure("passing", "the bucket has no leader");
  }

  /** A watch has started, which only a node that is in touch with its cluster allows. */
  watchStarted(): void {
    this.#health.succeeded();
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

  /** Sends a request, and moves to another seed if this node has long failed them all. */
  async #judge<T>(request: (client: Client) => Promise<T>): Promise<T> {
    const [client, sentAt] = [this.client, now()];
    if (this.#judged !== client) this.#health.moved();
    this.#judged = client;
    try {
      return await request(client);
    } catch (error) {
      const counts = this.connection.client === client && suggestsIsolation(error);
      if (counts && this.#health.failed(sentAt)) this.connection.move(`its node cannot reach the bucket ${this.name}`);
      throw error;
    }
  }

  #warnOfReplicas({ config: { num_replicas: replicas }, cluster }: StreamInfo): void {
    const { stream } = this;
    if (this.#replicas === undefined && replicas === 1 && cluster?.name) {
      this.connection.warnOnce(
        "A NATS bucket has one replica on a cluster, so nothing can start while its node is down: set replicas to 3 " +
          `in every application, and run \`nats stream edit ${stream} --replicas 3\``,
        { stream, replicas },
      );
    } else if (replicas < (this.#replicas ?? 1)) {
      const message = "A NATS bucket has fewer replicas than asked for; raise them with `nats stream edit`";
      this.connection.warnOnce(message, { stream, replicas });
    }
  }

  #info(wait?: number): Promise<StreamInfo> {
    return this.api(`STREAM.INFO.${this.stream}`, undefined, wait);
  }

  async #create(wait: number): Promise<void> {
    try {
      return this.#warnOfReplicas(await this.#info(wait));
    } catch (error) {
      if (kindOf(error) !== "missing") throw error;
    }
    const { client } = this;
    if (this.#deniedTo !== client) {
      try {
        const create = (config: object) => this.api<StreamInfo>(`STREAM.CREATE.${this.stream}`, config, wait);
        const made = await create({ ...this.#config, max_consumers: MAX_WATCHES }).catch((error) =>
          // The account has a lower limit of its own, which then holds.
          error.errorCode === TOO_MANY_CONSUMERS ? create(this.#config) : Promise.reject(error)
        );
        return this.#warnOfReplicas(made);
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
