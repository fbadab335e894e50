import { BaseLink, type Link } from "../../../src/adapter.ts";
import { hostPort, type Timer } from "../../util.ts";
import { LINGER, type SocketDriver } from "./driver.ts";
import { WriteQueue } from "./queue.ts";

interface BunSocket {
  data: BunLink | undefined;
  readonly remoteAddress: string | undefined;
  readonly remotePort: number;
  /** Gives the count of bytes taken, or -1 once the socket is closed. */
  write(bytes: Uint8Array): number;
  setNoDelay(on: boolean): void;
  pause(): void;
  resume(): void;
  shutdown(): void;
  close(): void;
  terminate(): void;
}

declare const Bun: {
  connect(options: object): Promise<BunSocket>;
  listen(options: object): { port: number; stop(closeConnections: boolean): void };
};

class BunLink extends BaseLink {
  readonly #socket: BunSocket;
  readonly #queue = new WriteQueue();
  #ending = false;
  #linger: Timer | undefined;

  constructor(socket: BunSocket) {
    super(socket.remoteAddress ? hostPort(socket.remoteAddress, socket.remotePort) : "");
    this.#socket = socket;
    socket.data = this;
    socket.setNoDelay(true);
  }

  static handlers(opened: (link: Link) => void): object {
    const closed = (socket: BunSocket, error?: Error) => socket.data?.closed(error ?? undefined);
    return {
      binaryType: "uint8array",
      open: (socket: BunSocket) => opened(new BunLink(socket)),
      data: (socket: BunSocket, chunk: Uint8Array) => socket.data!.received(chunk),
      drain: (socket: BunSocket) => socket.data && socket.data.#flush(),
      end: (socket: BunSocket) => socket.data?.ended(),
      close: closed,
      error: closed,
    };
  }

  get backlog(): number {
    return this.#queue.size;
  }

  protected send(bytes: Uint8Array): void {
    if (this.#queue.size > 0) return this.#queue.push(bytes);
    const count = this.#socket.write(bytes);
    if (count < 0) this.closed();
    else if (count < bytes.length) this.#queue.push(bytes.subarray(count));
  }

  #flush(): void {
    const queue = this.#queue;
    if (queue.size === 0) return;
    while (queue.size > 0) {
      const bytes = queue.peek();
      const count = this.#socket.write(bytes);
      if (count > 0) queue.consume(count);
      if (count < bytes.length) return;
    }
    if (this.#ending) this.finish();
    this.drained();
  }

  protected flow(reading: boolean): void {
    if (reading) this.#socket.resume();
    else this.#socket.pause();
  }

  protected finish(): void {
    this.#ending = true;
    if (this.#queue.size > 0) return;
    if (this.peerEnded) return this.closed();
    this.#linger = setTimeout(() => this.closed(), LINGER);
    this.#socket.shutdown();
  }

  protected release(): void {
    this.#ending = false;
    this.#queue.clear();
    clearTimeout(this.#linger);
    this.#socket.close();
  }
}

export const bunSockets: SocketDriver = {
  connect: (hostname, port) =>
    new Promise((resolve, reject) => {
      Bun.connect({ hostname, port, socket: BunLink.handlers(resolve) }).catch(reject);
    }),

  // deno-lint-ignore require-await -- so that a failure to bind is a rejection
  async listen({ host, port }, accept) {
    // Without `exclusive`, a second listener may share the port and take half of its connections.
    const server = Bun.listen({
      hostname: host,
      port,
      exclusive: true,
      allowHalfOpen: true,
      socket: BunLink.handlers(accept),
    });
    return { port: server.port, close: () => Promise.resolve(server.stop(false)) };
  },
};
