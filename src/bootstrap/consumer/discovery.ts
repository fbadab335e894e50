import { Directory, type Source } from "../../cluster/directory.ts";
import type { ProviderEndpoint } from "../../cluster/endpoint.ts";
import type { ReferenceSettings } from "../../config/options.ts";
import { formatAddress, parseAddress, splitAddresses } from "../../ports/address.ts";
import type { ReferenceGuard, ReferenceRules } from "../../ports/feature.ts";
import { defaultProtocol, type Protocol } from "../../ports/protocol.ts";
import type { ConsumerRecord, ProviderRecord, Subscription } from "../../ports/registry.ts";
import { refusal, type RpcError } from "../../service/error.ts";
import { matchesService, serviceId } from "../../service/method.ts";
import { ignore } from "../../util/deferred.ts";
import { splitNames } from "../../util/text.ts";
import { pickByIds } from "../../config/ids.ts";
import type { ExtensionLookup } from "../../ports/adapter.ts";
import type { Host } from "../../ports/host.ts";
import { missingAdapter } from "../../ports/shipped.ts";
import { EndpointFactory, type EndpointHost } from "./endpoints.ts";
import { Holdover } from "./holdover.ts";
import { OtherOffers } from "./other_offers.ts";

const OFFERS_SHOWN = 20;

/** What discovery needs of the application. */
export interface DiscoveryHost extends EndpointHost, Pick<Host, "application" | "registries"> {
  readonly extensions: Pick<ExtensionLookup, "protocol">;
}

/** Turns what registries list, or a direct `url`, into the endpoints of one reference's directory. */
export class Discovery {
  readonly directory: Directory;
  readonly otherOffers: OtherOffers;
  /** True when no list can ever change. */
  fixed = true;
  rules: ReferenceRules | undefined;
  guards: readonly ReferenceGuard[] = [];

  readonly #host: DiscoveryHost;
  readonly #consumer: ConsumerRecord;
  readonly #settings: ReferenceSettings;
  readonly #changed: () => void;
  readonly #factory: EndpointFactory;
  readonly #subscriptions: Subscription[] = [];
  readonly #listed = new Map<Source, readonly ProviderRecord[]>();
  readonly #protocols = new Map<string, Protocol>();
  readonly #places: string[] = [];
  #updating: Promise<void> = Promise.resolve();
  #queued = false;
  #closed = false;

  /** `changed` is called after each new list or override rule. */
  constructor(host: DiscoveryHost, consumer: ConsumerRecord, settings: ReferenceSettings, changed: () => void) {
    this.#host = host;
    this.#consumer = consumer;
    this.#settings = settings;
    this.#changed = changed;
    this.directory = new Directory(settings.lazy!, settings.circuitBreaker!.lastResort!);
    this.otherOffers = new OtherOffers(consumer.service);
    this.#factory = new EndpointFactory(host, settings, consumer.service, this.directory);
  }

