import { governance } from "../governance/mod.ts";
import { metadata } from "../metadata/mod.ts";
import type { Adapter, Ports } from "../ports/adapter.ts";
import type { ConfigCenter, ConfigCenterSettings, MetadataCenter, MetadataCenterSettings } from "../ports/centers.ts";
import type { Host } from "../ports/host.ts";
import type { Registry, RegistrySettings } from "../ports/registry.ts";

/** A kind of server, and how to open it in each role that it can play. */
export interface Backend extends Pick<Ports, "externalHost" | "cacheFiles"> {
  /** The schemes of its addresses, such as `nats` and `nats+ws`. */
  readonly schemes: readonly string[];
  /** Opens it to announce and find providers. */
  readonly registry?: (settings: RegistrySettings, host: Host) => Promise<Registry>;
  /** Opens it for start-up configuration and rules. */
  readonly configCenter?: (settings: ConfigCenterSettings, host: Host) => Promise<ConfigCenter>;
  /** Opens it for service definitions. */
  readonly metadataCenter?: (settings: MetadataCenterSettings, host: Host) => Promise<MetadataCenter>;
}

/** The adapter for a backend. Its config centre brings start-up configuration and live rules; its metadata centre, definitions. */
export function backendAdapter(backend: Backend): Adapter {
  const { schemes, registry, configCenter, metadataCenter, externalHost, cacheFiles } = backend;
  const byScheme = <Open>(open: Open | undefined): Record<string, Open> =>
    Object.fromEntries(open ? schemes.map((scheme) => [scheme, open]) : []);
  return {
    ports: {
      registries: byScheme(registry),
      configCenters: byScheme(configCenter),
      metadataCenters: byScheme(metadataCenter),
      features: { ...configCenter && { governance }, ...metadataCenter && { metadata } },
      externalHost,
      cacheFiles,
    },
  };
}
