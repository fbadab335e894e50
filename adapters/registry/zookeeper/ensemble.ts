import type { Logger } from "../../../mod.ts";
import type { BackendHost } from "../../../src/adapter.ts";
import { deferred, messageOf, within } from "../../util.ts";
import { Job, type Work } from "./job.ts";
import { loadLibrary } from "./library.ts";
import type { Paths } from "./paths.ts";
import { Session } from "./session.ts";
import { digestOf, serversOf, sessionTimeoutOf, type Settings, unusedSettings } from "./settings.ts";
import { isForbidden, type Tree } from "./tree.ts";

const DEFAULT_TIMEOUT = 30_000;
/** An outage that is not yet noticed holds up a registration, or a stop, for no longer than this. */
const WRITE_WAIT = 2000;

interface Shared {
  readonly session: Session;
  readonly warned: Set<string>;
  users: number;
}

/** An application's registry and centres share one session for each ensemble and account. */
const sessions = new WeakMap<BackendHost, Map<string, Shared>>();

/** An ensemble, and the root under which things are kept there. */
export interface Place {
  readonly ensemble: Ensemble;
  readonly paths: Paths;
}

/** One port's hold on an ensemble, through a session that it may share. */
export class Ensemble {
  readonly session: Session;
  readonly label: string;
  readonly log: Logger;
  readonly #timeout: number;
  readonly #release: () => Promise<void>;
  readonly #jobs = new Set<Job>();
  readonly #waiting = new Set<() => void>();
  #closing: Promise<void> | undefined;

  static async open(settings: Settings, host: BackendHost): Promise<Ensemble> {
    const { label } = settings;
    const [servers, digest] = [serversOf(settings), digestOf(settings)];
    const sessionTimeout = sessionTimeoutOf(settings, host);
    const timeout = settings.timeout || DEFAULT_TIMEOUT;
    const library = await loadLibrary();
    const pool = sessions.get(host) ?? new Map<string, Shared>();
    const key = JSON.stringify([servers, digest, sessionTimeout]);
    const shared = pool.get(key) ?? {
      session: new Session(library, { servers, digest, sessionTimeout, connectTimeout: timeout, label, log: host.log }),
      warned: new Set(),
      users: 0,
    };
    sessions.set(host, pool.set(key, shared));
    shared.users++;
    const ensemble = new Ensemble(shared.session, label, host.log, timeout, async () => {
      if (--shared.users > 0) return;
      pool.delete(key);
      await shared.session.close();
    });
    const unused = unusedSettings(settings).filter((name) => !shared.warned.has(name));
    for (const name of unused) shared.warned.add(name);
    if (unused.length > 0) host.log.warn("These settings mean nothing for ZooKeeper", { address: label, unused });
    // A stop during start-up must not wait out the timeout.
    const unlisten = host.on("state", ({ state }) => void (state === "stopping" && ensemble.close()));
    if (host.state === "stopping" || host.state === "stopped") ensemble.close();
    try {
      // Even without `check`, a server that is there should be heard before the application goes on.
      if (settings.check === false) await ensemble.#connected(shared.session.lastError ? 0 : Math.min(timeout, 1000));
      else if (!await ensemble.#connected(timeout)) throw ensemble.#unreachable();
      return ensemble;
    } catch (error) {
      await ensemble.close();
      throw error;
    } finally {
      unlisten();
    }
  }

  private constructor(session: Session, label: string, log: Logger, timeout: number, release: () => Promise<void>) {
    this.session = session;
    this.label = label;
    this.log = log;
    this.#timeout = timeout;
    this.#release = release;
  }

  /** Makes a job that lasts until it or this hold is closed. Its first pass is the caller's to ask for. */
  job(work: Work): Job {
    const job: Job = new Job(this.session, work, () => this.#jobs.delete(job));
    if (this.#closing) job.close();
    else this.#jobs.add(job);
    return job;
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
  async request<T>(work: (tree: Tree) => Promise<T>): Promise<T> {
    const giveUpAt = Date.now() + this.#timeout;
    while (!this.#closing && Date.now() < giveUpAt) {
      const tree = await this.#connected(giveUpAt - Date.now());
      if (!tree) break;
      try {
        const result = work(tree);
        if (await within(giveUpAt - Date.now(), result)) return await result;
        break;
      } catch (error) {
        if (tree.connection.open) throw error;
        await tree.connection.ended;
      }
    }
    throw this.#unreachable();
  }

  /** Says that a node is being left out. `path` must hold no secret. */
  skip(path: string, error: unknown): void {
    this.log.warn("Skipping a ZooKeeper node that cannot be read", { address: this.label, path, error });
  }

  /** For a walk over many owners' nodes, which one ACL should not end. */
  async unlessForbidden<T>(path: string, read: Promise<T>): Promise<T | undefined> {
    try {
      return await read;
    } catch (error) {
      if (!isForbidden(error)) throw error;
      this.skip(path, error);
    }
  }

  close(): Promise<void> {
    for (const job of [...this.#jobs]) job.close();
    this.#closing ??= this.#release();
    for (const wake of this.#waiting) wake();
    return this.#closing;
  }

  async #connected(ms: number): Promise<Tree | undefined> {
    const { session } = this;
    if (!session.tree?.connection.open && !this.#closing) {
      const { promise, resolve } = deferred();
      const wake = () => (session.tree || this.#closing) && resolve();
      for (const listeners of [session.listeners, this.#waiting]) listeners.add(wake);
      await within(ms, promise);
      for (const listeners of [session.listeners, this.#waiting]) listeners.delete(wake);
    }
    return session.tree;
  }

  #unreachable(): Error {
    if (this.#closing) return new Error(`The connection to ZooKeeper at ${this.label} is closed`);
    const cause = this.session.lastError;
    return new Error(
      `Cannot reach ZooKeeper at ${this.label} within ${this.#timeout} ms (${messageOf(cause ?? "no answer")}): ` +
        "check the address and that the server is running",
      { cause },
    );
  }
}
