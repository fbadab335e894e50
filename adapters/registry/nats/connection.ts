import type { Address, LogFields } from "../../../mod.ts";
import type { BackendHost, Link } from "../../../src/adapter.ts";
import { backoff, deferred, hostPort, messageOf, now, within } from "../../util.ts";
import { socketTransport } from "../../platform/sockets/mod.ts";
import { webSocketTransport } from "../../platform/websocket/server_runtimes.ts";
import { type Client, openClient } from "./client.ts";
import { NatsFailure } from "./failure.ts";
import { type ConnectionSettings, readCreds } from "./settings.ts";

/** The longest pause before anything is tried again. Consumers count on it when they wait for providers to return. */
const LONGEST_RETRY = 2000;

export function retryDelay(attempt: number): number {
  return backoff(attempt, 100, LONGEST_RETRY);
}

/** Why a dial failed. Mixing up a server's two ports is the usual slip, and shows only as a confused handshake. */
function describe(seed: Address, error: unknown, first: boolean): string {
  const [where, what] = [hostPort(seed.host, seed.port), messageOf(error)];
  const hint = seed.protocol === "ws" ? "a plain port needs nats://" : "a WebSocket port needs nats+ws://";
  const confused = seed.protocol === "ws" ? /HTTP|hung up|closed/ : /no greeting|closed/;
  return `${what.includes(where) ? "" : `${where}: `}${what}${first && confused.test(what) ? ` (${hint})` : ""}`;
}

/** Whether a dial failed for a reason that waiting will not mend, such as a wrong password or certificate. */
function isMisconfigured(error: unknown): boolean {
  if (error instanceof NatsFailure) return error.kind === "refused";
  return error instanceof TypeError || /TLS failed|\bssl\./.test(messageOf(error));
}

/** By application, so that no socket is shared between applications or between a Worker's requests. */
const shared = new WeakMap<BackendHost, Map<string, NatsConnection>>();

/** A way to NATS that dials the seeds in turn for as long as anyone holds it. */
export class NatsConnection {
  readonly label: string;
  readonly timeout: number;
  /** Undefined during an outage. */
  client: Client | undefined;
  /** True once every seed has failed, until one answers. Between a loss and that, the next seed may be moments away. */
  unreachable = false;
  /** Why there is no client. */
  problem = "not connected yet";

  readonly #target: ConnectionSettings;
  readonly #host: BackendHost;
  readonly #listeners = new Set<() => void>();
  readonly #warned = new Set<string>();
  readonly #firstRound = deferred();
  readonly #running: Promise<void>;
  readonly #openedAt = now();
  /** Resolves at the first connection, or once every seed has refused the settings. */
  readonly #settled = deferred();
  #holders = 0;
  /** Why this side ended the connection, if it did. */
  #leftBecause: string | undefined;
  #closed = false;
  /** Ends whatever `#run` is waiting for. */
  #interrupt = () => {};

  private constructor(target: ConnectionSettings, label: string, host: BackendHost) {
    this.label = label;
    this.timeout = target.timeout;
    this.#target = target;
    this.#host = host;
    this.#running = this.#run();
  }

  /** Resolves once a seed has answered or each has been tried. Call `release` exactly once afterwards. */
  static async acquire(target: ConnectionSettings, label: string, host: BackendHost): Promise<NatsConnection> {
    const connections = shared.get(host) ?? new Map<string, NatsConnection>();
    const key = JSON.stringify(target);
    const known = connections.get(key);
    const connection = known && !known.#closed ? known : new NatsConnection(target, label, host);
    shared.set(host, connections.set(key, connection));
    connection.#holders++;
    await connection.#firstRound.promise;
    return connection;
  }

