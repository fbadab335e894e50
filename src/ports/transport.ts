import type { SslOptions } from "../config/options.ts";
import type { PeerCertificate } from "../invoker/invocation.ts";
import type { RpcError } from "../service/error.ts";
import type { Logger } from "../util/logger.ts";
import type { Address } from "./address.ts";

/** What a link reports. No event is delivered from inside one of the link's own methods. */
export interface LinkEvents {
  /** The next bytes, cut anywhere. The chunk is lent: the link may overwrite it once this returns. */
  data(chunk: Uint8Array): void;
  /** `backlog` has returned to zero. */
  drain?(): void;
  /**
   * The peer has sent its last byte, and may still be reading. Only a link that can stay half open reports it. Without
   * this listener, the link closes then.
   */
  end?(): void;
  /** Called exactly once, however the link ends. Nothing follows it. */
  close(error?: Error): void;
}

/** An ordered two-way stream of bytes. Framing, heartbeats and reconnecting belong to the protocol above. */
export interface Link {
  /** The other end's `host:port`, or empty where the runtime does not tell. */
  readonly remoteAddress: string;
  /** The other end's certificate, if TLS verified one. */
  readonly certificate?: PeerCertificate;
  /** The headers of the request that opened it, if it is a WebSocket that a listener accepted. */
  readonly headers?: Iterable<readonly [string, string]> | undefined;
  /** Bytes written but not yet taken by the system. A platform WebSocket may always say zero. */
  readonly backlog: number;
  /** Begins delivery. Nothing that came before is lost. Called again, it hands the link to a new reader. */
  start(events: LinkEvents): void;
  /** Sends all the bytes, in order, at once if it can. The link keeps them. Does nothing once the link has ended. */
  write(bytes: Uint8Array): void;
  /** Stops reading, where the transport can. A chunk already read may still arrive. */
  pause(): void;
  /** Reads again after `pause`. */
  resume(): void;
  /** Sends what is waiting, then closes. A transport that has close codes tells the peer the `cause`. `destroy` may follow. */
  end(cause?: RpcError): void;
  /** Closes now and drops what is waiting. `close` follows without waiting for the peer. */
  destroy(): void;
}

/** What one dial is made with. */
export interface DialOptions {
  /** Aborting it rejects the dial and leaves nothing open. It has no effect on a link already made. */
  readonly signal: AbortSignal;
  /** Used when the address has `tls`. */
  readonly ssl: SslOptions;
  /** The application protocols that a TLS handshake offers, most wanted first. */
  readonly alpn?: readonly string[];
}

/** What a listener is opened with. */
export interface ListenOptions {
  /** The interface to listen on. */
  readonly host: string;
  /** 0 picks a free port. */
  readonly port: number;
  /** The address will be listed in a registry, so no other worker of a `node:cluster` may share the port. */
  readonly exclusive?: boolean;
  /** The URL path to serve under, in the form of `Address.path`. Empty serves any. */
  readonly path: string;
  /** Present when the listener must speak TLS. */
  readonly ssl?: SslOptions;
  /** The application protocols that a TLS handshake offers, most wanted first. */
  readonly alpn?: readonly string[];
  /** Origins of other sites that may connect, or `*`. */
  readonly allowedOrigins: readonly string[];
  /** Bounds the transport's own handshake: TLS, or the WebSocket upgrade. */
  readonly handshakeTimeout: number;
  /** The cap on connections. A transport applies it to those still in its handshake. */
  readonly accepts: number;
  /** The application's logger. */
  readonly log: Logger;
}

/** An open port. */
export interface Listener {
  /** The port that it got. */
  readonly port: number;
  /** Frees the port and drops unfinished handshakes. Links already accepted stay open, and are not waited for. */
  close(): Promise<void>;
}

/** A way to move bytes. `nativeProtocol` makes a protocol of it. */
export interface Transport {
  /** Dials. If nothing listens there, the error names the address and says `refused`. */
  connect(address: Address, options: DialOptions): Promise<Link>;
  /** Resolves to undefined only on a runtime that has no listeners but can `upgrade`. */
  listen(options: ListenOptions, accept: (link: Link) => void): Promise<Listener | undefined>;
  /** Makes a link from a request that someone else's server received, with that server's other arguments. */
  upgrade?(
    request: Request,
    hostArguments: readonly unknown[],
    options: ListenOptions,
    accept: (link: Link) => void,
  ): Response | Promise<Response>;
}
