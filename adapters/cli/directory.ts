/** Finds services, their providers and their definitions, in registries or at a direct address. */
import * as z from "zod/mini";
import { CATALOG } from "../../src/bootstrap/provider/catalog.ts";
import { definitionSchema } from "../../src/metadata/definition.ts";
import { formatAddress, parseAddress } from "../../src/ports/address.ts";
import type { ServiceDefinition } from "../../src/ports/centers.ts";
import type { ProviderRecord } from "../../src/ports/registry.ts";
import { RpcError, type RpcErrorCode } from "../../src/service/error.ts";
import { type ServiceId, serviceId } from "../../src/service/method.ts";
import { closest } from "../../src/util/suggest.ts";
import { messageOf, quote } from "../../src/util/text.ts";
import { failingAs, Failure } from "./failure.ts";
import type { CommandLine } from "./options.ts";
import type { Session } from "./session.ts";

/** A service as the user named it. A part that is undefined matches any. */
interface Wanted {
  readonly name: string;
  readonly group: string | undefined;
  readonly version: string | undefined;
}

export interface Provider extends ProviderRecord {
  /** Present if it came from the provider's own catalog. */
  readonly definition?: ServiceDefinition;
}

/** The errors that come from reaching a provider, and so say nothing of whether it has a catalog. */
const NOT_ANSWERED: ReadonlySet<RpcErrorCode> = new Set(["unavailable", "timeout", "unauthorized", "limit_exceeded"]);

/** Splits `group/name:version`. A part that is left out is undefined. */
export function splitServiceKey(key: string): Partial<Wanted> {
  const [, group, name, version] = /^(?:(.*)\/)?([^/:]+)(?::(.*))?$/s.exec(key) ?? [];
  return { group, name, version };
}

/** What `--group` and `--version` ask for. */
export function groupAndVersion(given: CommandLine): Partial<Wanted> {
  return { group: given.text("group"), version: given.text("version") };
}

/** The service that an operand names. An empty group or version, as in `/name:`, asks for one that is unset. */
export function wantedBy(given: CommandLine, text: string): Wanted {
  const { group, name, version } = splitServiceKey(text);
  if (!name) throw new Failure("usage", `${quote(text)} is not a service: write [GROUP/]NAME[:VERSION]`);
  const query = given.has("url") ? parseAddress(given.text("url")!).parameters : {};
  return {
    name,
    group: given.text("group") ?? group ?? query.group,
    version: given.text("version") ?? version ?? query.version,
  };
}

export function fitsGroupAndVersion({ group, version }: Partial<Wanted>, id: ServiceId): boolean {
  return (group ?? id.group) === id.group && (version ?? id.version) === id.version;
}

/** The items of that name or, if there are none, those whose name ends with it after a dot. */
export function matching<T extends { service: ServiceId }>(wanted: Wanted, items: readonly T[]): T[] {
  const exact = items.filter(({ service }) => service.name === wanted.name);
  return (exact.length > 0 ? exact : items.filter(({ service }) => service.name.endsWith(`.${wanted.name}`)))
    .filter(({ service }) => fitsGroupAndVersion(wanted, service));
}

export function notListed(wanted: Wanted, all: readonly { service: ServiceId }[]): Failure {
  const keys = (items: typeof all): string => [...new Set(items.map(({ service }) => service.key))].join(", ");
  const others = matching({ name: wanted.name, group: undefined, version: undefined }, all);
  const names = all.flatMap(({ service: { name } }) => [name, name.replace(/.*\./s, "")]);
  const likely = closest(wanted.name, new Set(names));
  const guess = likely ? `did you mean ${quote(likely)}?` : "dunnart ls shows what there is";
  const hint = others.length > 0 ? `there is ${keys(others)}` : guess;
  return new Failure(
    "not_found",
    `No provider of ${serviceId(wanted.name, wanted.group, wanted.version).key}; ${hint}`,
  );
}

