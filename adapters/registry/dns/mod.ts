/**
 * Every address of a DNS name as a provider, as a Kubernetes headless service has them. It runs on Deno, Node and Bun.
 *
 * ```ts
 * import { Bootstrap } from "@dunnart/rpc";
 * import { dnsRegistry } from "@dunnart/rpc/dns";
 * import { tcp } from "@dunnart/rpc/tcp";
 *
 * const app = new Bootstrap().use(tcp(), dnsRegistry()).registry("dns://orders.shop:20880");
 * ```
 *
 * @module
 */
import type { Adapter } from "../../../mod.ts";
import { cacheFiles } from "../../platform/cache_files.ts";
import { DnsRegistry } from "./registry.ts";

/** The adapter for `dns://name:port`. The providers' protocol is that of `?protocol=`, or else the reference's. */
export function dnsRegistry(): Adapter {
  return { ports: { registries: { dns: DnsRegistry.open }, cacheFiles } };
}
