/**
 * Calls over HTTP, on Deno, Node, Bun, Workers and browsers: JSON in the form of Dubbo's Triple protocol, so that curl
 * and Java providers work, and CBOR between Dunnart's own peers. It carries no streams.
 *
 * ```ts
 * import { Bootstrap, defineService } from "@dunnart/rpc";
 * import { http } from "@dunnart/rpc/http";
 *
 * const Greeter = defineService<{ greet(name: string): string }>("Greeter", { greet: {} });
 * const provider = new Bootstrap()
 *   .use(http())
 *   .protocol({ name: "http", port: 50051 })
 *   .service({ interface: Greeter, ref: { greet: (name: string) => `Hello, ${name}` } });
 * // curl --json '["Ada"]' http://127.0.0.1:50051/Greeter/greet
 * ```
 *
 * @module
 */
import type { Adapter } from "../../../mod.ts";
import { httpProtocol, tripleProtocol } from "./protocol.ts";
import { HTTP_TRAITS } from "./traits.ts";

/**
 * Adds the protocol `http`, and `http://` and `https://` addresses. Default port: 50051. Without `triple()`, it also calls
 * `tri://` addresses, in JSON.
 */
export function http(): Adapter {
  return {
    ports: {
      protocols: { http: { ...HTTP_TRAITS, load: () => httpProtocol() }, tri: { rank: -2, load: tripleProtocol } },
    },
  };
}
