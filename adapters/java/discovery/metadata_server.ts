import { RpcError } from "../../../mod.ts";
import type { BackendHost, OwnService } from "../../../src/adapter.ts";
import { ignore } from "../../util.ts";
import { METADATA_V2, METADATA_VERSION, type MetadataInfo, TRIPLE } from "./instance.ts";
import { contractV1 } from "./metadata_service.ts";
import { contractV2, type MetadataInfoV2, toV2, V2_METHOD } from "./metadata_v2.ts";

/** A consumer may ask for a revision that has just been replaced. */
const KEPT_REVISIONS = 64;

/** An application has one MetadataService, however many registries it is in. */
const servers = new WeakMap<BackendHost, MetadataServer>();

export class MetadataServer {
  readonly #host: BackendHost;
  /** What each listener of each registry announces now, and then what it announced before. */
  readonly #current = new Map<object, MetadataInfo>();
  #replaced: MetadataInfo[] = [];
  /** By version. */
  readonly #exported = new Map<string, Promise<OwnService>>();
  #users = 0;

  /** Each caller must `release` it. */
  static of(host: BackendHost): MetadataServer {
    const server = servers.get(host) ?? new MetadataServer(host);
    servers.set(host, server);
    server.#users++;
    return server;
  }

  private constructor(host: BackendHost) {
    this.#host = host;
  }

  /** Resolves once consumers can ask for it. */
  async offer(listener: object, metadata: MetadataInfo): Promise<void> {
    this.withdraw(listener);
    this.#current.set(listener, metadata);
    const isOnTriple = Object.values(metadata.services).some(({ protocol }) => protocol === TRIPLE);
    for (const version of isOnTriple ? [METADATA_VERSION, METADATA_V2] : [METADATA_VERSION]) {
      const exported = this.#exported.get(version) ?? this.#export(version);
      this.#exported.set(version, exported);
      await exported.catch((error) => {
        this.#exported.delete(version);
        throw error;
      });
    }
  }

  withdraw(listener: object): void {
    const metadata = this.#current.get(listener);
    this.#current.delete(listener);
    if (metadata) this.#replaced = [metadata, ...this.#replaced].slice(0, KEPT_REVISIONS);
  }

  async release(): Promise<void> {
    if (--this.#users > 0) return;
    servers.delete(this.#host);
    for (const exported of this.#exported.values()) await (await exported.catch(ignore))?.close();
  }

  /** Metadata holds tokens, so it is given only to a caller who has read the revision in the registry. */
  #find(wanted: string | null): MetadataInfo | null {
    return [...this.#current.values(), ...this.#replaced].find(({ revision }) => revision === wanted) ?? null;
  }

  #findV2({ revision }: { revision: string }): MetadataInfoV2 {
    const metadata = this.#find(revision);
    // Java would take an empty reply for an instance with no services, and keep it.
    if (!metadata) throw new RpcError("not_found", "This instance has no such revision");
    return toV2(metadata);
  }

  async #export(version: string): Promise<OwnService> {
    const host = this.#host;
    const isV2 = version === METADATA_V2;
    const carries = (name: string) => isV2 ? name === TRIPLE : host.protocols.get(name)?.visibleToJava;
    const protocolIds = Object.entries(host.config.protocols ?? {})
      .filter(([id, { name = id }]) => carries(name)).map(([id]) => id);
    const implementation = isV2 ? { [V2_METHOD]: this.#findV2.bind(this) } : { getMetadataInfo: this.#find.bind(this) };
    return host.export(isV2 ? await contractV2() : contractV1(), implementation, {
      group: host.application.name,
      version,
      scope: "remote",
      ...protocolIds.length > 0 && { protocolIds },
    });
  }
}
