import type { Server } from "node:http";
import type { Socket } from "node:net";
import type { Bootstrap } from "../../src/bootstrap/bootstrap.ts";
import { ignore } from "../../src/util/deferred.ts";
import { encodeMessage, encodeResponse, type HeaderList } from "../platform/http/message.ts";
import { asksForWebSocket, type UpgradeOffer } from "../platform/http/upgrade.ts";
import { NodeLink } from "../platform/sockets/node.ts";
import { Mount, type MountOptions, type NodeRequest } from "./mount.ts";

/** Our own listeners, to tell whether anyone on a server will answer an upgrade. */
const mounts = new WeakMap<object, Mount>();

/**
 * Serves protocol `ws`, as the `upgrade` listener of a node:http server. It starts the application if need be. An
 * upgrade outside its path is left to the server's other `upgrade` listeners, or gets 404 if there are none.
 */
export function upgradeListener(
  app: Bootstrap,
  options: MountOptions = {},
): (request: object, socket: object, head: Uint8Array) => void {
  const mount = new Mount(app, "upgrades", options);

  function dunnartUpgrades(this: Server | undefined, given: object, stream: object, head: Uint8Array): void {
    const [request, socket] = [given as NodeRequest, stream as Socket];
    const server = this?.listeners ? this : undefined;
    const isOurs = mount.covers(request);
    if (!isOurs && !isLeftToFirst(dunnartUpgrades, server, request)) return;
    if (server && !asksForWebSocket(request.headers.upgrade)) serveAsRequest(server, request, socket, head);
    else if (isOurs) upgrade(mount, request, new NodeLink(socket), head);
    else refuse(new NodeLink(socket), new Response("Not found", { status: 404 }));
  }

  mounts.set(dunnartUpgrades, mount);
  return dunnartUpgrades;
}

/** An upgrade that no listener answers would hang, so the first of ours answers when all are ours and none covers it. */
function isLeftToFirst(listener: object, server: Server | undefined, request: NodeRequest): boolean {
  const listeners = server?.listeners("upgrade") ?? [listener];
  return listeners[0] === listener && listeners.every((one) => mounts.get(one)?.covers(request) === false);
}

async function upgrade(mount: Mount, request: NodeRequest, socket: NodeLink, head: Uint8Array): Promise<void> {
  let taken = false;
  const offer: UpgradeOffer = {
    address: socket.remoteAddress,
    takeConnection() {
      taken = true;
      return { socket, early: [new Uint8Array(head)] };
    },
  };
  const response = await mount.respond(request, {}, offer);
  if (!taken) await refuse(socket, response);
}

async function refuse(socket: NodeLink, response: Response): Promise<void> {
  const body = new Uint8Array(await response.arrayBuffer());
  const headers: HeaderList = [...response.headers, ["content-length", `${body.length}`], ["connection", "close"]];
  socket.start({ data: ignore, close: ignore });
  socket.write(encodeResponse(response.status, headers, body));
  socket.end();
}

/**
 * Once a server has an `upgrade` listener, Node gives it every request that has the header, such as the `h2c` that
 * Java's client offers with an ordinary call. The server reads such a request again here, without the offer.
 */
function serveAsRequest(server: Server, request: NodeRequest, socket: Socket, rest: Uint8Array): void {
  if ("Bun" in globalThis) {
    // Bun has dropped the request's body by now.
    return void refuse(new NodeLink(socket), new Response("Send this request with no Upgrade header", { status: 400 }));
  }
  const { method, url, httpVersion, rawHeaders } = request;
  const headers: HeaderList = [];
  for (let at = 0; at < rawHeaders.length; at += 2) {
    if (rawHeaders[at].toLowerCase() !== "upgrade") headers.push([rawHeaders[at], rawHeaders[at + 1]]);
  }
  socket.unshift(encodeMessage(`${method} ${url} HTTP/${httpVersion}`, headers, rest));
  server.emit("encrypted" in socket ? "secureConnection" : "connection", socket);
}
