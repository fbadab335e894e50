import type { ProtocolTraits } from "../../../src/adapter.ts";

/** Apart from the protocol, so that `allAdapters()` can tell them without loading it. */
export const HTTP_TRAITS: ProtocolTraits = { hasPath: true, mounts: "requests", tlsScheme: "https" };
