import { hostPort } from "../../../src/ports/address.ts";
import type { HttpClient } from "../../platform/http/connection.ts";

/** Who sent a request: a client of our own listener, or of someone else's server, which tells us less. */
export interface Caller extends Partial<HttpClient> {
  readonly address: string;
  /** Present when the request came through someone else's server. */
  readonly hostArguments?: readonly unknown[];
}

/** The caller's `host:port`, from what Deno.serve, Bun.serve or Hono passes beside the request. */
export function mountedAddress(request: Request, hostArguments: readonly unknown[]): string {
  for (const argument of hostArguments.flatMap((one) => [Object(one), Object(Object(one).server)])) {
    const { remoteAddr: deno, incoming: node } = argument;
    if (deno?.hostname) return hostPort(deno.hostname, deno.port);
    if (node?.socket?.remoteAddress) return hostPort(node.socket.remoteAddress, node.socket.remotePort);
    const bun = typeof argument.requestIP === "function" ? argument.requestIP(request) : undefined;
    if (bun?.address) return hostPort(bun.address, bun.port);
  }
  return "";
}

/** A Worker is stopped once it has responded, unless its context is told of work that goes on. */
export function keepAlive(work: Promise<unknown>, hostArguments: readonly unknown[]): void {
  hostArguments.map(Object).findLast((argument) => typeof argument.waitUntil === "function")?.waitUntil(work);
}
