import type { Protocol } from "../../../src/adapter.ts";
import { hasSockets } from "../../platform/sockets/mod.ts";
import { httpProtocol } from "../http/protocol.ts";
import { TripleChannel } from "./consumer/channel.ts";
import type { TripleSettings } from "./shared/options.ts";
import { serve } from "./provider/server.ts";

export function tripleProtocol(settings: TripleSettings): Protocol {
  return {
    defaultPort: 50051,
    serializations: ["hessian2"],
    streams: true,
    // A Java consumer takes the first serialization that the provider's URL prefers.
    parameters: { "prefer.serialization": "hessian2", serialization: "hessian2" },
    serve: (options, dispatcher) => serve(options, dispatcher, settings),
    // `fetch` gives no trailers, so a browser or a Worker can use only the JSON form.
    channel: hasSockets()
      ? (address, options) => new TripleChannel(address, options, settings)
      : httpProtocol().channel,
  };
}
