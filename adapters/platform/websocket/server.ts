import type { Link, Listener, ListenOptions } from "../../../src/ports/transport.ts";
import type { Timer } from "../../../src/util/time.ts";
import { socketTransport } from "../sockets/mod.ts";
import { refusalLog } from "../sockets/refusals.ts";
import { FramedLink } from "./framed_link.ts";
import { acceptKey, encode, hasToken, type Head, MAX_HEAD, readHead } from "./handshake.ts";
import { checkUpgrade, type Refusal } from "./rules.ts";

const STATUS_TEXT: Record<number, string> = {
  400: "Bad Request",
  403: "Forbidden",
  404: "Not Found",
  426: "Upgrade Required",
};

function check(request: Head, peer: string, options: ListenOptions): Refusal | undefined {
  const target = /^GET (\/\S*) HTTP\/1\.1$/.exec(request.firstLine)?.[1];
  if (!target) return [426, "Connect by WebSocket"];
  const host = request.get("host") ?? "";
  const url = `${options.ssl ? "https" : "http"}://${host}${target}`;
  if (!/^[\w.:[\]-]+$/.test(host) || !URL.canParse(url)) return [400, "The Host header is missing or malformed"];
  const refusal = checkUpgrade(new URL(url), request, peer, options);
  if (refusal) return refusal;
  if (request.get("sec-websocket-version") !== "13") return [426, "Use WebSocket version 13"];
  const key = request.get("sec-websocket-key") ?? "";
  if (!hasToken(request.get("connection"), "upgrade") || !/^[A-Za-z\d+/]{22}==$/.test(key)) {
    return [400, "The Connection or Sec-WebSocket-Key header is missing or malformed"];
  }
}

function refuse(socket: Link, [status, reason]: Refusal): undefined {
  socket.write(encode(
    `HTTP/1.1 ${status} ${STATUS_TEXT[status]}\r\nConnection: close\r\n` +
      (status === 426 ? "Upgrade: websocket\r\nSec-WebSocket-Version: 13\r\n" : "") +
      `Content-Type: text/plain\r\nContent-Length: ${reason.length}\r\n\r\n${reason}`,
  ));
  socket.end();
}

export async function listen(options: ListenOptions, accept: (link: Link) => void): Promise<Listener> {
  const { handshakeTimeout, accepts } = options;
  const handshakes = new Map<Link, Timer>();
  const refused = refusalLog(options.log, "Refused a WebSocket connection");

  function forget(socket: Link): void {
    clearTimeout(handshakes.get(socket));
    handshakes.delete(socket);
  }

  function answer(socket: Link, request: Head): FramedLink | undefined {
    const peer = socket.remoteAddress;
    const refusal = check(request, peer, options);
    // A page is not told why its WebSocket failed, so only this log can show the cause.
    if (refusal?.[0] === 403) refused({ peer, reason: refusal[1], origin: request.get("origin")?.slice(0, 200) });
    if (refusal) return refuse(socket, refusal);
    forget(socket);
    socket.write(encode(
      "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n" +
        `Sec-WebSocket-Accept: ${acceptKey(request.get("sec-websocket-key")!)}\r\n\r\n`,
    ));
    const link = new FramedLink(socket, "server");
    accept(link);
    return link;
  }

  const listener = await socketTransport.listen(options, (socket) => {
    if (handshakes.size >= accepts) {
      refused({ peer: socket.remoteAddress, reason: "too many handshakes at once; raise the protocol's accepts" });
      return socket.destroy();
    }
    handshakes.set(socket, setTimeout(() => socket.destroy(), handshakeTimeout));
    readHead(socket, {
      head: (request) => answer(socket, request),
      malformed: () => refuse(socket, [400, `Expected an HTTP request with at most ${MAX_HEAD} bytes of headers`]),
      close: () => forget(socket),
    });
  });

  return {
    port: listener!.port,
    close() {
      for (const socket of handshakes.keys()) {
        forget(socket);
        socket.destroy();
      }
      return listener!.close();
    },
  };
}
