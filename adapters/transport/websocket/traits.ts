import type { ProtocolTraits } from "../../../src/adapter.ts";

/** Apart from the protocol, so that `allAdapters()` can tell them without loading it. */
export const WS_TRAITS: ProtocolTraits = { hasPath: true, mounts: "upgrades", tlsScheme: "wss" };
