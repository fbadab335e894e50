import type { Address } from "../../../src/ports/address.ts";
import type {
  Channel,
  ChannelOptions,
  Dispatcher,
  Protocol,
  Server,
  ServerOptions,
} from "../../../src/ports/protocol.ts";
import type { Link, Transport } from "../../../src/ports/transport.ts";
import { now } from "../../../src/util/time.ts";
import { Accepted } from "../../../src/wire/kit/accepted.ts";
import { ReconnectingChannel } from "../../../src/wire/kit/channel.ts";
import { ConsumerSession, STOPPING } from "./consumer_session.ts";
import { VERSION } from "./frame.ts";
import { ProviderSession } from "./provider_session.ts";
import { RequestWriter } from "./request.ts";
import { Routes } from "../../java/calls/routes.ts";

async function serve(transport: Transport, options: ServerOptions, dispatcher: Dispatcher): Promise<Server> {
  const sessions = new Accepted<ProviderSession>();
  const routes = new Routes(dispatcher);
  let warnedAt = -Infinity;

  function accept(link: Link): void {
    if (sessions.stopping) return link.destroy();
    if (sessions.size >= options.accepts) {
      // The protocol cannot tell the consumer why.
      if (now() - warnedAt >= 10_000) {
        warnedAt = now();
        options.log.warn("Refused a connection: raise accepts", { peer: link.remoteAddress, accepts: options.accepts });
      }
      return link.destroy();
    }
    const over = (): void => sessions.delete(session);
    const session = new ProviderSession(link, options, dispatcher, routes, over);
    sessions.add(session);
  }

  if (!options.listen) throw new TypeError("Protocol dubbo needs a port: remove listen: false");
  const listener = (await transport.listen(options, accept))!;

  return {
    port: listener.port,
    drain: () => sessions.shut(listener, (session) => session.goAway()),
    close: () => sessions.shut(listener, (session) => session.destroy()),
  };
}

function channel(transport: Transport, address: Address, options: ChannelOptions): Channel {
  let latest: ConsumerSession | undefined;
  return new ReconnectingChannel<ConsumerSession>(address, options, {
    async open(signal, lost) {
      if (latest?.readOnly) throw new Error(STOPPING);
      const link = await transport.connect(address, { signal, ssl: options.ssl });
      const session = latest = new ConsumerSession(link, address, options, lost);
      await session.greet(signal);
      return session;
    },
    sender(provider) {
      const writer = new RequestWriter(provider, options);
      return (session, call) => session.invoke(writer, call);
    },
  });
}

/** Apache Dubbo's own protocol, with Hessian 2. */
export function dubboProtocol(transport: Transport): Protocol {
  return {
    defaultPort: 20880,
    serializations: ["hessian2"],
    // A Java consumer takes the first serialization that the provider's URL prefers.
    parameters: { dubbo: VERSION, "prefer.serialization": "hessian2", serialization: "hessian2" },
    serve: (options, dispatcher) => serve(transport, options, dispatcher),
    channel: (address, options) => channel(transport, address, options),
  };
}
