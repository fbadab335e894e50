/** Stops the methods whose contract differs dangerously from the definition that a Java provider has published. */
import type { MethodDescriptor, ProviderRecord, ServiceId } from "../../../mod.ts";
import { providerKey, refusal } from "../../../src/adapter.ts";
import type { Call } from "../../../src/invoker/call.ts";
import type { Feature, ReferenceGuard } from "../../../src/ports/feature.ts";
import type { Host } from "../../../src/ports/host.ts";
import { now } from "../../util.ts";
import { isJava } from "../discovery/departures.ts";
import { declaresJavaTypes } from "./compare.ts";
import { type Comparison, DefinitionWatch, reasonToStop, type WatchOptions } from "./watch.ts";

/** How long a start, or the use of a new Java provider, waits for its definition. */
const START_WAIT = 3000;
/** How long the first call on a connection waits for a fresh reading. It is half of Java's default timeout. */
const CALL_WAIT = 500;
/** New connections share a reading that is at most this old. */
const FRESH_FOR = 1000;
/** Past this many, the connections that have been seen are forgotten. */
const MOST_CONNECTIONS = 4096;

type CheckHost = Pick<Host, "application" | "log" | "protocols" | "registries" | "services">;
type Center = WatchOptions["center"];

function describes({ service, application }: Comparison, provider: ProviderRecord): boolean {
  return isJava(provider) && service.key === provider.service.key && application === provider.parameters.application;
}

function stopsAny({ differences }: Comparison): boolean {
  return differences.some(({ stops }) => stops);
}

function reasons(comparisons: readonly Comparison[]): Map<string, string> {
  return new Map(comparisons.flatMap((comparison) => {
    const stopping = comparison.differences.filter(({ stops }) => stops);
    return stopping.map(({ method }) => [method, reasonToStop(comparison, method)!]);
  }));
}

/** Undefined if no registry can tell. */
async function listedProviders({ registries, application }: CheckHost, service: ServiceId) {
  const open = registries.filter(({ registry }) => !registry.fixed);
  const lists = await Promise.all(open.map(async ({ registry }) => {
    let listed: readonly ProviderRecord[] = [];
    const consumer = { service, parameters: { application: application.name } };
    await (await registry.subscribe(consumer, (providers) => listed = providers)).close();
    return listed;
  }));
  return open.length > 0 ? lists.flat() : undefined;
}

/**
 * For a peer that no record describes. Definitions outlive their applications, so one counts only if its application
 * is running or cannot be looked up.
 */
async function inForce(host: CheckHost, watch: DefinitionWatch, service: ServiceId): Promise<Comparison[]> {
  const comparisons = watch.comparisons.filter((it) => it.service.key === service.key);
  const listed = comparisons.some(stopsAny) ? await listedProviders(host, service) : undefined;
  return comparisons.filter((comparison) => {
    const counts = listed?.some((provider) => describes(comparison, provider)) ?? true;
    watch.report(comparison, counts);
    return counts;
  });
}

function guardReference(
  host: CheckHost,
  center: Center,
  name: string,
  methods: readonly MethodDescriptor[],
): ReferenceGuard {
  let providers: readonly ProviderRecord[] = [];
  let processes = new Set<string>();
  /** By the key of each provider that has any, the reason for each stopped method. */
  let stopped = new Map<string, Map<string, string>>();
  /** A direct or static address does not say whose it is. */
  const isAnonymous = ({ parameters }: ProviderRecord): boolean => parameters.application === undefined;

  async function apply(): Promise<boolean> {
    const next: typeof stopped = new Map();
    let awaitsDefinition = false;
    for (const provider of providers) {
      const own = isAnonymous(provider)
        ? await inForce(host, watch, provider.service)
        : watch.comparisons.filter((comparison) => describes(comparison, provider));
      for (const comparison of own) watch.report(comparison, true);
      awaitsDefinition ||= own.length === 0;
      // Of several definitions, one that fits may be this provider's.
      const agreed = [...reasons(own)].filter(([method]) => own.every((it) => reasonToStop(it, method)));
      if (agreed.length > 0) next.set(providerKey(provider), new Map(agreed));
    }
    stopped = next;
    return awaitsDefinition || stopped.size > 0;
  }
  const watch = new DefinitionWatch({ center, log: host.log, side: "consumer", interfaceName: name, methods, apply });

  return {
    async follow(listed) {
      providers = listed.filter((provider) =>
        host.protocols.get(provider.address.protocol)?.visibleToJava && (isJava(provider) || isAnonymous(provider))
      );
      const before = processes;
      processes = new Set(providers.map((provider) => `${providerKey(provider)} ${provider.parameters.timestamp}`));
      if ([...processes].every((process) => before.has(process))) return;
      // What is known already holds for a new instance too, should the centre not answer.
      if (!providers.some(isAnonymous)) await apply();
      await watch.refresh(START_WAIT);
    },
    route(endpoints, { method }) {
      if (stopped.size === 0) return endpoints;
      const why = endpoints.map(({ provider }) => stopped.get(providerKey(provider))?.get(method.name));
      if (why.every((reason) => reason === undefined)) return endpoints;
      if (!why.includes(undefined)) throw refusal("serialization", why[0]!);
      return endpoints.filter((_, i) => why[i] === undefined);
    },
    close: () => watch.close(),
  };
}