  /** At start-up, waits up to `timeout` for a server that is not there yet. A stop of the application ends the wait. */
  async waitForServer(): Promise<void> {
    const host = this.#host;
    if (host.state === "stopping" || host.state === "stopped") return;
    const stopListening = host.on("state", ({ state }) => void (state === "stopping" && this.#settled.resolve()));
    await within(this.#openedAt + this.timeout - now(), this.#settled.promise);
    stopListening();
  }

  /** Leaves a node of a cluster for the next seed, if there is one. */
  move(reason: string): void {
    if (!this.client?.clustered || this.#target.seeds.length < 2) return;
    this.#leftBecause = reason;
    this.#interrupt();
  }

  async release(): Promise<void> {
    if (--this.#holders > 0) return;
    this.#closed = true;
    this.#interrupt();
    await this.#running;
  }

  /** For what each role that shares the connection would otherwise repeat. */
  warnOnce(message: string, fields: LogFields): void {
    const key = JSON.stringify([message, fields]);
    if (!this.#warned.has(key)) this.#host.log.warn(message, { address: this.label, ...fields });
    this.#warned.add(key);
  }

  /** Calls the listener whenever `client` changes. Returns the function that removes it. */
  onChange(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  async #run(): Promise<void> {
    const { seeds } = this.#target;
    const { log } = this.#host;
    let next = Math.floor(Math.random() * seeds.length);
    let problems = new Set<string>();
    let first = true;
    for (let rounds = 0; !this.#closed; rounds++) {
      const earlier = problems;
      problems = new Set();
      let client: Client | undefined;
      let refusals = 0;
      for (let tried = 0; tried < seeds.length && !client && !this.#closed; tried++) {
        const seed = seeds[next++ % seeds.length];
        try {
          client = await this.#dial(seed);
        } catch (error) {
          problems.add(describe(seed, error, first));
          if (isMisconfigured(error)) refusals++;
        }
      }
      this.unreachable = !client;
      if (client || refusals === seeds.length) this.#settled.resolve();
      if (client) {
        await this.#serve(client);
        rounds = 0;
      } else if (!this.#closed) {
        // Only the first round's reasons carry a hint, so they are kept for as long as they say the same.
        const problem = [...problems].join("; ");
        if (![...problems].every((one) => this.problem.includes(one))) this.problem = problem;
        this.#firstRound.resolve();
        // Each new reason is worth a line: a refused password must not hide behind an earlier outage.
        if (!first && [...problems].some((problem) => !earlier.has(problem))) {
          log.warn("Cannot reach NATS; still trying", { address: this.label, reason: this.problem });
        }
      }
      first = false;
      if (!this.#closed) await within(retryDelay(rounds), new Promise<void>((resolve) => this.#interrupt = resolve));
    }
  }

  /** Uses a client until its connection ends. */
  async #serve(client: Client): Promise<void> {
    const { log } = this.#host;
    log.info("Connected to NATS", { address: this.label });
    this.#change(client);
    this.#firstRound.resolve();
    const ending = await client.closed;
    this.problem = this.#leftBecause ?? messageOf(ending);
    this.#leftBecause = undefined;
    if (!this.#closed) log.warn("Lost the connection to NATS", { address: this.label, reason: this.problem });
    this.#change(undefined);
  }

  async #dial(seed: Address): Promise<Client> {
    const { account, creds, inboxPrefix, ssl, timeout } = this.#target;
    const controller = new AbortController();
    const { signal } = controller;
    let link: Link | undefined;
    this.#interrupt = () => {
      controller.abort();
      link?.destroy();
    };
    const options = { ...account, creds: await readCreds(creds), inboxPrefix, timeout };
    const timer = setTimeout(() => controller.abort(new Error(`no connection within ${timeout} ms`)), timeout);
    try {
      link = await (seed.protocol === "ws" ? webSocketTransport : socketTransport).connect(seed, { signal, ssl });
    } finally {
      clearTimeout(timer);
    }
    if (this.#closed) link.destroy();
    return await openClient(link, { ...options, name: this.#host.application.name, encrypted: seed.tls });
  }

  #change(client: Client | undefined): void {
    this.client = client;
    for (const listener of [...this.#listeners]) listener();
  }
}
