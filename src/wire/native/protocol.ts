import type { Protocol } from "../../ports/protocol.ts";
import type { Transport } from "../../ports/transport.ts";
import { serveLinks } from "../kit/link_server.ts";
import { nativeChannel } from "./channel.ts";
import { NativeProvider } from "./provider_session.ts";

/** Dunnart's own protocol, over any transport. */
export function nativeProtocol(name: string, transport: Transport, defaultPort: number): Protocol {
  return {
    defaultPort,
    serializations: ["cbor"],
    streams: true,
    serve: (options, dispatcher) =>
      serveLinks(name, transport, options, (link, over) => new NativeProvider(link, name, options, dispatcher, over)),
    channel: (address, options) => nativeChannel(transport, address, options),
  };
}
