import { BaseLink, type Link } from "../../../src/adapter.ts";
import { deferred, hostPort, ignore, type Timer, within } from "../../util.ts";
import { ACCEPT_BACKLOG, ACCEPT_FAILED, LINGER, type SocketDriver } from "./driver.ts";
import { WriteQueue } from "./queue.ts";

// A pending read holds its buffer, so a link waits on a small one of its own, and borrows a large one only when a read
// has filled the last and more is sure to be close behind. A few links keep theirs for as long as large reads come.
const SMALLEST = 2 * 1024;
const LARGEST_OWN = 16 * 1024;
const BORROWED = 512 * 1024;
const MOST_SPARES = 4;
/** Reads in a row that would have fitted the smallest buffer, after which a link goes back to it. */
const SHRINK_AFTER = 16;
const spares: Uint8Array[] = [];
/** With this many large buffers out, a link keeps one only while it fills it. */
const MOST_KEPT = 8;
let borrowedCount = 0;
const NO_BUFFER = new Uint8Array(0);

/** A call that waits for no I/O has its reply written within this many microtasks. */
const TURN = 12;

/**
 * Deno completes the reads of all sockets together. Delivered so, the values of every call would be alive at once, and
 * each link would borrow a buffer of its own. So large reads take turns, as all reads do on Node and Bun.
 */
const turns = { current: undefined as object | undefined, waiting: 0, last: Promise.resolve() };

async function letTurnEnd(): Promise<void> {
  for (let i = 0; i < TURN; i++) await undefined;
}

function closeQuietly(conn: Deno.Conn): void {
  try {
    conn.close();
  } catch { /* It is closed already. */ }
}

/**
 * Deno 2.9 loses the socket of a dial that is aborted just as it completes, since it checks the signal once more on
 * its way out. So it gets a signal that cancels the dial but passes that check, and the socket is closed here.
 */
async function dial(hostname: string, port: number, signal: AbortSignal): Promise<Deno.TcpConn> {
  signal.throwIfAborted();
  const inner = new AbortController();
  const abort = (): void => inner.abort(signal.reason);
  inner.signal.throwIfAborted = ignore;
  signal.addEventListener("abort", abort);
  try {
    const conn = await Deno.connect({ hostname, port, signal: inner.signal });
    if (signal.aborted) closeQuietly(conn);
    return conn;
  } finally {
    signal.removeEventListener("abort", abort);
    signal.throwIfAborted();
  }
}

class DenoLink extends BaseLink {
  readonly #conn: Deno.TcpConn | Deno.TlsConn;
  readonly #queue = new WriteQueue();
  #own = new Uint8Array(SMALLEST);
  #buffer: Uint8Array = this.#own;
  #smallReads = 0;
  #wanted = true;
  #reading = false;
  #ending = false;
  #linger: Timer | undefined;

  constructor(conn: Deno.TcpConn | Deno.TlsConn) {
    super(hostPort(conn.remoteAddr.hostname, conn.remoteAddr.port));
    this.#conn = conn;
    try {
      if ("setNoDelay" in conn) conn.setNoDelay(true);
    } catch { /* The peer has gone already, as the first read will find. */ }
    this.#read();
  }

  get backlog(): number {
    return this.#queue.size;
  }

  protected send(bytes: Uint8Array): void {
    const idle = this.#queue.size === 0;
    this.#queue.push(bytes);
    if (idle) this.#conn.write(bytes).then(this.#onWritten, this.#onError);
  }

  protected flow(reading: boolean): void {
    this.#wanted = reading;
    this.#read();
  }

