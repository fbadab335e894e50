/** Services and provider records as JSON. A service's key is worked out on reading, never stored or trusted. */
import * as z from "zod/mini";
import type { ProviderRecord } from "../ports/registry.ts";
import { type ServiceId, serviceId } from "../service/method.ts";

export const serviceIdSchema: z.ZodMiniType<ServiceId> = z.pipe(
  z.object({ name: z.string(), group: z.string(), version: z.string() }),
  z.transform(({ name, group, version }) => serviceId(name, group, version)),
);

export const recordSchema: z.ZodMiniType<ProviderRecord> = z.object({
  service: serviceIdSchema,
  address: z.object({
    protocol: z.string().check(z.minLength(1)),
    host: z.string().check(z.minLength(1)),
    port: z.int().check(z.gte(1), z.lte(65535)),
    path: z.string(),
    tls: z.boolean(),
    serverName: z.optional(z.string()),
  }),
  parameters: z.record(z.string(), z.string()),
});

export function storedService({ name, group, version }: ServiceId): object {
  return { name, group, version };
}

export function storedRecord({ service, address, parameters }: ProviderRecord): object {
  const { protocol, host, port, path, tls, serverName } = address;
  return { service: storedService(service), address: { protocol, host, port, path, tls, serverName }, parameters };
}
