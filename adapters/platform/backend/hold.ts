import type { BackendOptions, Logger } from "../../../mod.ts";
import type { BackendHost, BackendSettings, Subscription } from "../../../src/adapter.ts";
import { deferred, messageOf, within } from "../../util.ts";
import { Job, type Work } from "./job.ts";
import type { Client, Session, Watcher } from "./session.ts";

export const DEFAULT_TIMEOUT = 30_000;
/** An outage that is not yet noticed holds up a registration, or a stop, for no longer than this. */
const WRITE_WAIT = 2000;
/** Even without `check`, a server that is there gets this long to be heard before the application goes on. */
const UNCHECKED_WAIT = 1000;

interface Shared {
  readonly session: Session<Client>;
  readonly warned: Set<string>;
  users: number;
}

/** An application's registry and centres share one session for each set of servers and account. */
const sessions = new WeakMap<BackendHost, Map<string, Shared>>();

interface HoldPlan<S> {
  /** The kind of server, for messages. */
  readonly product: string;
  /** Holds whose plans have the same product and identity, as JSON, share a session. */
  readonly identity: unknown;
  /** The names of the settings that were given and have no effect. */
  readonly unused: readonly string[];
  startSession(): S;
}

/** One port's hold on a session that it may share. Call `ready` before anything else. */
export class Hold<C extends Client, S extends Session<C>> {
  readonly session: S;
  readonly label: string;
  readonly log: Logger;
  readonly #product: string;
  readonly #host: BackendHost;
  readonly #mustConnect: boolean;
  readonly #timeout: number;
  readonly #release: () => Promise<void>;
  readonly #jobs = new Set<Job<C>>();
  readonly #waiting = new Set<() => void>();
  #closing: Promise<void> | undefined;

  constructor(settings: BackendSettings<BackendOptions>, host: BackendHost, plan: HoldPlan<S>) {
    const pool = sessions.get(host) ?? new Map<string, Shared>();
    const key = JSON.stringify([plan.product, plan.identity]);
    const shared = pool.get(key) ?? { session: plan.startSession(), warned: new Set(), users: 0 };
    sessions.set(host, pool.set(key, shared));
    shared.users++;
    this.session = shared.session as S;
    this.label = settings.label;
    this.log = host.log;
    this.#product = plan.product;
    this.#host = host;
    this.#mustConnect = settings.check !== false;
    this.#timeout = settings.timeout || DEFAULT_TIMEOUT;
    this.#release = async () => {
      if (--shared.users > 0) return;
      pool.delete(key);
      await shared.session.close();
    };
    const unused = plan.unused.filter((name) => !shared.warned.has(name));
    for (const name of unused) shared.warned.add(name);
    if (unused.length === 0) return;
    host.log.warn(`These settings mean nothing for ${plan.product}`, { address: this.label, unused });
  }

  /** Waits for the first connection. If it rejects, the hold is closed. */
  async ready(): Promise<this> {
    const host = this.#host;
    // A stop during start-up must not wait out the timeout.
    const unlisten = host.on("state", ({ state }) => void (state === "stopping" && this.close()));
    if (host.state === "stopping" || host.state === "stopped") this.close();
    try {
      if (!this.#mustConnect) {
        await this.#connected(this.session.lastError ? 0 : Math.min(this.#timeout, UNCHECKED_WAIT));
      } else if (!await this.#connected(this.#timeout)) throw this.#unreachable();
      return this;
    } catch (error) {
      await this.close();
      throw error;
    } finally {
      unlisten();
    }
  }

  /** For a registry: emits whether it is connected, now and at each change. Gives the function that ends this. */
  reportConnection(): () => void {
    const { session, label: address } = this;
    const report = () => this.#host.emit("registry", { address, connected: session.client !== undefined });
    session.listeners.add(report);
    report();
    return () => void session.listeners.delete(report);
  }

  /** Makes a job that lasts until it or this hold is closed. Its first pass is the caller's to ask for. */
  job(work: Work<C>): Job<C> {
    const job: Job<C> = new Job(this.session, work, {
      failed: (error) =>
        this.log.warn(`A ${this.#product} request failed; still trying`, { address: this.label, error }),
      closed: () => this.#jobs.delete(job),
    });
    if (this.#closing) job.close();
    else this.#jobs.add(job);
    return job;
  }

  /** A config centre's `watch`, over a `read` that reports changes to its watcher. */
  async watchText(
    read: (client: C, watcher: Watcher) => Promise<string | undefined>,
    listener: (text: string | undefined) => void,
  ): Promise<Subscription> {
    let given: { text: string | undefined } | undefined;
    let closed = false;
    const give = (text: string | undefined) => {
      if (closed || given && given.text === text) return;
      given = { text };
      listener(text);
    };
    const job = this.job(async (client, watcher) => give(await read(client, watcher)));
    const close = () => {
      closed = true;
      job.close();
    };
    try {
      await this.awaitRead(job.run());
    } catch (error) {
      close();
      throw error;
    }
    if (!given) give(undefined);
    return { close };
  }

  /** Waits for jobs that read, for as long as a request may take. They carry on afterwards. */
  async awaitRead(work: Promise<unknown>): Promise<void> {
    await within(this.#timeout, work);
  }

  /** Waits briefly for jobs that write. They carry on afterwards. */
  async awaitWrite(work: Promise<unknown>): Promise<void> {
    await within(Math.min(this.#timeout, WRITE_WAIT), work);
  }

  /** Does something once, waiting for a connection if need be. It must be safe to repeat, as a move may cut it short. */
  async request<T>(work: (client: C) => Promise<T>): Promise<T> {
    const giveUpAt = Date.now() + this.#timeout;
    while (!this.#closing && Date.now() < giveUpAt) {
      const client = await this.#connected(giveUpAt - Date.now());
      if (!client) break;
      try {
        const result = work(client);
        if (await within(giveUpAt - Date.now(), result)) return await result;
        break;
      } catch (error) {
        if (client.connection.open) throw error;
        await client.connection.ended;
      }
    }
    throw this.#unreachable();
  }

  close(): Promise<void> {
    for (const job of [...this.#jobs]) job.close();
    this.#closing ??= this.#release();
    for (const wake of this.#waiting) wake();
    return this.#closing;
  }

  async #connected(ms: number): Promise<C | undefined> {
    const { session } = this;
    if (!session.client?.connection.open && !this.#closing) {
      const { promise, resolve } = deferred();
      const wake = () => (session.client || this.#closing) && resolve();
      for (const listeners of [session.listeners, this.#waiting]) listeners.add(wake);
      await within(ms, promise);
      for (const listeners of [session.listeners, this.#waiting]) listeners.delete(wake);
    }
    return session.client;
  }

  #unreachable(): Error {
    if (this.#closing) return new Error(`The connection to ${this.#product} at ${this.label} is closed`);
    const cause = this.session.lastError;
    const failure = `Cannot reach ${this.#product} at ${this.label} within ${this.#timeout} ms`;
    const advice = "check the address and that the server is running";
    return new Error(`${failure} (${messageOf(cause ?? "no answer")}): ${advice}`, { cause });
  }
}
