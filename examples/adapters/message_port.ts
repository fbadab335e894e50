/** Calls between threads: the native protocol over a `MessagePort`, such as one end of a channel given to a worker. */
import type { Adapter } from "@dunnart/rpc";
import { BaseLink, type Link, nativeProtocol, type Transport } from "@dunnart/rpc/adapter";

/** A port queues without limit, so a link sends only this many bytes that its peer has not yet acknowledged. */
const WINDOW = 256 * 1024;
const CHUNK = 64 * 1024;

/** Bytes, the count of bytes acknowledged, or the end. */
type Message = Uint8Array | number | "close";

/** One connection, on a channel of its own. `BaseLink` keeps the promises about the order of events. */
class PortLink extends BaseLink {
  backlog = 0;
  readonly #port: MessagePort;
  #waiting: Uint8Array[] = [];
  #window = WINDOW;
  /** Bytes that were read and are not yet acknowledged. */
  #owed = 0;
  #reading = true;
  #ending = false;

  constructor(port: MessagePort) {
    super("");
    this.#port = port;
    port.onmessage = ({ data }) => this.#receive(data);
  }

  protected send(bytes: Uint8Array): void {
    this.#waiting.push(bytes);
    this.backlog += bytes.length;
    this.#flush();
  }

  protected flow(reading: boolean): void {
    this.#reading = reading;
    this.#acknowledge();
  }

  protected finish(): void {
    this.#ending = true;
    this.#flush();
  }

  protected release(): void {
    this.#waiting = [];
    this.backlog = 0;
    this.#port.postMessage("close");
    this.#port.close();
  }

  #receive(message: Message): void {
    if (message === "close") return this.closed();
    if (typeof message === "number") {
      const wasBackedUp = this.backlog > 0;
      this.#window += message;
      this.#flush();
      if (wasBackedUp && this.backlog === 0) this.drained();
    } else {
      this.#owed += message.length;
      this.received(message);
      this.#acknowledge();
    }
  }

  #acknowledge(): void {
    if (!this.#reading || this.#owed < CHUNK) return;
    this.#port.postMessage(this.#owed);
    this.#owed = 0;
  }

  #flush(): void {
    while (this.#waiting.length > 0 && this.#window > 0) {
      const [first] = this.#waiting;
      // A copy, since posting a view would clone the whole buffer under it.
      const chunk = new Uint8Array(first.subarray(0, CHUNK));
      if (chunk.length === first.length) this.#waiting.shift();
      else this.#waiting[0] = first.subarray(CHUNK);
      this.backlog -= chunk.length;
      this.#window -= chunk.length;
      this.#port.postMessage(chunk, [chunk.buffer]);
    }
    if (this.#ending && this.backlog === 0) this.closed();
  }
}

/** Dials the listeners at the other end of `carrier`. A dial sends its port number, with one end of a new channel. */
export function messagePortTransport(carrier: MessagePort): Transport {
  const listeners = new Map<number, (link: Link) => void>();
  let lastPicked = 0;

  carrier.onmessage = ({ data: portNumber, ports: [port] }) => {
    const accept = listeners.get(portNumber);
    port.postMessage(accept !== undefined);
    if (accept) accept(new PortLink(port));
    else port.close();
  };

  return {
    connect: (address, { signal }) =>
      new Promise((resolve, reject) => {
        signal.throwIfAborted();
        if (address.tls) throw new TypeError("A MessagePort has no TLS: set sslEnabled to false for it");
        const { port1: own, port2: other } = new MessageChannel();
        const giveUp = (reason: unknown): void => {
          own.postMessage("close");
          own.close();
          reject(reason);
        };
        const abort = (): void => giveUp(signal.reason);
        signal.addEventListener("abort", abort);
        own.onmessage = ({ data: isAccepted }) => {
          signal.removeEventListener("abort", abort);
          if (isAccepted) resolve(new PortLink(own));
          else giveUp(new Error(`Cannot connect to ${address.host}:${address.port}: connection refused`));
        };
        carrier.postMessage(address.port, [other]);
      }),

    listen: ({ port, ssl }, accept) =>
      new Promise((resolve) => {
        if (ssl) throw new TypeError("A MessagePort has no TLS: set sslEnabled to false for it");
        if (listeners.has(port)) throw new Error(`Cannot listen on ${port}: the port is in use`);
        while (port === 0 || listeners.has(port)) port = ++lastPicked;
        listeners.set(port, accept);
        const close = (): Promise<void> => {
          if (listeners.get(port) === accept) listeners.delete(port);
          return Promise.resolve();
        };
        resolve({ port, close });
      }),
  };
}

/** Adds the protocol `port` and `port://` addresses. `carrier` stays its owner's to close. */
export function messagePort(carrier: MessagePort): Adapter {
  const transport = messagePortTransport(carrier);
  return { ports: { protocols: { port: { inProcess: true, load: () => nativeProtocol("port", transport, 1) } } } };
}
