/**
 * The native protocol over TCP or TLS, on Deno, Node and Bun.
 *
 * ```ts
 * import { Bootstrap } from "@dunnart/rpc";
 * import { tcp } from "@dunnart/rpc/tcp";
 *
 * const provider = new Bootstrap().use(tcp()).protocol({ name: "tcp", port: 12345 });
 * ```
 *
 * @module
 */
import type { Adapter } from "../../../mod.ts";
import { nativeProtocol } from "../../../src/adapter.ts";
import { socketTransport } from "../../platform/sockets/mod.ts";

/** Adds the protocol `tcp` and `tcp://` addresses. Default port: 20880. */
export function tcp(): Adapter {
  return { ports: { protocols: { tcp: { load: () => nativeProtocol("tcp", socketTransport, 20880) } } } };
}