/** The services on one port. Rejects as `not_found` if it has no catalog. */
async function catalogAt(
  { given, host, timeout }: Session,
  record: Omit<ProviderRecord, "service">,
): Promise<Provider[]> {
  const { address, parameters } = record;
  const label = formatAddress(address);
  // A gateway in front of the provider may want its key from the query.
  const url = label + (address.query ?? "");
  const { connectTimeout } = host.config.consumer ?? {};
  const reference = await host.refer(CATALOG, { url, timeout, connectTimeout, retries: 0 });
  try {
    const catalog = reference.proxy as { services(token: string): Promise<unknown> };
    const definitions = z.array(definitionSchema).parse(
      await catalog.services(given.text("token") ?? parameters.token ?? ""),
    );
    return definitions.map((definition) => {
      const { service, application, methods } = definition;
      const own = { application, methods: methods.map(({ name }) => name).join() };
      return { service, address, parameters: { ...parameters, ...own }, definition };
    });
  } catch (error) {
    if (error instanceof RpcError && NOT_ANSWERED.has(error.code)) throw error;
    const reason = "it is a Java provider, or has catalog: false";
    throw new Failure("not_found", `${label} does not list its services (${reason}); use its registry`);
  } finally {
    await reference.close();
  }
}

export function lacksCatalog(error: unknown): boolean {
  return error instanceof Failure && error.kind === "not_found";
}

/** Every provider, in the order of service and address. */
export async function listProviders(session: Session): Promise<Provider[]> {
  const { given, host } = session;
  const url = given.text("url");
  if (url !== undefined) {
    const { parameters, ...address } = parseAddress(url);
    return sorted(await catalogAt(session, { address, parameters }));
  }
  if (host.registries.length === 0) {
    throw new Failure("usage", "Say where to look: give --registry, --config or --url, or set DUBBO_REGISTRY_ADDRESS");
  }
  const lists = await failingAs("unavailable", () => Promise.all(host.registries.map((it) => it.registry.list())));
  // A static registry knows addresses only.
  const expanded = await Promise.all(
    lists.flat().map((record) =>
      record.service.name !== "*" ? record : catalogAt(session, record).catch((error) => {
        host.log.warn("Cannot list a provider's services", { reason: messageOf(error) });
        return [];
      })
    ),
  );
  return sorted(expanded.flat());
}

function sorted(providers: Provider[]): Provider[] {
  const keyed = new Map(
    providers.map((it) => [`${it.service.name} ${it.service.key} ${formatAddress(it.address)}`, it]),
  );
  return [...keyed.keys()].sort().map((key) => keyed.get(key)!);
}

/** What the metadata centre has of an interface. A failure is only a warning, since providers can be asked too. */
export async function storedDefinitions({ host }: Session, name: string): Promise<ServiceDefinition[]> {
  return await host.metadataCenter?.find(name).catch((error) => {
    host.log.warn("Cannot read the metadata centre", { error });
    return [];
  }) ?? [];
}

/** The definition of the service that these providers offer, if it can be had. */
export async function definitionOf(session: Session, [provider]: Provider[]): Promise<ServiceDefinition | undefined> {
  if (provider.definition) return provider.definition;
  const isSameService = ({ service }: { service: ServiceId }): boolean => service.key === provider.service.key;
  const stored = (await storedDefinitions(session, provider.service.name)).filter(isSameService);
  // Definitions outlive their applications.
  const current = stored.find(({ application }) => application === provider.parameters.application);
  return current ?? (await catalogAt(session, provider).catch(() => [])).find(isSameService)?.definition ?? stored[0];
}

export function byService(providers: readonly Provider[]): Provider[][] {
  const groups = new Map<string, Provider[]>();
  for (const provider of providers) {
    const { key } = provider.service;
    if (!groups.get(key)?.push(provider)) groups.set(key, [provider]);
  }
  return [...groups.values()];
}
