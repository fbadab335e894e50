import { hasBackend, resolveBackend } from "../config/backend.ts";
import type { BackendOptions } from "../config/options.ts";
import type { ConfigCenter, MetadataCenter } from "../ports/centers.ts";
import type { Host, OpenRegistry } from "../ports/host.ts";
import type { RegistrySettings } from "../ports/registry.ts";
import type { BackendSettings } from "../config/backend.ts";
import { missingAdapter } from "../ports/shipped.ts";
import type { Extensions } from "./extensions.ts";

/** An application's registries, config centre and metadata centre. */
export class Backends {
  readonly registries: OpenRegistry[] = [];
  configCenter: ConfigCenter | undefined;
  metadataCenter: MetadataCenter | undefined;

  readonly #host: Host;
  readonly #extensions: Extensions;

  constructor(host: Host, extensions: Extensions) {
    this.#host = host;
    this.#extensions = extensions;
  }

  async openConfigCenter(): Promise<void> {
    const adapters = this.#extensions.ports("configCenters");
    const settings = this.#center(this.#host.config.configCenter, "useAsConfigCenter", adapters);
    if (settings) this.configCenter = await this.#open("config centre", adapters, settings);
  }

  async openMetadataCenter(): Promise<void> {
    const adapters = this.#extensions.ports("metadataCenters");
    const settings = this.#center(this.#host.config.metadataReport, "useAsMetadataCenter", adapters);
    if (settings) this.metadataCenter = await this.#open("metadata centre", adapters, settings);
  }

  async openRegistries(): Promise<void> {
    for (const [id, settings] of this.#registrySettings()) {
      const registry = await this.#open("registry", this.#extensions.ports("registries"), settings);
      this.registries.push({ id, label: settings.label, settings, registry });
    }
  }

  /** Hands over what is open, in the order to close it in. */
  takeAll(): { close(): Promise<void> }[] {
    const open = [...this.registries.splice(0).map(({ registry }) => registry), this.metadataCenter, this.configCenter];
    this.metadataCenter = this.configCenter = undefined;
    return open.filter((backend) => backend !== undefined);
  }

  #registrySettings(): [string, RegistrySettings][] {
    return Object.entries(this.#host.config.registries ?? {})
      .map(([id, options]) => [id, { ...options.providers && { protocol: "static" }, ...options }] as const)
      .filter(([, options]) => hasBackend(options))
      .map(([id, options]) => [id, resolveBackend(options)]);
  }

  /** The centre that is named, or else the first registry that can serve as one. */
  #center<Options extends BackendOptions>(
    named: Options | undefined,
    role: "useAsConfigCenter" | "useAsMetadataCenter",
    adapters: Map<string, unknown>,
  ): BackendSettings<Options> | undefined {
    if (named?.address ?? named?.protocol) return hasBackend(named!) ? resolveBackend(named!) : undefined;
    const registry = this.#registrySettings().find(([, settings]) =>
      settings[role] !== false && adapters.has(settings.protocol)
    );
    return registry && { ...registry[1], ...named } as BackendSettings<Options>;
  }

  #open<Settings extends { protocol: string }, Opened>(
    what: string,
    adapters: Map<string, (settings: Settings, host: Host) => Promise<Opened>>,
    settings: Settings,
  ): Promise<Opened> {
    const open = adapters.get(settings.protocol);
    if (!open) throw new TypeError(missingAdapter(what, settings.protocol, adapters.keys()));
    return open(settings, this.#host);
  }
}
