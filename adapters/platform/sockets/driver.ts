import type { Link, Listener, ListenOptions } from "../../../src/adapter.ts";

/** One runtime's plain TCP. It rejects with the runtime's own errors. */
export interface SocketDriver {
  /** Gives up early, where it can, when the signal aborts. The caller destroys a link that comes too late. */
  connect(host: string, port: number, signal: AbortSignal): Promise<Link>;
  listen(options: ListenOptions, accept: (link: Link) => void): Promise<Listener>;
}

/** How long, in ms, a link that has sent its last byte waits for the peer to close its side. */
export const LINGER = 2000;

/** Connections that the system may hold for us to accept. The usual 511 or less drops some when thousands reconnect. */
export const ACCEPT_BACKLOG = 4096;

export const ACCEPT_FAILED = "Cannot accept a connection; if file descriptors ran out, raise `ulimit -n`";
