/** Dubbo's MetadataService, through which an instance tells consumers what its revision stands for. */
import * as z from "zod/mini";
import { type Address, defineService, type ServiceContract, withOptions } from "../../../mod.ts";
import { type BackendHost, formatAddress, type OwnService } from "../../../src/adapter.ts";
import { ignore, messageOf } from "../../util.ts";
import { java } from "../types/mod.ts";
import { checkMetadata, type Instance, METADATA_PROTOCOL, METADATA_VERSION, type MetadataInfo } from "./instance.ts";
import { parseJson } from "./json.ts";
import { callTripleJson, type TripleCall } from "./triple_json.ts";

const CALL_TIMEOUT = 5000;
/** A consumer may ask for a revision that has just been replaced. */
const KEPT_REVISIONS = 64;

const SERVICE = "org.apache.dubbo.metadata.MetadataService";

function infoType() {
  const text = java.nullable(java.string());
  const ServiceInfo = java.object("org.apache.dubbo.metadata.MetadataInfo$ServiceInfo", {
    name: java.string(),
    group: text,
    version: text,
    protocol: java.string(),
    port: java.int(),
    path: text,
    params: java.nullable(java.record(text)),
  });
  return java.object("org.apache.dubbo.metadata.MetadataInfo", {
    app: text,
    revision: text,
    services: java.record(ServiceInfo),
  });
}

function contract(): ServiceContract {
  return defineService(SERVICE, {
    getMetadataInfo: { args: [java.nullable(java.string())], returns: java.nullable(infoType()), idempotent: true },
  });
}

/** What the instance's revision stands for. */
export async function askForMetadata(
  host: BackendHost,
  instance: Instance,
  cancelled: AbortSignal,
): Promise<MetadataInfo> {
  const metadata = await ask(host, instance, contract(), "getMetadataInfo", [instance.revision], cancelled);
  if (metadata === null) throw new Error("the instance does not know its own revision");
  return checkMetadata(metadata);
}

/** What a Java instance means to have registered now, in each of its registries. We do not serve this method. */
export async function askWhatIsOffered(
  host: BackendHost,
  instance: Instance,
  cancelled: AbortSignal,
): Promise<MetadataInfo[]> {
  const current = defineService(SERVICE, { getMetadataInfos: { args: [], returns: java.list(infoType()) } });
  return (await ask(host, instance, current, "getMetadataInfos", [], cancelled) as unknown[]).map(checkMetadata);
}

/** Asks at each place where the service may be, until one answers. */
async function ask(
  host: BackendHost,
  instance: Instance,
  contract: ServiceContract,
  method: string,
  args: unknown[],
  cancelled: AbortSignal,
): Promise<unknown> {
  const service = { name: SERVICE, group: instance.application, version: METADATA_VERSION };
  const failures = [];
  for (const place of instance.services) {
    const address = { ...place, host: instance.host, path: "" };
    const call = { address, service, method, args, timeout: CALL_TIMEOUT };
    try {
      if (place.protocol !== "tri") return await callThroughAdapter(host, contract, call, cancelled);
      return parseJson(z.unknown(), await callTripleJson(call, cancelled));
    } catch (error) {
      if (instance.services.length === 1 && place.protocol !== "tri") throw error;
      failures.push(`${formatAddress(address)}: ${messageOf(error).slice(0, 200)}`);
    }
  }
  const fix = "Before Dubbo 3.3, set the application's metadata-service-protocol to dubbo, or metadata-type to remote";
  throw new Error(`${failures.join("; ")}. ${fix}`);
}

async function callThroughAdapter(
  host: BackendHost,
  contract: ServiceContract,
  { address, service: { group, version }, method, args, timeout }: TripleCall & { address: Address },
  cancelled: AbortSignal,
): Promise<unknown> {
  const settings = { url: formatAddress(address), group, version, timeout, retries: 0, check: false, lazy: true };
  const reference = await host.refer(contract, { ...settings, scope: "remote" });
  try {
    const proxy = reference.proxy as Record<string, (...args: unknown[]) => Promise<unknown>>;
    return await withOptions(proxy, { signal: cancelled })[method](...args);
  } finally {
    await reference.close();
  }
}

/** An application has one MetadataService, however many registries it is in. */
const servers = new WeakMap<BackendHost, MetadataServer>();

export class MetadataServer {
  readonly #host: BackendHost;
  /** What each listener of each registry announces now, and then what it announced before. */
  readonly #current = new Map<object, MetadataInfo>();
  #replaced: MetadataInfo[] = [];
  #exported: Promise<OwnService> | undefined;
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
    await (this.#exported ??= this.#export().catch((error) => {
      this.#exported = undefined;
      throw error;
    }));
  }

  withdraw(listener: object): void {
    const metadata = this.#current.get(listener);
    this.#current.delete(listener);
    if (metadata) this.#replaced = [metadata, ...this.#replaced].slice(0, KEPT_REVISIONS);
  }

  async release(): Promise<void> {
    if (--this.#users > 0) return;
    servers.delete(this.#host);
    await (await this.#exported?.catch(ignore))?.close();
  }

  #export(): Promise<OwnService> {
    const host = this.#host;
    // Metadata holds tokens, so it is given only to a caller who has read the revision in the registry.
    const getMetadataInfo = (wanted: string | null) =>
      [...this.#current.values(), ...this.#replaced].find(({ revision }) => revision === wanted) ?? null;
    const protocolIds = Object.entries(host.config.protocols ?? {})
      .filter(([id, { name = id }]) => name === METADATA_PROTOCOL).map(([id]) => id);
    return host.export(contract(), { getMetadataInfo }, {
      group: host.application.name,
      version: METADATA_VERSION,
      scope: "remote",
      ...protocolIds.length > 0 && { protocolIds },
    });
  }
}
