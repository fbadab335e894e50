/**
 * OpenAPI 3.1 from contracts: what the `http` protocol accepts and sends as JSON, errors included.
 *
 * ```ts
 * import { defineService } from "@dunnart/rpc";
 * import { openApi } from "@dunnart/rpc/openapi";
 * import { z } from "zod";
 *
 * const Greeter = defineService("Greeter", { greet: { args: [z.string()], returns: z.string() } }, { strict: true });
 * console.log(JSON.stringify(openApi([Greeter], { title: "Greetings", contextpath: "/rpc" })));
 * ```
 *
 * @module
 */
export { openApi, type OpenApiDocument, type OpenApiOptions } from "./document.ts";
export type { OpenApiService } from "./services.ts";
