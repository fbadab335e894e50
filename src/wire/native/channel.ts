import { type Address, formatAddress } from "../../ports/address.ts";
import type { Channel, ChannelOptions } from "../../ports/protocol.ts";
import type { Transport } from "../../ports/transport.ts";
import { ReconnectingChannel } from "../kit/channel.ts";
import { NativeConsumer, type Route } from "./consumer_session.ts";
import { ROUTES } from "./frame.ts";

/** The consumer's half of the native protocol, apart so that a client's bundle holds no provider. */
export function nativeChannel(
  transport: Pick<Transport, "connect">,
  address: Address,
  options: ChannelOptions,
): Channel {
  return new ReconnectingChannel<NativeConsumer>(address, options, {
    async open(signal, lost, credentials) {
      const link = await transport.connect(address, { signal, ssl: options.ssl });
      const session = new NativeConsumer(link, formatAddress(address), options, lost);
      await session.shakeHands({ ...options, credentials }, signal).catch((error) => {
        // With no word from the provider, the likeliest cause is TLS on one side only, or a refused certificate.
        if (error.code !== "unavailable" || error.neverRan || error.message.startsWith("TLS")) throw error;
        const hint = address.tls ? "it may have refused ssl.clientKeyCertChainPath" : "it may expect TLS (sslEnabled)";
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
  });
}
