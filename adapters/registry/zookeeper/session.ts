import type { Logger } from "../../../mod.ts";
import { now } from "../../util.ts";
import { Session, STEADY } from "../../platform/backend/session.ts";
import { type EnsembleMember, SessionExpired, type Ticket, ZooKeeperConnection } from "./connection.ts";
import type { Library } from "./library.ts";
import { Tree } from "./tree.ts";

/** What a server allows by default. */
const SHORTEST_SESSION = 4000;

interface SessionOptions {
  readonly servers: readonly EnsembleMember[];
  readonly digest: string | undefined;
  readonly sessionTimeout: number;
  readonly connectTimeout: number;
  readonly label: string;
  readonly log: Logger;
}

/** Stays connected to an ensemble: it moves its session from server to server, and replaces one that has expired. */
export class ZooKeeperSession extends Session<Tree> {
  readonly options: SessionOptions;
  readonly #library: Library;
  readonly #running: Promise<void>;
  #connection: ZooKeeperConnection | undefined;
  #ticket: Ticket | undefined;
  #expired = false;
  #lostAt = Infinity;

  constructor(library: Library, options: SessionOptions) {
    super();
    this.#library = library;
    this.options = options;
    this.#running = this.#run();
  }

  protected async disconnect(): Promise<void> {
    if (this.client) await this.#connection!.close();
    else this.#connection?.destroy(new Error("the connection was closed"));
    await this.#running;
  }

  async #run(): Promise<void> {
    const { servers, label, log } = this.options;
    // A random start spreads an estate's clients over the ensemble.
    let next = Math.floor(Math.random() * servers.length);
    let failures = 0;
    let reported = false;
    while (!this.closed) {
      const lasted = await this.#serve(servers[next++ % servers.length]);
      if (this.closed) return;
      if (this.lastError instanceof SessionExpired) {
        log.warn("The ZooKeeper session has expired; starting a new one", { address: label });
        this.#ticket = undefined;
        this.#expired = true;
      }
      if (lasted !== undefined) reported = false;
      failures = (lasted ?? 0) > STEADY ? 0 : failures + 1;
      if (failures === 0 || failures % servers.length !== 0) continue;
      const laps = failures / servers.length;
      // If no server has caught up with what we saw, the ensemble has lost data, and would turn us away for ever.
      if (laps > 1 && this.#ticket) this.#ticket = { ...this.#ticket, zxid: undefined };
      if (laps > 1 && !reported) {
        reported = true;
        log.warn("Cannot reach ZooKeeper; still trying", { address: label, error: this.lastError });
      }
      await this.pause(laps);
    }
  }

  /** Runs one connection to its end. Gives how long it served, if it did. */
  async #serve(server: EnsembleMember): Promise<number | undefined> {
    const { servers, digest, sessionTimeout, connectTimeout, label, log } = this.options;
    // There must be time to try every server before the session, or the wait for a first connection, runs out.
    const handshakeTimeout = Math.ceil(Math.max(1000, Math.min(sessionTimeout, connectTimeout) / servers.length));
    const options = { sessionTimeout, handshakeTimeout, digest, ticket: this.#ticket };
    const connection = this.#connection = new ZooKeeperConnection(this.#library, server, options);
    try {
      await connection.ready;
    } catch (error) {
      this.lastError = error as Error;
      return;
    }
    const since = now();
    if (this.#expired || since - this.#lostAt > SHORTEST_SESSION) this.recoveredAt = since;
    this.#expired = false;
    log.info("Connected to ZooKeeper", { address: label, session: connection.client.getSessionTimeout() });
    this.announce(new Tree(connection));
    this.lastError = await connection.ended;
    this.#ticket = connection.ticket;
    this.#lostAt = now();
    this.announce(undefined);
    return now() - since;
  }
}
