/**
 * Apache Dubbo's `dubbo` protocol with Hessian 2, to call Java services and to be called by them. It runs on Deno,
 * Node and Bun. Declare Java's types with the helpers of `@dunnart/rpc/java`.
 *
 * ```ts
 * import { Bootstrap } from "@dunnart/rpc";
 * import { dubbo } from "@dunnart/rpc/dubbo";
 *
 * const provider = new Bootstrap().use(dubbo()).protocol({ name: "dubbo", port: 12345 });
 * ```
 *
 * @module
 */
import type { Adapter } from "../../../mod.ts";
import { socketTransport } from "../../platform/sockets/mod.ts";
import { dubboProtocol } from "./protocol.ts";
import { DUBBO_TRAITS } from "./traits.ts";

/** Adds the protocol `dubbo` and `dubbo://` addresses. Default port: 20880. */
export function dubbo(): Adapter {
  return {
    ports: {
      protocols: { dubbo: { ...DUBBO_TRAITS, load: () => dubboProtocol(socketTransport) } },
      features: { contracts: async (host) => (await import("../../java/check/feature.ts")).contractCheck(host) },
    },
  };
}
