import type { ProtocolTraits } from "../../../src/adapter.ts";

/** Apart from the protocol, so that `allAdapters()` can tell them without loading it. */
export const DUBBO_TRAITS: ProtocolTraits = { visibleToJava: true, preferred: true };