  async open(): Promise<void> {
    const { registries, application, extensions } = this.#host;
    const { url, registryIds, protocol } = this.#settings;
    if (protocol) await extensions.protocol(protocol);
    if (url) {
      const records = splitAddresses(url).map((part) => this.#direct(part));
      await Promise.all(records.map(({ address }) => extensions.protocol(address.protocol)));
      this.#listed.set(this.directory.addSource({}, undefined), records);
      this.#places.push("its url");
    } else {
      for (const { label, settings, registry } of pickByIds(registries, "registryIds", registryIds)) {
        if (settings.subscribe === false) continue;
        const source = this.directory.addSource(settings, application.zone);
        this.fixed &&= registry.fixed ?? false;
        this.#places.push(label);
        this.otherOffers.addRegistry(registry);
        const holdover = this.#holdoverFor(source);
        const consumer = { ...this.#consumer, protocol: protocol ?? defaultProtocol(this.#host.protocols) };
        this.#subscriptions.push(holdover);
        this.#subscriptions.push(await registry.subscribe(consumer, holdover.listener));
      }
    }
    await this.update();
  }

  /** Brings the endpoints in line with the lists and rules. Changes that come meanwhile are taken together. */
  update(): Promise<void> {
    if (this.#queued) return this.#updating;
    this.#queued = true;
    return this.#updating = this.#updating.then(() => this.#apply()).catch((error) =>
      this.#host.log.error("Cannot update a provider list", { service: this.#consumer.service.key, error })
    );
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const guard of this.guards) guard.close();
    await Promise.all(this.#subscriptions.splice(0).map((subscription) => subscription.close()));
    await this.#updating;
    await this.rules?.close();
    await this.directory.close();
  }

  /** Says why a call has nowhere to go. */
  readonly noProvider = (): RpcError => {
    const { service } = this.#consumer;
    const { endpoints } = this.directory;
    if (!this.#settings.circuitBreaker!.lastResort && endpoints.some(({ breakerState }) => breakerState !== "closed")) {
      return refusal("unavailable", `Every provider of ${service.key} has its circuit breaker open`);
    }
    // With `check`, the wait for a provider decides when to look. Without it, later errors get the benefit.
    if (endpoints.length === 0 && !this.#settings.check && !this.#closed) this.otherOffers.look();
    return refusal("no_provider", `No provider of ${service.key}: ${this.#whyNoProvider()}`);
  };

  #whyNoProvider(): string {
    const { length } = this.directory.endpoints;
    if (length > 0) return `routing left none of the ${length} listed; check the call's tag and the rules`;
    if (this.#places.length === 0) return "add a registry, give the reference a url, or export the service here";
    const listed = [...this.#listed.values(), this.otherOffers.records].flat();
    if (listed.length === 0) {
      return `none is listed in ${this.#places.join(", ")}; start one, or set check: false to go on without`;
    }
    const unspoken = listed.find((record) => this.#wants(record) && !this.#protocols.has(record.address.protocol));
    if (unspoken) return missingAdapter("protocol", unspoken.address.protocol);
    const offers = [...new Set(listed.map(({ service, address }) => `${service.key} on ${address.protocol}`))];
    const shown = offers.slice(0, OFFERS_SHOWN).join(", ");
    return `none that is enabled matches its group, version, protocol and providedBy; listed: ${shown}`;
  }

  #holdoverFor(source: Source): Holdover {
    const { log, extensions, protocols } = this.#host;
    return new Holdover({
      log,
      wants: (record) => this.#wants(record) && protocols.has(record.address.protocol),
      endpoints: () => source.all,
      connect: async (record) =>
        this.#factory.lease(await extensions.protocol(record.address.protocol), record, ignore),
      give: (records) => {
        this.#listed.set(source, records);
        this.update();
      },
    });
  }

  #direct(url: string): ProviderRecord {
    const { parameters, ...address } = parseAddress(url, this.#host.protocols, this.#settings.protocol);
    const { name, group, version } = this.#consumer.service;
    return { service: serviceId(name, parameters.group ?? group, parameters.version ?? version), address, parameters };
  }

  #wants({ service, address, parameters }: ProviderRecord): boolean {
    const { url, protocol, providedBy } = this.#settings;
    if (url) return true;
    return matchesService(this.#consumer.service, service) && (protocol ?? address.protocol) === address.protocol &&
      (!providedBy || !parameters.application || splitNames(providedBy).includes(parameters.application));
  }

  async #apply(): Promise<void> {
    this.#queued = false;
    const { extensions } = this.#host;
    const wanted = [...this.#listed].map(([source, records]) =>
      [source, records.filter((record) => this.#wants(record))] as const
    );
    const records = wanted.flatMap(([, some]) => some);
    const spoken = this.#host.protocols;
    for (const name of new Set(records.map(({ address }) => address.protocol))) {
      if (spoken.has(name)) this.#protocols.set(name, await extensions.protocol(name));
    }
    if (!this.#closed) await Promise.all([this.rules, ...this.guards].map((part) => part?.follow(records)));
    if (this.#closed) return;
    const before = this.directory.endpoints.map(({ url }) => url).join();
    for (const [source, some] of wanted) source.all = this.#reconcile(source.all, some);
    this.directory.invalidate();
    this.#changed();
    const addresses = this.directory.endpoints.map(({ url }) => url);
    if (addresses.join() !== before) {
      this.#host.emit("providers", { service: this.#consumer.service.key, addresses });
    }
  }

  #reconcile(current: readonly ProviderEndpoint[], records: readonly ProviderRecord[]): ProviderEndpoint[] {
    const identity = ({ address, service, parameters }: ProviderRecord): string =>
      `${formatAddress(address)}${address.query ?? ""} ${service.key} ${parameters.payload} ${parameters.heartbeat}`;
    const old = new Map(current.map((endpoint) => [identity(endpoint.listed), endpoint]));
    const next = new Map<string, ProviderEndpoint>();
    for (const listed of records) {
      const overrides = this.rules?.overrides(listed);
      const provider = overrides ? { ...listed, parameters: { ...listed.parameters, ...overrides } } : listed;
      const { disabled, enabled, timestamp } = provider.parameters;
      const protocol = this.#protocols.get(listed.address.protocol);
      const key = identity(listed);
      const isDisabled = disabled ? disabled === "true" : enabled === "false";
      if (!protocol || isDisabled || next.has(key)) continue;
      const endpoint = old.get(key) ?? this.#factory.create(protocol, listed);
      const isNewProcess = !old.delete(key) || endpoint.listed.parameters.timestamp !== timestamp;
      // A provider that has restarted deserves a fresh try, whatever the backoff and the breaker say.
      if (isNewProcess) {
        endpoint.restarted();
        if (!this.#settings.lazy || endpoint.connection === "down") endpoint.connect().catch(ignore);
      }
      endpoint.listed = listed;
      if (endpoint.provider !== provider) endpoint.update(provider);
      next.set(key, endpoint);
    }
    for (const endpoint of old.values()) endpoint.release().catch(ignore);
    return [...next.values()];
  }
}
