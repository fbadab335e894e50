import type { ProtocolTraits } from "../../../src/adapter.ts";

/** Apart from the protocol, so that `allAdapters()` can tell them without loading it. */
export const TRIPLE_TRAITS: ProtocolTraits = { visibleToJava: true };
