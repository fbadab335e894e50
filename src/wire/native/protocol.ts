import { formatAddress } from "../../ports/address.ts";
import type { Dispatcher, Protocol, Server, ServerOptions } from "../../ports/protocol.ts";
import type { Link, Transport } from "../../ports/transport.ts";
import { refusal } from "../../service/error.ts";
import { Accepted } from "../kit/accepted.ts";
import { ReconnectingChannel } from "../kit/channel.ts";
import { ConsumerSession, type Route } from "./consumer_session.ts";
import { ROUTES } from "./frame.ts";
import { ProviderSession } from "./provider_session.ts";

async function serve(
  name: string,
  transport: Transport,
  options: ServerOptions,
  dispatcher: Dispatcher,
): Promise<Server> {
  const sessions = new Accepted<ProviderSession>();

  function accept(link: Link): void {
    const refused = sessions.stopping
      ? refusal("unavailable", "the provider is stopping")
      : sessions.size >= options.accepts
      ? refusal("limit_exceeded", `the provider has ${options.accepts} connections: raise its accepts`)
      : undefined;
    const session = new ProviderSession(
      link,
      name,
      options,
      dispatcher,
      () => sessions.delete(session),
    );
    sessions.add(session);
    session.start(refused);
  }

  if (!options.listen && !transport.upgrade) throw new TypeError(`Protocol ${name} needs a port: remove listen: false`);
  const listener = options.listen ? await transport.listen(options, accept) : undefined;

  return {
    port: listener?.port,
    drain: () => sessions.shut(listener, (session) => session.goAway()),
    close: () => sessions.shut(listener, (session) => session.destroy()),
    fetch: transport.upgrade &&
      ((request, hostArguments) => transport.upgrade!(request, hostArguments, options, accept)),
  };
}

/** Dunnart's own protocol, over any transport. */
export function nativeProtocol(name: string, transport: Transport, defaultPort: number): Protocol {
  return {
    defaultPort,
    serializations: ["cbor"],
    streams: true,
    serve: (options, dispatcher) => serve(name, transport, options, dispatcher),
    channel: (address, options) =>
      new ReconnectingChannel<ConsumerSession>(address, options, {
        async open(signal, lost) {
          const link = await transport.connect(address, { signal, ssl: options.ssl });
          const session = new ConsumerSession(link, formatAddress(address), options, lost);
          await session.shakeHands(options, signal).catch((error) => {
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
