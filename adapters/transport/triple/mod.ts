/**
 * Triple, the protocol of Dubbo 3, on Deno, Node and Bun. It is gRPC: an ordinary contract is carried in Java's Hessian
 * wrapper, and one made from a protobuf descriptor is plain gRPC to any client or server.
 *
 * ```ts
 * import { Bootstrap } from "@dunnart/rpc";
 * import { triple } from "@dunnart/rpc/triple";
 *
 * const provider = new Bootstrap().use(triple()).protocol({ name: "tri", port: 50051 });
 * ```
 *
 * @module
 */
import type { Adapter } from "../../../mod.ts";
import { checkOptions, type TripleOptions } from "./shared/options.ts";
import { tripleProtocol } from "./protocol.ts";
import { TRIPLE_TRAITS } from "./traits.ts";

export type { TripleOptions } from "./shared/options.ts";
export {
  defineProtobufService,
  type GrpcStatusName,
  type ProtobufClient,
  type ProtobufErrorMakers,
  type ProtobufImplementation,
  type ProtobufServiceOptions,
} from "./protobuf/contract.ts";
export { protobufMessage } from "../../platform/grpc/message_schema.ts";
export type { StatusDetail } from "./shared/status_details.ts";

/** Adds the protocol `tri` and `tri://` addresses. Default port: 50051. */
export function triple(options: TripleOptions = {}): Adapter {
  checkOptions(options);
  return {
    ports: {
      protocols: { tri: { ...TRIPLE_TRAITS, load: () => tripleProtocol(options) } },
      features: { contracts: async (host) => (await import("../../java/check/feature.ts")).contractCheck(host) },
    },
  };
}
