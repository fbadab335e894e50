import type { Link, Listener, ListenOptions } from "../../../src/adapter.ts";
import { hostPort, type Timer } from "../../util.ts";
import { encodeResponse, type Head, type HttpError } from "../http/message.ts";
import { readRequestLine, type RequestLine } from "../http/request_line.ts";
import { socketTransport } from "../sockets/mod.ts";
import { checkHandshake, refusalHeaders, refusalsOf, switchProtocols } from "./accept.ts";
import type { FramedLink } from "./framed_link.ts";
import { readHead } from "./handshake.ts";
import type { Refusal } from "./rules.ts";

function check(request: Head, peer: string, options: ListenOptions): Refusal | undefined {
  let line: RequestLine;
  try {
    line = readRequestLine(request, options.ssl !== undefined, hostPort(options.host, options.port));
  } catch (error) {
    const { status, message } = error as HttpError;
    return [status, message];
  }
  return checkHandshake(line, request.headers, peer, options);
}

function refuse(socket: Link, [status, reason]: Refusal, headOnly = false): undefined {
  const body = new TextEncoder().encode(reason);
  const headers = refusalHeaders(status);
  headers.push(["Connection", status === 426 ? "Upgrade, close" : "close"], ["Content-Length", `${body.length}`]);
  socket.write(encodeResponse(status, headers, headOnly ? undefined : body));
  socket.end();
}

export async function listen(options: ListenOptions, accept: (link: Link) => void): Promise<Listener> {
  const { handshakeTimeout, accepts } = options;
  const handshakes = new Map<Link, Timer>();
  const refused = refusalsOf(options);

  function forget(socket: Link): void {
    clearTimeout(handshakes.get(socket));
    handshakes.delete(socket);
  }

  function answer(socket: Link, request: Head): FramedLink | undefined {
    const refusal = check(request, socket.remoteAddress, options);
    if (refusal) return refuse(socket, refusal, request.line.startsWith("HEAD "));
    forget(socket);
    const link = switchProtocols(socket, request.headers);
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
