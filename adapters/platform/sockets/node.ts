import type { AddressInfo, OnReadOpts, Server, Socket } from "node:net";
import type { PeerCertificate } from "../../../mod.ts";
import { BaseLink, type Listener, type ListenOptions } from "../../../src/adapter.ts";
import { hostPort, now, type Timer } from "../../util.ts";
import { ACCEPT_BACKLOG, ACCEPT_FAILED, LINGER, type SocketDriver } from "./driver.ts";
import { WriteQueue } from "./queue.ts";

/** A socket shows no progress within a write, so it is given this much at a time, and `backlog` falls as it goes. */
const SLICE = 256 * 1024;
/** Slices double up to this while each follows the last within `QUICK_WRITE` ms, so a quick peer costs few writes. */
const LARGEST_SLICE = 2 * 1024 * 1024;
const QUICK_WRITE = 10;

/** Every plain socket reads into this one buffer, since a chunk is only lent. */
let readBuffer: Uint8Array | undefined;

export function remoteAddressOf(socket: Socket): string {
  return socket.remoteAddress ? hostPort(socket.remoteAddress, socket.remotePort ?? 0) : "";
}

/** A link over a connected `node:net` or `node:tls` socket. */
export class NodeLink extends BaseLink {
  readonly certificate: PeerCertificate | undefined;
  readonly #socket: Socket;
  readonly #queue = new WriteQueue();
  #slice = SLICE;
  #fedAt = -Infinity;
  #waiting = false;
  #ending = false;
  #linger: Timer | undefined;

  constructor(socket: Socket, certificate?: PeerCertificate, explain = (error: Error) => error) {
    super(remoteAddressOf(socket));
    this.certificate = certificate;
    this.#socket = socket;
    socket.allowHalfOpen = true;
    socket.setNoDelay(true)
      .on("data", (chunk: Uint8Array) => this.read(chunk))
      .on("error", (error) => this.closed(explain(error)))
      .on("end", () => this.ended())
      .on("close", () => this.closed());
  }

  get backlog(): number {
    return this.#socket.destroyed ? 0 : this.#socket.writableLength + this.#queue.size;
  }

  /** Takes a chunk from the socket. A Buffer is passed on as a plain view, whose `slice` copies as callers expect. */
  read(chunk: Uint8Array, length = chunk.length): void {
    this.received(new Uint8Array(chunk.buffer, chunk.byteOffset, length));
  }

  protected send(bytes: Uint8Array): void {
    // The socket's own `drain` comes only after its high-water mark was passed, which a short backlog never does.
    if (this.backlog + bytes.length <= SLICE && this.#queue.size === 0) this.#socket.write(bytes, this.#onWritten);
    else {
      this.#queue.push(bytes);
      this.#feed();
    }
    this.#waiting ||= this.backlog > 0;
  }

  #feed(): void {
    const queue = this.#queue;
    while (queue.size > 0 && this.#socket.writableLength < SLICE) {
      const time = now();
      if (time - this.#fedAt > QUICK_WRITE) this.#slice = SLICE;
      this.#fedAt = time;
      const slice = queue.peek().subarray(0, this.#slice);
      queue.consume(slice.length);
      this.#socket.write(slice, this.#onWritten);
      if (slice.length === this.#slice) this.#slice = Math.min(2 * this.#slice, LARGEST_SLICE);
    }
    if (this.#ending) this.finish();
  }

  readonly #onWritten = (error?: Error | null): void => {
    if (error || !this.#waiting) return;
    this.#feed();
    if (this.#socket.writableLength + this.#queue.size > 0) return;
    this.#waiting = false;
    this.drained();
  };

  protected flow(reading: boolean): void {
    if (reading) this.#socket.resume();
    else this.#socket.pause();
  }

  protected finish(): void {
    this.#ending = this.#queue.size > 0;
    if (this.#ending) return;
    this.#socket.end(() => {
      if (this.peerEnded) this.closed();
      else if (!this.#socket.destroyed) this.#linger = setTimeout(() => this.closed(), LINGER);
    });
  }

  protected release(): void {
    this.#ending = false;
    this.#queue.clear();
    clearTimeout(this.#linger);
    this.#socket.destroy();
  }
}

/** Resolves once a dialled socket emits `ready`, with what `make` gives. */
export function whenConnected<T>(socket: Socket, ready: string, signal: AbortSignal, make: () => T): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => fail(signal.reason);
    const hungUp = () => fail(Object.assign(new Error("the peer closed the connection"), { code: "ECONNRESET" }));
    function fail(error: unknown) {
      signal.removeEventListener("abort", abort);
      socket.destroy();
      reject(error);
    }
    signal.addEventListener("abort", abort);
    socket.on("error", fail).on("close", hungUp).once(ready, () => {
      signal.removeEventListener("abort", abort);
      try {
        resolve(make());
        socket.off("error", fail).off("close", hungUp);
      } catch (error) {
        fail(error);
      }
    });
    if (signal.aborted) abort();
  });
}

export function bind(server: Server, { host, port, exclusive, log }: ListenOptions): Promise<Listener> {
  // Without `exclusive`, the workers of a cluster that ask for any free port all get the same one.
  const address = { host, port, exclusive: exclusive || port === 0 };
  return new Promise((resolve, reject) => {
    server.once("error", reject).listen({ ...address, backlog: ACCEPT_BACKLOG }, () => {
      server.off("error", reject).on("error", (error) => log.warn(ACCEPT_FAILED, { error }));
      resolve({
        port: (server.address() as AddressInfo).port,
        close() {
          // The callback of `close` would wait for every link. The port itself is free within a turn of the loop.
          server.close();
          return new Promise((done) => setTimeout(done, 0));
        },
      });
    });
  });
}

/** The `onread` option, which spares Node a new buffer for each read. */
function readInto(link: () => NodeLink): OnReadOpts {
  const buffer = readBuffer ??= new Uint8Array(256 * 1024);
  return { buffer, callback: (count) => (link().read(buffer, count), true) };
}

/** Only a socket that we construct can have `onread`, so an accepted socket's handle is moved into a new one. */
function adopt(accepted: Socket & { _handle?: { useUserBuffer?: unknown } | null }): NodeLink {
  const handle = accepted._handle;
  if (!handle?.useUserBuffer) return new NodeLink(accepted.resume());
  accepted._handle = null;
  accepted.destroy();
  const options = { handle, onread: readInto(() => link) };
  const link: NodeLink = new NodeLink(new (process.getBuiltinModule("node:net").Socket)(options));
  return link;
}

export const nodeSockets: SocketDriver = {
  connect(host, port, signal) {
    let link: NodeLink;
    const socket = process.getBuiltinModule("node:net").connect({ host, port, onread: readInto(() => link) });
    return whenConnected(socket, "connect", signal, () => link = new NodeLink(socket));
  },

  listen(options, accept) {
    const net = process.getBuiltinModule("node:net");
    return bind(net.createServer({ pauseOnConnect: true }, (socket) => accept(adopt(socket))), options);
  },
};
