import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import type { PeerCertificate, SslOptions } from "../../../mod.ts";
import type { DialOptions, Link, Listener, ListenOptions } from "../../../src/adapter.ts";
import { ignore, type Timer } from "../../util.ts";
import {
  clientTlsOptions,
  explainClientRefusal,
  explainTlsError,
  peerCertificate,
  REFUSED_CERTIFICATE,
  serverTlsOptions,
} from "../tls.ts";
import { connectDenoTls } from "./deno.ts";
import { bind, NodeLink, remoteAddressOf, whenConnected } from "./node.ts";
import { refusalLog } from "./refusals.ts";

class TlsLink extends NodeLink {
  /** Deno's TLS socket reads on while paused, into a buffer with no limit, unless the TCP handle below is stopped. */
  readonly #handle: { readStart(): void; readStop(): void } | undefined;
  #stopped = false;

  constructor(socket: TLSSocket, certificate?: PeerCertificate, explain?: (error: Error) => Error) {
    super(socket, certificate, explain);
    if ("Deno" in globalThis) this.#handle = Object(socket)._handle?._parent;
  }

  protected override flow(reading: boolean): void {
    super.flow(reading);
    const wasReading = !this.#stopped;
    if (reading === wasReading) return;
    this.#stopped = !reading;
    this.#handle?.[reading ? "readStart" : "readStop"]?.();
  }
}

/** Under TLS 1.3 a server judges our certificate after our handshake has ended, and may then just hang up. */
class ClientCertificateLink extends TlsLink {
  /** The server has spoken, or we are the ones closing: a close no longer hints at a refused certificate. */
  #settled = false;

  override read(chunk: Uint8Array): void {
    this.#settled = true;
    super.read(chunk);
  }

  override end(): void {
    this.#settled = true;
    super.end();
  }

  override destroy(): void {
    this.#settled = true;
    super.destroy();
  }

  protected override closed(cause?: Error): void {
    if (this.#settled) return super.closed(cause);
    super.closed(new Error(`TLS ended before the server sent anything; it may have ${REFUSED_CERTIFICATE}`, { cause }));
  }
}

export async function connectTls(host: string, port: number, { ssl, signal, alpn }: DialOptions): Promise<Link> {
  const explain = (error: unknown) => explainTlsError(error, ssl);
  const anyFile = ssl.clientTrustCertCollectionPath ?? ssl.clientKeyCertChainPath ?? ssl.clientPrivateKeyPath;
  // Checking a chain against Deno's authorities through `node:tls` would take the `sys` permission to list them.
  if ("Deno" in globalThis && anyFile === undefined) {
    return connectDenoTls(host, port, ssl.clientServerName ?? host, signal, alpn).catch((error) => {
      throw explain(error);
    });
  }
  const options = await clientTlsOptions(ssl, host);
  signal.throwIfAborted();
  const socket = process.getBuiltinModule("node:tls").connect({ ...options, host, port, ALPNProtocols: alpn?.slice() });
  try {
    return await whenConnected(socket, "secureConnect", signal, () => {
      if (!socket.authorized) throw socket.authorizationError;
      return new (options.cert ? ClientCertificateLink : TlsLink)(socket, peerCertificate(socket), explain);
    });
  } catch (error) {
    throw explain(error);
  }
}

export async function listenTls(
  options: ListenOptions,
  ssl: SslOptions,
  accept: (link: Link) => void,
): Promise<Listener> {
  const { handshakeTimeout, accepts, log } = options;
  const tlsOptions = await serverTlsOptions(ssl);
  const server = process.getBuiltinModule("node:tls").createServer({
    ...tlsOptions,
    ALPNProtocols: options.alpn?.slice(),
    handshakeTimeout: 2 * handshakeTimeout,
  });
  // By both ends' addresses, which is all that a raw socket and its TLS socket share on every runtime.
  const handshakes = new Map<string, { socket: Socket; timer: Timer }>();
  const keyOf = (socket: Socket) => `${remoteAddressOf(socket)} ${socket.localAddress}`;
  const report = refusalLog(log, "Refused a TLS connection");
  const refused = (peer: string, reason: string) => report({ peer, reason });
  let open = true;

  function forget(key: string): void {
    clearTimeout(handshakes.get(key)?.timer);
    handshakes.delete(key);
  }

  server.on("connection", (socket: Socket) => {
    const key = keyOf(socket);
    const peer = remoteAddressOf(socket);
    socket.on("error", ignore);
    if (handshakes.size >= accepts || !peer) {
      if (peer) refused(peer, "too many handshakes at once; raise the protocol's accepts");
      return void socket.destroy();
    }
    // The runtime's own timeout is only a backstop: it may start again with each byte that a peer trickles.
    const timer = setTimeout(() => {
      refused(peer, `no handshake within ${handshakeTimeout} ms; see the protocol's handshakeTimeout`);
      forget(key);
      socket.destroy();
    }, handshakeTimeout);
    forget(key);
    handshakes.set(key, { socket, timer });
    socket.once("close", () => handshakes.get(key)?.socket === socket && forget(key));
  });

  server.on("tlsClientError", (error, socket) => {
    const reason = explainClientRefusal(socket.authorizationError ?? error);
    if (open && reason) refused(remoteAddressOf(socket), reason);
    socket.destroy();
  });

  server.on("secureConnection", (socket) => {
    forget(keyOf(socket));
    const certificate = peerCertificate(socket);
    // Checked here too, so that a runtime which ignored `rejectUnauthorized` would still let no stranger in.
    if (open && (certificate || !tlsOptions.requestCert)) return accept(new TlsLink(socket, certificate));
    if (open) refused(remoteAddressOf(socket), explainClientRefusal(socket.authorizationError) ?? "no certificate");
    socket.on("error", ignore).destroy();
  });

  const listener = await bind(server, options);
  return {
    port: listener.port,
    close() {
      open = false;
      for (const [key, { socket }] of handshakes) {
        forget(key);
        socket.destroy();
      }
      return listener.close();
    },
  };
}
