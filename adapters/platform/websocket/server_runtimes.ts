import type { Link, ListenOptions, Transport } from "../../../src/adapter.ts";
import { hostPort } from "../../util.ts";
import { findUpgradeOffer } from "../http/upgrade.ts";
import { hasSockets } from "../sockets/mod.ts";
import { takeOver } from "./accept.ts";
import { upgradeOnBun } from "./bun.ts";
import { connect } from "./client.ts";
import { PlatformLink } from "./platform.ts";
import { platformTransport } from "./platform_transport.ts";
import { refuseMounted } from "./rules.ts";
import { listen } from "./server.ts";

function upgradeOnDeno(
  request: Request,
  hostArguments: readonly unknown[],
  options: ListenOptions,
  accept: (link: Link) => void,
): Response {
  // Deno.serve's second argument, which Hono passes on as `env`.
  const address = hostArguments.map((argument) => Object(argument).remoteAddr).find((address) => address?.hostname);
  const peer = address ? hostPort(address.hostname, address.port) : "";
  const refusal = refuseMounted(request, peer, options);
  if (refusal) return refusal;
  // Deno closes a request once it is upgraded.
  const headers = [...request.headers];
  let upgrade: Deno.WebSocketUpgrade;
  try {
    upgrade = Deno.upgradeWebSocket(request);
  } catch {
    return new Response("Cannot upgrade: the request is malformed, or not the one Deno.serve made", { status: 400 });
  }
  const link = new PlatformLink(upgrade.socket, peer);
  link.headers = headers;
  upgrade.socket.onopen = () => accept(link);
  return upgrade.response;
}

/** Our own framing where there are sockets, and otherwise the platform's. Keep browser.ts's exports the same. */
export const webSocketTransport: Required<Transport> = {
  connect: (address, options) => (hasSockets() ? connect : platformTransport.connect)(address, options),
  listen: (options, accept) => (hasSockets() ? listen : platformTransport.listen)(options, accept),
  upgrade(...all) {
    const [request, hostArguments, options, accept] = all;
    const offer = findUpgradeOffer(hostArguments);
    if (offer) return takeOver(request, offer, options, accept);
    if ("Deno" in globalThis) return upgradeOnDeno(...all);
    return "Bun" in globalThis ? upgradeOnBun(...all) : platformTransport.upgrade(...all);
  },
};