/** One exported service, whose Java callers have the classes that Java's providers have. */
class ServiceCheck {
  stopped = new Map<string, string>();
  readonly watch: DefinitionWatch;

  /** By the caller's address. Its `peer` would not do, since on `tri` each call has its own. */
  readonly #connections = new Set<string>();
  /** The applications whose definitions have counted. Their callers outlast them, so they count for good. */
  readonly #counted = new Set<string>();
  #reading: Promise<void> | undefined;

  constructor(host: CheckHost, center: Center, service: ServiceId, methods: readonly MethodDescriptor[]) {
    const apply = async (comparisons: readonly Comparison[]): Promise<boolean> => {
      if (![...host.services].some(({ id }) => id.key === service.key)) return false;
      const conflicts = comparisons.filter((it) => it.service.key === service.key && stopsAny(it));
      const isSettled = conflicts.length > 0 && conflicts.every(({ application }) => this.#counted.has(application));
      for (const it of isSettled ? [] : await inForce(host, this.watch, service)) {
        if (stopsAny(it)) this.#counted.add(it.application);
      }
      const counting = conflicts.filter(({ application }) => this.#counted.has(application));
      for (const comparison of counting) this.watch.report(comparison, true);
      this.stopped = reasons(counting);
      return true;
    };
    const { log } = host;
    this.watch = new DefinitionWatch({ center, log, side: "provider", interfaceName: service.name, methods, apply });
  }

  /** The first reading, which calls wait for too. */
  start(): Promise<void> {
    return this.#waitFor(this.watch.refresh(START_WAIT));
  }

  /** A new connection may have come with a new Java provider. Gives what its call must wait for, if anything. */
  meet(address: string): Promise<void> | undefined {
    const known = this.#connections;
    if (known.has(address)) return undefined;
    if (known.size >= MOST_CONNECTIONS) known.clear();
    if (!this.#reading && now() - this.watch.readAt > FRESH_FOR) this.#waitFor(this.watch.read(CALL_WAIT));
    if (!this.#reading) return void known.add(address);
    return this.#reading.then(() => void known.add(address));
  }

  #waitFor(reading: Promise<void>): Promise<void> {
    return this.#reading = reading.then(() => this.#reading = undefined);
  }
}

export function contractCheck(host: Host): Feature {
  const { metadataCenter } = host;
  if (!metadataCenter?.findForeign || host.config.metadataReport?.checkContracts === false) return {};
  const center = metadataCenter as Center;
  const checks = new Map<string, ServiceCheck>();
  const isFromJava = (protocol: string): boolean => host.protocols.get(protocol)?.visibleToJava === true;

  return {
    referenceGuard({ name, methods }) {
      const all = [...methods.values()];
      return all.some(declaresJavaTypes) ? guardReference(host, center, name, all) : undefined;
    },
    async exported(service, methods) {
      const records = [...host.services].flatMap(({ id, records }) => id.key === service.key ? records : []);
      if (!methods.some(declaresJavaTypes) || !records.some(({ address }) => isFromJava(address.protocol))) return;
      const check = new ServiceCheck(host, center, service, methods);
      checks.get(service.key)?.watch.close();
      checks.set(service.key, check);
      await check.start();
    },
    intercept({ side, service, method }, next) {
      if (side === "consumer" || !declaresJavaTypes(method)) return next;
      const unlessStopped = ({ stopped }: ServiceCheck, call: Call): Promise<unknown> => {
        const reason = stopped.get(method.name);
        return reason === undefined ? next(call) : Promise.reject(refusal("serialization", reason));
      };
      return (call) => {
        const check = checks.get(service.key);
        if (!check || !isFromJava(call.peer!.protocol)) return next(call);
        return check.meet(call.peer!.address)?.then(() => unlessStopped(check, call)) ?? unlessStopped(check, call);
      };
    },
    close() {
      for (const { watch } of checks.values()) watch.close();
    },
  };
}
