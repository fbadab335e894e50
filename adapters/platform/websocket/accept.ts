// The server's side of the opening handshake, on a connection whose request has been read: RFC 6455, section 4.2.
import type { Link, ListenOptions } from "../../../src/adapter.ts";
import { encodeResponse, type HeaderList, type HeaderMap, tokensOf } from "../http/message.ts";
import type { RequestLine } from "../http/request_line.ts";
import type { UpgradeOffer } from "../http/upgrade.ts";
import { refusalLog } from "../sockets/refusals.ts";
import { FramedLink } from "./framed_link.ts";
import { acceptKey } from "./handshake.ts";
import { checkUpgrade, type Refusal } from "./rules.ts";

const logs = new WeakMap<ListenOptions, ReturnType<typeof refusalLog>>();

/** The one throttled log of a server's refusals. */
export function refusalsOf(options: ListenOptions): ReturnType<typeof refusalLog> {
  if (!logs.has(options)) logs.set(options, refusalLog(options.log, "Refused a WebSocket connection"));
  return logs.get(options)!;
}

/** Why a request may not become a link, if it may not. */
export function checkHandshake(
  { method, url, isHttp10 }: RequestLine,
  headers: HeaderMap,
  peer: string,
  options: ListenOptions,
): Refusal | undefined {
  if (method !== "GET" || isHttp10) return [426, "Connect by WebSocket"];
  const refusal = checkUpgrade(url, { get: (name) => headers.get(name) ?? null }, peer, options);
  // A page is not told why its WebSocket failed, so only this log can show the cause.
  if (refusal?.[0] === 403) {
    refusalsOf(options)({ peer, reason: refusal[1], origin: headers.get("origin")?.slice(0, 200) });
  }
  if (refusal) return refusal;
  if (headers.get("sec-websocket-version") !== "13") return [426, "Use WebSocket version 13"];
  const hasKey = /^[A-Za-z\d+/]{22}==$/.test(headers.get("sec-websocket-key") ?? "");
  if (!hasKey || !tokensOf(headers.get("connection")).includes("upgrade")) {
    return [400, "The Connection or Sec-WebSocket-Key header is missing or malformed"];
  }
}

export function refusalHeaders(status: number): HeaderList {
  const wanted: HeaderList = status === 426 ? [["Upgrade", "websocket"], ["Sec-WebSocket-Version", "13"]] : [];
  return [...wanted, ["Content-Type", "text/plain"]];
}

/** Answers a request that `checkHandshake` passed. The socket's events must then go to the link's `below`. */
export function switchProtocols(socket: Link, headers: HeaderMap): FramedLink {
  socket.write(encodeResponse(101, [
    ["Upgrade", "websocket"],
    ["Connection", "Upgrade"],
    ["Sec-WebSocket-Accept", acceptKey(headers.get("sec-websocket-key")!)],
  ]));
  const link = new FramedLink(socket, "server");
  link.headers = headers;
  return link;
}

/** Takes the connection of a request that node:http, or our own HTTP listener, has read. */
export function takeOver(
  request: Request,
  offer: UpgradeOffer,
  options: ListenOptions,
  accept: (link: Link) => void,
): Response {
  const headers = new Map(request.headers);
  const line = { method: request.method, url: new URL(request.url), isHttp10: false };
  const refusal = checkHandshake(line, headers, offer.address, options);
  if (refusal) return new Response(refusal[1], { status: refusal[0], headers: refusalHeaders(refusal[0]) });
  const taken = offer.takeConnection();
  if (taken) {
    const link = switchProtocols(taken.socket, headers);
    accept(link);
    for (const bytes of taken.early) link.below.data(bytes);
    taken.socket.start(link.below);
  }
  return new Response();
}
