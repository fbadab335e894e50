import type { Address } from "../../../mod.ts";
import {
  type Channel,
  type ChannelOptions,
  type Dispatcher,
  type Protocol,
  ReconnectingChannel,
  serveLinks,
  type Server,
  type ServerOptions,
  type Transport,
} from "../../../src/adapter.ts";
import { refusalLog } from "../../platform/sockets/refusals.ts";
import { DubboConsumer, STOPPING } from "./consumer_session.ts";
import { VERSION } from "./frame.ts";
import { DubboProvider } from "./provider_session.ts";
import { RequestWriter } from "./request.ts";
import { Routes } from "../../java/calls/routes.ts";

function serve(transport: Transport, options: ServerOptions, dispatcher: Dispatcher): Promise<Server> {
  const logRefusal = refusalLog(options.log, "Refused a connection: raise accepts");
  const parts = { options, dispatcher, routes: new Routes(dispatcher), logRefusal };
  return serveLinks("dubbo", transport, options, (link, over) => new DubboProvider(link, parts, over));
}

function channel(transport: Transport, address: Address, options: ChannelOptions): Channel {
  let latest: DubboConsumer | undefined;
  return new ReconnectingChannel<DubboConsumer>(address, options, {
    async open(signal, lost, credentials) {
      if (latest?.readOnly) throw new Error(STOPPING);
      const link = await transport.connect(address, { signal, ssl: options.ssl });
      const session = latest = new DubboConsumer(link, address, options, lost, credentials);
      await session.shakeHands(signal);
      return session;
    },
    sender(provider) {
      let credentials: string | undefined;
      let writer: RequestWriter | undefined;
      return (session, call) => {
        if (!writer || credentials !== session.credentials) {
          credentials = session.credentials;
          writer = new RequestWriter(provider, options, credentials);
        }
        return session.invoke(writer, call);
      };
    },
  });
}

/** Apache Dubbo's own protocol, with Hessian 2. */
export function dubboProtocol(transport: Transport): Protocol {
  return {
    defaultPort: 20880,
    serializations: ["hessian2"],
    callbacks: true,
    // A Java consumer takes the first serialization that the provider's URL prefers.
    parameters: { dubbo: VERSION, "prefer.serialization": "hessian2", serialization: "hessian2" },
    serve: (options, dispatcher) => serve(transport, options, dispatcher),
    channel: (address, options) => channel(transport, address, options),
  };
}
