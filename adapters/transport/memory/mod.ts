/**
 * The native protocol with no socket, for tests. Calls go through the real wire format, and need no permission.
 *
 * ```ts
 * import { Bootstrap } from "@dunnart/rpc";
 * import { memory } from "@dunnart/rpc/memory";
 *
 * const provider = new Bootstrap().use(memory()).protocol({ name: "memory", port: 0 });
 * ```
 *
 * @module
 */
import type { Adapter } from "../../../mod.ts";
import { nativeProtocol } from "../../../src/adapter.ts";
import { MEMORY_TRAITS } from "./traits.ts";
import { memoryTransport } from "./transport.ts";

/** Adds the protocol `memory` and `memory://` addresses, which reach any provider in this process. Default port: 1. */
export function memory(): Adapter {
  return {
    ports: { protocols: { memory: { ...MEMORY_TRAITS, load: () => nativeProtocol("memory", memoryTransport, 1) } } },
  };
}
