import { formatAddress } from "../../ports/address.ts";
import type { Protocol } from "../../ports/protocol.ts";
import type { Transport } from "../../ports/transport.ts";
import { ReconnectingChannel } from "../kit/channel.ts";
import { serveLinks } from "../kit/link_server.ts";
import { NativeConsumer, type Route } from "./consumer_session.ts";
import { ROUTES } from "./frame.ts";
import { NativeProvider } from "./provider_session.ts";

/** Dunnart's own protocol, over any transport. */
export function nativeProtocol(name: string, transport: Transport, defaultPort: number): Protocol {
  return {
    defaultPort,
    serializations: ["cbor"],
    streams: true,
    serve: (options, dispatcher) =>
      serveLinks(name, transport, options, (link, over) => new NativeProvider(link, name, options, dispatcher, over)),
    channel: (address, options) =>
      new ReconnectingChannel<NativeConsumer>(address, options, {
        async open(signal, lost, credentials) {
          const link = await transport.connect(address, { signal, ssl: options.ssl });
          const session = new NativeConsumer(link, formatAddress(address), options, lost);
          await session.shakeHands({ ...options, credentials }, signal).catch((error) => {
            // With no word from the provider, the likeliest cause is TLS on one side only, or a refused certificate.
            if (error.code !== "unavailable" || error.neverRan || error.message.startsWith("TLS")) throw error;
            const hint = address.tls
              ? "it may have refused ssl.clientKeyCertChainPath"
              : "it may expect TLS (sslEnabled)";
            throw new Error(`${error.message} during the handshake; ${hint}`, { cause: error });
          });
          return session;
        },
        sender({ service }) {
          const routes = new Map<string, Route>();
          return (session, call) => {
            const method = call.method.name;
            let route = routes.get(method);
            if (!route) {
              // A generic caller can bring any number of names.
              if (routes.size >= ROUTES) routes.clear();
              routes.set(method, route = { names: [service.name, service.group, service.version, method], number: 0 });
            }
            return session.invoke(route, call);
          };
        },
      }),
  };
}
