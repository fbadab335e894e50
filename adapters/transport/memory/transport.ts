import { BaseLink, type Link, type Transport } from "../../../src/adapter.ts";
import { hostPort } from "../../util.ts";

/** Deliveries in a row after which a link lets timers and I/O run, as a socket would. */
const YIELD_EVERY = 256;
const FIRST_FREE_PORT = 49152;
const NO_TLS = "The memory protocol has no TLS: set sslEnabled to false for it";

/** By port alone: the process is the only host. Shared, so that separate applications reach each other. */
const listeners = new Map<number, (link: Link) => void>();
let portsPicked = 0;

class MemoryLink extends BaseLink {
  backlog = 0;
  #peer!: MemoryLink;
  #outbox: Uint8Array[] = [];
  #reading = true;
  #ending = false;
  #released = false;
  #scheduled = false;
  #deliveries = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  static pair(clientAddress: string, serverAddress: string): [client: Link, server: Link] {
    const client = new MemoryLink(serverAddress);
    const server = new MemoryLink(clientAddress);
    client.#peer = server;
    server.#peer = client;
    return [client, server];
  }

  protected send(bytes: Uint8Array): void {
    this.#outbox.push(bytes);
    this.backlog += bytes.length;
    this.#schedule();
  }

  protected flow(reading: boolean): void {
    this.#reading = reading;
    if (reading) this.#peer.#schedule();
  }

  protected finish(): void {
    this.#ending = true;
    this.#schedule();
  }

  protected release(): void {
    this.#released = true;
    this.#outbox = [];
    this.backlog = 0;
    clearTimeout(this.#timer);
    this.#peer.closed();
  }

  #schedule(): void {
    if (this.#scheduled || this.#released) return;
    this.#scheduled = true;
    if (++this.#deliveries % YIELD_EVERY === 0) this.#timer = setTimeout(() => this.#deliver(), 0);
    else queueMicrotask(() => this.#deliver());
  }

  #deliver(): void {
    this.#scheduled = false;
    const outbox = this.#outbox;
    const count = outbox.length;
    let sent = 0;
    while (sent < count && this.#peer.#reading && !this.#released) {
      this.backlog -= outbox[sent].length;
      // A copy, since the reader may change what it is lent and the writer may send the same bytes again.
      this.#peer.received(new Uint8Array(outbox[sent++]));
    }
    outbox.splice(0, sent);
    if (this.backlog > 0) return;
    if (sent > 0) this.drained();
    if (this.#ending && this.backlog === 0) this.closed();
  }
}

/** Counts upwards, so that the port of a stopped provider is not soon given to another. */
function pickPort(): number {
  const range = 65536 - FIRST_FREE_PORT;
  for (let tries = 0; tries < range; tries++) {
    const port = FIRST_FREE_PORT + portsPicked++ % range;
    if (!listeners.has(port)) return port;
  }
  throw new Error("No memory port is free: stop the applications that are no longer needed");
}

export const memoryTransport: Transport = {
  async connect({ host, port, tls }, { signal }) {
    // As with a socket, `accept` never runs inside `connect`.
    await undefined;
    signal.throwIfAborted();
    if (tls) throw new Error(NO_TLS);
    const accept = listeners.get(port);
    if (!accept) {
      throw new Error(
        `Cannot connect to ${
          hostPort(host, port)
        }: connection refused; no memory provider in this process has that port`,
      );
    }
    const [client, server] = MemoryLink.pair(hostPort("127.0.0.1", pickPort()), hostPort(host, port));
    accept(server);
    return client;
  },

  // deno-lint-ignore require-await -- so that a failure to bind is a rejection
  async listen(options, accept) {
    if (options.ssl) throw new Error(NO_TLS);
    const port = options.port || pickPort();
    if (listeners.has(port)) {
      throw new Error(`Cannot listen on memory port ${port}: the port is in use; port 0 picks a free one`);
    }
    const entry = (link: Link) => accept(link);
    listeners.set(port, entry);
    return {
      port,
      close() {
        if (listeners.get(port) === entry) listeners.delete(port);
        return Promise.resolve();
      },
    };
  },
};
