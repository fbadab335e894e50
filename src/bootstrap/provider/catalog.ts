import { describeService } from "../../metadata/describe.ts";
import type { ServiceDefinition } from "../../ports/centers.ts";
import type { Host } from "../../ports/host.ts";
import type { Contract } from "../../service/contract.ts";
import { equalsInConstantTime } from "../../invoker/authentication.ts";
import { ECHO, untypedMethod } from "../../service/method.ts";
import type { ServiceTable } from "./service_table.ts";

/** Served on each port, so that tools need no registry. `services(token?)` gives a `ServiceDefinition[]`. */
export const CATALOG: Contract = {
  name: "dunnart.Catalog",
  methods: new Map([["services", { ...untypedMethod("services"), idempotent: true }]]),
};

/** A service that has a token shows its methods only to a caller who knows it. */
function catalogOf(table: ServiceTable, application: string): object {
  return {
    services: (given: unknown): ServiceDefinition[] =>
      [...table.services()].filter(({ internal }) => !internal).map(({ id, methods, token }) => {
        const open = !token || equalsInConstantTime(String(given), token);
        const descriptors = [...methods.values()].map(({ descriptor }) => descriptor);
        return describeService(id, application, descriptors.filter((method) => open && method !== ECHO));
      }),
  };
}

/** It goes with its listener's table, so nobody needs to close it. */
export async function exportCatalog(
  host: Pick<Host, "application" | "export">,
  protocolId: string,
  table: ServiceTable,
): Promise<void> {
  await host.export(CATALOG, catalogOf(table, host.application.name), { protocolIds: [protocolId] });
}
