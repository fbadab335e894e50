import { type BackendSettings, hasBackend, resolveBackend } from "../config/backend.ts";
import type { BackendOptions } from "../config/options.ts";
import type { ConfigCenter, MetadataCenter } from "../ports/centers.ts";
import type { Host, OpenRegistry } from "../ports/host.ts";
import type { RegistrySettings } from "../ports/registry.ts";
import { missingAdapter } from "../ports/shipped.ts";
import { within } from "../util/time.ts";
import { CacheFile } from "./cache_file.ts";
import { cachedConfigCenter, cachedRegistry, type CacheSection, lateMetadataCenter } from "./cached_backends.ts";
import type { Extensions } from "./extensions.ts";
import { Opening } from "./opening.ts";

/** How long a start that could use its cache file waits for a server, in ms. */
const CACHED_WAIT = 3000;

type Closable = { close(): Promise<void> };

/** Tells one estate's entries in a cache file from another's. */
function sourceOf({ label, namespace, group }: BackendSettings<BackendOptions>): string {
  return JSON.stringify([label, namespace, group]);
}

/** An application's registries, config centre and metadata centre. */
export class Backends {
  readonly registries: OpenRegistry[] = [];
  configCenter: ConfigCenter | undefined;
  metadataCenter: MetadataCenter | undefined;

  readonly #host: Host;
  readonly #extensions: Extensions;
  /** By path. */
  readonly #cacheFiles = new Map<string, CacheFile>();
  /** The labels of the servers that this start has given up waiting for. */
  readonly #down = new Set<string>();

  constructor(host: Host, extensions: Extensions) {
    this.#host = host;
    this.#extensions = extensions;
  }

  async openConfigCenter(): Promise<void> {
    const adapters = this.#extensions.ports("configCenters");
    const settings = this.#center(this.#host.config.configCenter, "useAsConfigCenter", adapters);
    if (settings) this.configCenter = await this.#open("config centre", adapters, settings, cachedConfigCenter);
  }

  async openMetadataCenter(): Promise<void> {
    const adapters = this.#extensions.ports("metadataCenters");
    const settings = this.#center(this.#host.config.metadataReport, "useAsMetadataCenter", adapters);
    if (settings) this.metadataCenter = await this.#open("metadata centre", adapters, settings, lateMetadataCenter);
  }

  async openRegistries(): Promise<void> {
    for (const [id, settings] of this.#registrySettings()) {
      const { label } = settings;
      const adapters = this.#extensions.ports("registries");
      const registry = await this.#open("registry", adapters, settings, cachedRegistry, [settings]);
      this.registries.push({
        id,
        label,
        registry,
        settings: registry.readOnly ? { ...settings, register: false } : settings,
      });
    }
  }

  /** Hands over what is open, in the order to close it in. */
  takeAll(): Closable[] {
    const registries = this.registries.splice(0).map(({ registry }) => registry);
    const open = [...registries, this.metadataCenter, this.configCenter, ...this.#cacheFiles.values()];
    this.metadataCenter = this.configCenter = undefined;
    this.#cacheFiles.clear();
    this.#down.clear();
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

  /** It uses the cache file of the first of `owners` that has one. A centre may use any registry's. */
  async #open<Settings extends BackendSettings<BackendOptions>, Port extends Closable>(
    what: string,
    adapters: Map<string, (settings: Settings, host: Host) => Promise<Port>>,
    settings: Settings,
    withCache: (opening: Opening<Port>, section: CacheSection) => Port,
    owners: RegistrySettings[] = this.#registrySettings().map(([, one]) => one),
  ): Promise<Port> {
    const host = this.#host;
    const open = adapters.get(settings.protocol);
    if (!open) throw new TypeError(missingAdapter(what, settings.protocol, adapters.keys()));
    const owner = owners.find(({ file }) => file);
    const file = owner && await this.#cacheFile(owner.file!);
    if (!file) return await open(settings, host);

    // With `check` on, the first list of an open registry is never a stand-in for an outage.
    const opening = new Opening(() => open({ ...settings, check: true }, host), settings.label, host.log);
    try {
      if (settings.check === false || file.hasProviders(sourceOf(owner))) {
        await this.#waitBriefly(opening, settings.label);
      } else await opening.firstAttempt;
    } catch (error) {
      await opening.close();
      throw error;
    }
    if (!opening.port && what === "registry") host.emit("registry", { address: settings.label, connected: false });
    return withCache(opening, { file, source: sourceOf(settings) });
  }

  async #waitBriefly<Port extends Closable>(opening: Opening<Port>, label: string): Promise<void> {
    let error: unknown;
    await within(this.#down.has(label) ? 0 : CACHED_WAIT, opening.firstAttempt).catch((reason) => error = reason);
    const isBadSetting = error instanceof TypeError;
    if (isBadSetting) throw error;
    if (opening.port || this.#down.has(label)) return;
    this.#down.add(label);
    this.#host.log.warn("Starting from the cache file, since a server cannot be used; still trying", {
      address: label,
      error,
    });
  }

  async #cacheFile(path: string): Promise<CacheFile | undefined> {
    const { log } = this.#host;
    const files = this.#extensions.adapters.findLast(({ ports }) => ports?.cacheFiles)?.ports?.cacheFiles;
    if (!files) return void log.warn("No adapter in use can keep a registry's cache file", { file: path });
    if (!this.#cacheFiles.has(path)) this.#cacheFiles.set(path, await CacheFile.load(path, files, log));
    return this.#cacheFiles.get(path);
  }
}
