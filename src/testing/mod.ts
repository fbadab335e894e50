/**
 * For tests: the contract suites that hold an adapter to its ports. A suite gives plain cases, for any runner.
 *
 * ```ts
 * import { memory } from "@dunnart/rpc/memory";
 * import { protocolContract } from "@dunnart/rpc/testing";
 *
 * for (const { name, skip, run } of protocolContract({ adapter: memory(), protocol: { name: "memory" } })) {
 *   Deno.test(name, { ignore: skip !== undefined }, run);
 * }
 * ```
 *
 * @module
 */
export type { BackendAccess, BackendSubject } from "./backend.ts";
export { type TestCall, testCall, type TestCallOptions } from "./call.ts";
export { configCenterContract } from "./config_center.ts";
export { metadataCenterContract } from "./metadata_center.ts";
export { protocolContract, type ProtocolSubject } from "./protocol.ts";
export { type ReadOnlyRegistrySubject, registryContract } from "./registry.ts";
export type { ContractCase, SuiteOptions } from "./suite.ts";
export { transportContract, type TransportSubject } from "./transport.ts";
