import type { Address } from "../../../mod.ts";
import { type Channel, type ChannelOptions, type Protocol, ReconnectingChannel } from "../../../src/adapter.ts";
import { hasSockets } from "../../platform/sockets/mod.ts";
import { FetchCarrier } from "./fetch_carrier.ts";
import { Pool } from "./pool.ts";
import { serve } from "./server.ts";
import { HttpSession } from "./session.ts";
import { WorkerChannel } from "./worker_channel.ts";

/** How a consumer reaches its providers. */
export type ClientKind = "sockets" | "browser" | "worker";

function detectClient(): ClientKind {
  return globalThis.navigator?.userAgent === "Cloudflare-Workers" ? "worker" : hasSockets() ? "sockets" : "browser";
}

export function httpProtocol(client: ClientKind = detectClient()): Protocol {
  const resting = new Map<WorkerChannel, number>();
  const Carrier = client === "sockets" ? Pool : FetchCarrier;

  function channel(address: Address, options: ChannelOptions): Channel {
    if (client === "worker") return new WorkerChannel(address, options, resting);
    // Each request carries its own credentials, so the session asks for them and not the channel.
    return new ReconnectingChannel<HttpSession>(address, { ...options, credentials: undefined }, {
      async open(signal, lost) {
        const session = new HttpSession(options, (owner) => new Carrier(address, options, owner), lost);
        return (await session.open(signal)).watch();
      },
      sender: ({ service }) => (session, call) => session.invoke(service, call),
    });
  }

  return { defaultPort: 50051, serializations: ["cbor", "json"], serve, channel };
}

/** Java's consumers call a `tri` provider by gRPC over HTTP/2, so to list ourselves as one would only mislead them. */
export function tripleProtocol(): Protocol {
  const advice =
    'With http() alone, protocol tri can only be called. To serve it, add triple() from "@dunnart/rpc/triple"; ' +
    'for its JSON form alone, name the protocol "http"';
  return { ...httpProtocol(), serve: () => Promise.reject(new TypeError(advice)) };
}
