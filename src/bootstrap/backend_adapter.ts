import type { Adapter, Ports } from "../ports/adapter.ts";
import type { ConfigCenter, ConfigCenterSettings, MetadataCenter, MetadataCenterSettings } from "../ports/centers.ts";
import type { BackendHost } from "../ports/backend_host.ts";
import type { Feature } from "../ports/feature.ts";
import type { Host } from "../ports/host.ts";
import type { Registry, RegistrySettings } from "../ports/registry.ts";

/** A kind of server, and how to open it in each role that it can play. */
export interface Backend extends Pick<Ports, "externalHost" | "cacheFiles"> {
  /** The schemes of its addresses, such as `nats` and `nats+ws`. */
  readonly schemes: readonly string[];
  /** Opens it to announce and find providers. */
  readonly registry?: (settings: RegistrySettings, host: BackendHost) => Promise<Registry>;
  /** Opens it for start-up configuration and rules. */
  readonly configCenter?: (settings: ConfigCenterSettings, host: BackendHost) => Promise<ConfigCenter>;
  /** Opens it for service definitions. */
  readonly metadataCenter?: (settings: MetadataCenterSettings, host: BackendHost) => Promise<MetadataCenter>;
}

// Loaded on first use, or every adapter that imports the kit would load the rules and their YAML parser.
const governance = async (host: Host): Promise<Feature> => (await import("../governance/mod.ts")).governance(host);
const metadata = async (host: Host): Promise<Feature> => (await import("../metadata/mod.ts")).metadata(host);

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
