/**
 * Typed calls and streams to one `ws` or `http` address, with no `Bootstrap`: for a page, a Worker or a script.
 *
 * ```ts
 * import { defineService } from "@dunnart/rpc";
 * import { createClient } from "@dunnart/rpc/client";
 *
 * const Greeter = defineService<{ greet(name: string): string }>("Greeter", { greet: {} });
 * await using greeter = createClient(Greeter, { url: "wss://example.com/rpc" });
 * console.log(await greeter.greet("Ada"));
 * ```
 *
 * @module
 */
export { type CallOptions, withOptions } from "../../src/invoker/proxy.ts";
export { type DeclaredError, isDeclaredError } from "../../src/service/declared.ts";
export { RpcError } from "../../src/service/error.ts";
export { type Client, createClient } from "./client.ts";
export type { ClientOptions } from "./options.ts";
export type { ContractOutline } from "./outline.ts";
