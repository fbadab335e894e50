import { Buffer } from "node:buffer";
import { deferred, ignore, messageOf, type Timer, within } from "../../util.ts";
import type { Callback, Client, Library } from "./library.ts";

/** The longest reply that we buffer: the names of some 100,000 providers of one interface. */
const MAX_REPLY_BYTES = 64 * 1024 * 1024;
const CLOSE_WAIT = 2000;

export interface EnsembleMember {
  readonly host: string;
  readonly port: number;
}

/** What it takes to carry a session over to another connection. */
export interface Ticket {
  readonly sessionId: Buffer;
  readonly sessionPassword: Buffer;
  /** The last change seen. A server that is behind it turns us away. */
  readonly zxid?: Buffer;
}

interface ConnectionOptions {
  readonly sessionTimeout: number;
  readonly handshakeTimeout: number;
  /** `user:password`. */
  readonly digest: string | undefined;
  readonly ticket: Ticket | undefined;
}

export class SessionExpired extends Error {}

/**
 * One TCP connection to one server. The library speaks the protocol, but is kept from reconnecting: there it keeps half
 * a reply from the old socket, sends queued requests ahead of the credentials, never notices a silent server, and can
 * be stopped neither while it waits nor while it dials.
 */
export class ZooKeeperConnection {
  readonly library: Library;
  readonly client: Client;
  readonly authenticated: boolean;
  readonly #ready = deferred();
  readonly #ended = deferred<Error>();
  readonly #pending = new Set<(error: Error) => void>();
  #failure: Error | undefined;
  #timer: Timer;
  #silentTicks = 0;

  constructor(library: Library, server: EnsembleMember, options: ConnectionOptions) {
    const { sessionTimeout, handshakeTimeout, digest, ticket } = options;
    this.library = library;
    this.authenticated = digest !== undefined;
    const client = this.client = library.createClient("unused", { sessionTimeout, ...ticket });
    const manager = client.connectionManager;
    // This also goes around the library's address parser, which cannot read IPv6.
    manager.findNextServer = (use) => use(server);
    if (ticket?.zxid) manager.zxid = ticket.zxid;
    if (digest !== undefined) client.addAuthInfo("digest", Buffer.from(digest));
    this.#guardInput();
    client.on("connected", () => {
      this.#probe(client.getSessionTimeout() / 4);
      this.#ready.resolve();
    });
    client.on("expired", () => this.destroy(new SessionExpired("the session has expired")));
    client.on("authenticationFailed", () => this.destroy(new Error("the server refused the username and password")));
    this.#ready.promise.catch(ignore);
    this.#timer = setTimeout(
      () => this.destroy(new Error(`no answer within ${handshakeTimeout} ms`)),
      handshakeTimeout,
    );
    try {
      client.connect();
      manager.connect = ignore;
      manager.socket!.on("error", (error) => this.destroy(error));
      manager.socket!.on("close", () => this.destroy(new Error("the server closed the connection")));
    } catch (error) {
      this.destroy(error as Error);
    }
  }

  /** Resolves when the session is established on it. */
  get ready(): Promise<void> {
    return this.#ready.promise;
  }

  /** Resolves to the reason why it ended. */
  get ended(): Promise<Error> {
    return this.#ended.promise;
  }

  get open(): boolean {
    return this.#failure === undefined;
  }

  get sessionId(): string {
    return this.client.getSessionId().toString("hex");
  }

  get localHost(): string {
    return this.client.connectionManager.socket?.localAddress ?? "127.0.0.1";
  }

  get ticket(): Ticket {
    const { client } = this;
    const { zxid } = client.connectionManager;
    return { sessionId: client.getSessionId(), sessionPassword: client.getSessionPassword(), zxid };
  }

  /** Sends a request. Rejects with the library's exception, or with the reason why the connection ended. */
  send<Results extends unknown[] = []>(request: (done: Callback<Results>) => void): Promise<Results> {
    return new Promise((resolve, reject) => {
      if (this.#failure) return reject(this.#failure);
      request((error, ...results) => {
        this.#pending.delete(reject);
        if (error) reject(error);
        else resolve(results);
      });
      this.#pending.add(reject);
    });
  }

  /** Ends the session too, so that its ephemeral nodes go at once. */
  async close(): Promise<void> {
    if (!this.open) return;
    this.client.close();
    await within(CLOSE_WAIT, this.ended);
    this.destroy(new Error("the connection was closed"));
  }

  destroy(reason: Error): void {
    if (this.#failure) return;
    this.#failure = reason;
    const manager = this.client.connectionManager;
    clearTimeout(this.#timer);
    clearTimeout(manager.connectTimeoutHandler);
    manager.socket?.destroy();
    for (const reject of this.#pending) reject(reason);
    this.#pending.clear();
    this.#ready.reject(reason);
    this.#ended.resolve(reason);
  }

  /** The library throws from its socket handler on bytes or error codes that it does not know. */
  #guardInput(): void {
    const manager = this.client.connectionManager;
    const read = manager.onSocketData.bind(manager);
    manager.onSocketData = (bytes) => {
      if (!this.open) return;
      this.#silentTicks = 0;
      try {
        read(bytes);
        const rest = manager.pendingBuffer;
        if (rest && rest.length >= 4 && rest.readUInt32BE(0) > MAX_REPLY_BYTES) {
          throw new Error(`it claims more than ${MAX_REPLY_BYTES} bytes; is this a ZooKeeper client port?`);
        }
      } catch (error) {
        this.destroy(new Error(`cannot read the server's reply: ${messageOf(error)}`));
      }
    };
  }

  /** Asks the server for a sign of life, and gives up on it while there is still time to move the session. */
  #probe(interval: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      if (++this.#silentTicks >= 3) return this.destroy(new Error("the server has gone silent"));
      this.client.exists("/", undefined, ignore);
      this.#probe(interval);
    }, interval);
  }
}
