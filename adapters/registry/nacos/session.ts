import type { BackendHost } from "../../../src/adapter.ts";
import { hostPort, messageOf, now } from "../../util.ts";
import { DEFAULT_TIMEOUT, Hold } from "../../platform/backend/hold.ts";
import { Session, STEADY } from "../../platform/backend/session.ts";
import { Client } from "./client.ts";
import { Connection } from "./connection.ts";
import { type Access, accessOf, type Server, type Settings, unusedByNacos } from "./settings.ts";

/** In ms. */
const LONGEST_HANDSHAKE = 10_000, SHORTEST_HANDSHAKE = 1000;

/** Stays connected to one of a cluster's servers. */
class NacosSession extends Session<Client> {
  readonly #access: Access;
  readonly #host: Pick<BackendHost, "log" | "application">;
  readonly #label: string;
  readonly #timeout: number;
  readonly #running: Promise<void>;
  #hasConnected = false;
  /** Ends the connection, or the attempt at one. */
  #interrupt: ((reason: Error) => void) | undefined;

  constructor(access: Access, { label, timeout }: Settings, host: Pick<BackendHost, "log" | "application">) {
    super();
    this.#access = access;
    this.#host = host;
    this.#label = label;
    this.#timeout = timeout || DEFAULT_TIMEOUT;
    this.#running = this.#run();
  }

  protected disconnect(): Promise<void> {
    this.#interrupt?.(new Error("the connection was closed"));
    return this.#running;
  }

  async #run(): Promise<void> {
    const { servers } = this.#access;
    // A random start spreads an estate's clients over the cluster.
    let index = Math.floor(Math.random() * servers.length);
    for (let failures = 0, unanswered = 0; !this.closed;) {
      const connection = await this.#connect(servers[index]);
      const lasted = connection ? await this.#serve(connection) : 0;
      if (this.closed) return;
      // Only a server of the address is trusted with the password.
      const redirected = servers.findIndex(({ grpc }) => grpc.host === connection?.redirect);
      index = redirected >= 0 ? redirected : (index + 1) % servers.length;
      failures = lasted > STEADY ? 0 : failures + 1;
      unanswered = connection ? 0 : unanswered + 1;
      if (unanswered === 2 * servers.length) {
        this.#host.log.warn("Cannot reach Nacos; still trying", { address: this.#label, error: this.lastError });
      }
      if (failures > 0 && failures % servers.length === 0) await this.pause(failures / servers.length);
    }
  }

  async #connect(server: Server): Promise<Connection | undefined> {
    const { servers, namespace, ssl } = this.#access;
    // There must be time to try every server before the wait for a first connection runs out.
    const wait = Math.ceil(Math.min(LONGEST_HANDSHAKE, Math.max(SHORTEST_HANDSHAKE, this.#timeout / servers.length)));
    const attempt = new AbortController();
    this.#interrupt = (reason) => attempt.abort(reason);
    const timer = setTimeout(this.#interrupt, wait, new Error(`no answer in ${wait} ms`));
    const options = { namespace, ssl, application: this.#host.application.name, signal: attempt.signal };
    try {
      return await Connection.open(server, options);
    } catch (cause) {
      const port = hostPort(server.grpc.host, server.grpc.port);
      this.lastError = new Error(`on its gRPC port, ${port}: ${messageOf(cause)}`, { cause });
    } finally {
      clearTimeout(timer);
    }
  }

  /** Gives how long the connection lasted. */
  async #serve(connection: Connection): Promise<number> {
    const since = now();
    this.#interrupt = (reason) => connection.close(reason);
    if (this.closed) this.disconnect();
    if (this.#hasConnected) this.recoveredAt = since;
    this.#hasConnected = true;
    const { host, port } = connection.server.http;
    this.#host.log.info("Connected to Nacos", { address: this.#label, server: hostPort(host, port) });
    this.announce(new Client(connection, this.#access, this.#timeout));
    this.lastError = await connection.ended;
    this.announce(undefined);
    return now() - since;
  }
}

/** One port's hold on a namespace of a Nacos cluster. */
export type Namespace = Hold<Client, NacosSession>;

export async function openNamespace(settings: Settings, host: BackendHost): Promise<Namespace> {
  const access = accessOf(settings, host);
  return await new Hold<Client, NacosSession>(settings, host, {
    product: "Nacos",
    identity: access,
    unused: unusedByNacos(settings),
    startSession: () => new NacosSession(access, settings, host),
  }).ready();
}
