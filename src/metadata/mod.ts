import type { Feature } from "../ports/feature.ts";
import type { Host } from "../ports/host.ts";
import { describeService } from "./describe.ts";

/** Publishes the definition of each exported service. Only tools need it, so a failure does not stop the export. */
export function metadata(host: Host): Feature {
  return {
    async exported(service, methods) {
      if (host.config.metadataReport?.reportDefinition === false) return;
      try {
        await host.metadataCenter?.publish(describeService(service, host.application.name, methods));
      } catch (error) {
        host.log.warn("Cannot publish a service's definition to the metadata centre", { service: service.key, error });
      }
    },
  };
}
