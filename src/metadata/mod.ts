import { type core, toJSONSchema } from "zod/mini";
import type { ServiceDefinition } from "../ports/centers.ts";
import type { Feature } from "../ports/feature.ts";
import type { Host } from "../ports/host.ts";
import type { MethodDescriptor, ServiceId } from "../service/method.ts";
import { describeService as describe, type SchemaConverter } from "./describe.ts";

/** `zod/mini` schemas, unlike those of `zod`, do not carry their converter. */
const fromZod: SchemaConverter = (schema, options) =>
  "_zod" in schema ? toJSONSchema(schema as core.$ZodType, options) : undefined;

/** A service as plain JSON, with a JSON Schema for each argument and result. */
export function describeService(
  service: ServiceId,
  application: string,
  methods: Iterable<MethodDescriptor>,
): ServiceDefinition {
  return describe(service, application, methods, fromZod);
}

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
