/**
 * Apache Dubbo's programming model for TypeScript: typed remote calls with discovery, failover and traffic control.
 * This entry uses web standards only. Transports and registries are entries of their own, given to `use`.
 *
 * ```ts
 * import { Bootstrap, defineService } from "@dunnart/rpc";
 * import { tcp } from "@dunnart/rpc/tcp";
 * import { z } from "zod";
 *
 * const Demo = defineService("com.example.DemoService", {
 *   sayHello: { args: [z.string()], returns: z.string() },
 * });
 *
 * await using provider = await new Bootstrap()
 *   .use(tcp())
 *   .protocol({ name: "tcp", port: 0 })
 *   .service({ interface: Demo, ref: { sayHello: (name) => `Hello ${name}` } })
 *   .start();
 *
 * await using consumer = await new Bootstrap()
 *   .use(tcp())
 *   .reference({ interface: Demo, url: provider.addresses()[0] })
 *   .start();
 *
 * console.log(await consumer.getCache().get(Demo).sayHello("Dubbo"));
 * ```
 *
 * @module
 */

export { Bootstrap } from "./src/bootstrap/bootstrap.ts";
export { ReferenceConfig, ServiceConfig } from "./src/bootstrap/configs.ts";
export { RpcContext } from "./src/invoker/context.ts";
export { contextKey } from "./src/invoker/context_key.ts";
export { defineService } from "./src/service/contract.ts";
export { isDeclaredError } from "./src/service/declared.ts";
export { RpcError } from "./src/service/error.ts";
export { withOptions } from "./src/invoker/proxy.ts";

export type { ReferenceCache, ReferenceSelector } from "./src/bootstrap/cache.ts";
export type {
  Declared,
  GenericReferenceOptions,
  ReferenceOptions,
  ServiceOptions,
} from "./src/bootstrap/declarations.ts";
export type { Module } from "./src/bootstrap/module.ts";
export type * from "./src/ports/cluster.ts";
export type { EffectiveSetting } from "./src/config/levels.ts";
export type * from "./src/config/options.ts";
export type { Authenticator, StrictAuthenticator } from "./src/invoker/authentication.ts";
export type { ContextKey } from "./src/invoker/context_key.ts";
export type * from "./src/invoker/invocation.ts";
export type * from "./src/ports/events.ts";
export type { LogFields, Logger } from "./src/util/logger.ts";
export type { Adapter } from "./src/ports/adapter.ts";
export type { Address } from "./src/ports/address.ts";
export type { ConsumerRecord, ProviderRecord } from "./src/ports/registry.ts";
export type {
  ContractOptions,
  DefinedService,
  ServiceContract,
  ServiceImplementation,
  ServiceProxy,
} from "./src/service/contract.ts";
export type { DeclaredError, DeclaredErrorOptions } from "./src/service/declared.ts";
export type { RpcErrorCode, RpcErrorOptions } from "./src/service/error.ts";
// A package of contracts needs these names to emit its declarations.
export type { ClientOf, ErrorMaker, ErrorMakersOf, ImplementationOf, Local, Remote } from "./src/service/inference.ts";
export type {
  ErrorDescriptor,
  ErrorSpec,
  ErrorSpecs,
  MethodDescriptor,
  MethodKind,
  MethodSpec,
  ServiceId,
} from "./src/service/method.ts";
export type { CallOptions, GenericService } from "./src/invoker/proxy.ts";
export type { Schema, SchemaIssue, SchemaResult } from "./src/service/schema.ts";
