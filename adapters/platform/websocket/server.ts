import type { Link, Listener, ListenOptions } from "../../../src/adapter.ts";
import { hostPort, type Timer } from "../../util.ts";
import { encodeResponse, type Head, type HeaderList, type HttpError, tokensOf } from "../http/message.ts";
import { readRequestLine, type RequestLine } from "../http/request_line.ts";
import { socketTransport } from "../sockets/mod.ts";
import { refusalLog } from "../sockets/refusals.ts";
import { FramedLink } from "./framed_link.ts";
import { acceptKey, readHead } from "./handshake.ts";
import { checkUpgrade, type Refusal } from "./rules.ts";

function check(request: Head, peer: string, options: ListenOptions): Refusal | undefined {
  const { headers } = request;
  let line: RequestLine;
  try {
    line = readRequestLine(request, options.ssl !== undefined, hostPort(options.host, options.port));
  } catch (error) {
    const { status, message } = error as HttpError;
    return [status, message];
  }
  if (line.method !== "GET" || line.isHttp10) return [426, "Connect by WebSocket"];
  const refusal = checkUpgrade(line.url, { get: (name) => headers.get(name) ?? null }, peer, options);
  if (refusal) return refusal;
  if (headers.get("sec-websocket-version") !== "13") return [426, "Use WebSocket version 13"];
  const hasKey = /^[A-Za-z\d+/]{22}==$/.test(headers.get("sec-websocket-key") ?? "");
  if (!hasKey || !tokensOf(headers.get("connection")).includes("upgrade")) {
    return [400, "The Connection or Sec-WebSocket-Key header is missing or malformed"];
  }
}

function refuse(socket: Link, [status, reason]: Refusal, headOnly = false): undefined {
  const body = new TextEncoder().encode(reason);
  const headers: HeaderList = status === 426
    ? [["Connection", "Upgrade, close"], ["Upgrade", "websocket"], ["Sec-WebSocket-Version", "13"]]
    : [["Connection", "close"]];
  headers.push(["Content-Type", "text/plain"], ["Content-Length", `${body.length}`]);
  socket.write(encodeResponse(status, headers, headOnly ? undefined : body));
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
    if (refusal?.[0] === 403) {
      refused({ peer, reason: refusal[1], origin: request.headers.get("origin")?.slice(0, 200) });
    }
    if (refusal) return refuse(socket, refusal, request.line.startsWith("HEAD "));
    forget(socket);
    socket.write(encodeResponse(101, [
      ["Upgrade", "websocket"],
      ["Connection", "Upgrade"],
      ["Sec-WebSocket-Accept", acceptKey(request.headers.get("sec-websocket-key")!)],
    ]));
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
      malformed: ({ message }) => refuse(socket, [400, message]),
      close: () => forget(socket),
    }, "server");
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