  protected finish(): void {
    this.#ending = true;
    if (this.#queue.size > 0) return;
    if (this.peerEnded) return this.closed();
    this.#linger = setTimeout(() => this.closed(), LINGER);
    this.#conn.closeWrite().catch(() => this.closed());
  }

  protected release(): void {
    this.#wanted = this.#ending = false;
    this.#queue.clear();
    clearTimeout(this.#linger);
    closeQuietly(this.#conn);
    // A read may still hold the large buffer, so it is not lent again.
    if (this.#buffer !== this.#own) borrowedCount--;
    this.#own = this.#buffer = NO_BUFFER;
  }

  #read(): void {
    if (this.#reading || !this.#wanted) return;
    this.#reading = true;
    this.#conn.read(this.#buffer).then(this.#onRead, this.#onError);
  }

  readonly #onRead = (count: number | null): void => {
    if (count === null) return this.ended();
    if (count < SMALLEST || turns.current === this) return this.#take(count);
    turns.waiting++;
    turns.last = turns.last.then(() => {
      turns.current = this;
      turns.waiting--;
      this.#take(count);
      if (turns.waiting > 0) return letTurnEnd();
    });
  };

  #take(count: number): void {
    this.received(this.#buffer.subarray(0, count));
    this.#chooseBuffer(count);
    this.#reading = false;
    this.#read();
  }

  #chooseBuffer(count: number): void {
    if (this.#buffer === NO_BUFFER) return;
    if (this.#buffer !== this.#own) {
      if (count === BORROWED || count >= SMALLEST && borrowedCount <= MOST_KEPT) return;
      borrowedCount--;
      if (spares.length < MOST_SPARES) spares.push(this.#buffer);
    } else if (count === LARGEST_OWN) {
      borrowedCount++;
      this.#buffer = spares.pop() ?? new Uint8Array(BORROWED);
      return;
    } else if (count === this.#own.length) {
      this.#own = new Uint8Array(LARGEST_OWN);
      this.#smallReads = 0;
    } else if (count >= SMALLEST) {
      this.#smallReads = 0;
    } else if (this.#own.length > SMALLEST && ++this.#smallReads === SHRINK_AFTER) {
      this.#own = new Uint8Array(SMALLEST);
    }
    this.#buffer = this.#own;
  }

  readonly #onWritten = (count: number): void => {
    const queue = this.#queue;
    queue.consume(count);
    if (queue.size > 0) return void this.#conn.write(queue.peek()).then(this.#onWritten, this.#onError);
    if (this.#ending) this.finish();
    this.drained();
  };

  readonly #onError = (error: Error): void => this.closed(error);
}

/** TLS that trusts Deno's own authorities, to a server whose certificate has this `name`. */
export async function connectDenoTls(
  hostname: string,
  port: number,
  name: string,
  signal: AbortSignal,
  alpn?: readonly string[],
): Promise<Link> {
  const plain = await dial(hostname, port, signal);
  let conn: Deno.TcpConn | Deno.TlsConn = plain;
  const close = () => closeQuietly(conn);
  try {
    plain.setNoDelay(true);
    const secure = conn = await Deno.startTls(plain, { hostname: name, alpnProtocols: alpn?.slice() });
    signal.throwIfAborted();
    signal.addEventListener("abort", close);
    await secure.handshake();
    signal.throwIfAborted();
    return new DenoLink(secure);
  } catch (error) {
    close();
    throw error;
  } finally {
    signal.removeEventListener("abort", close);
  }
}

export const denoSockets: SocketDriver = {
  async connect(hostname, port, signal): Promise<Link> {
    return new DenoLink(await dial(hostname, port, signal));
  },

  // deno-lint-ignore require-await -- so that a failure to bind is a rejection
  async listen({ host, port, log }, accept) {
    const listener = Deno.listen({ hostname: host, port, tcpBacklog: ACCEPT_BACKLOG });
    const closing = deferred();
    let open = true;

    async function acceptAll(): Promise<void> {
      let failing = false;
      while (open) {
        try {
          const link = new DenoLink(await listener.accept());
          failing = false;
          if (open) accept(link);
          else link.destroy();
        } catch (error) {
          if (!open) return;
          if (!failing) log.warn(ACCEPT_FAILED, { error });
          failing = true;
          await within(50, closing.promise);
        }
      }
    }

    const accepting = acceptAll();
    return {
      port: listener.addr.port,
      close() {
        if (open) listener.close();
        open = false;
        closing.resolve();
        return accepting;
      },
    };
  },
};
