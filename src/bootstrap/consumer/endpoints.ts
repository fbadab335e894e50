import { type Lease, ProviderEndpoint } from "../../cluster/endpoint.ts";
import type { HealthReports, Peers } from "../../cluster/health.ts";
import { merge } from "../../config/levels.ts";
import type { CircuitBreakerOptions, ProtocolOptions, ReferenceSettings } from "../../config/options.ts";
import type { ConfigStore } from "../../config/store.ts";
import { CredentialSource } from "../../invoker/credentials.ts";
import { formatAddress } from "../../ports/address.ts";
import type { Host } from "../../ports/host.ts";
import type { Protocol } from "../../ports/protocol.ts";
import type { ProviderRecord } from "../../ports/registry.ts";
import type { ServiceId } from "../../service/method.ts";
import type { ChannelPool, ChannelSettings } from "./channels.ts";

/** A limit that a record publishes is heeded within these bounds. */
const LEAST_PUBLISHED = { payload: 1024, heartbeat: 10 }, MOST_PUBLISHED = 2 ** 30;

/** What endpoints need of the application. */
export interface EndpointHost extends Pick<Host, "log" | "config" | "protocols" | "emit"> {
  readonly store: Pick<ConfigStore, "protocolLevels">;
  readonly channels: ChannelPool;
}

/** Makes one reference's endpoints, and their connections, from providers' records. */
export class EndpointFactory {
  readonly #host: EndpointHost;
  readonly #settings: ReferenceSettings;
  readonly #service: ServiceId;
  readonly #peers: Peers;

  constructor(host: EndpointHost, settings: ReferenceSettings, service: ServiceId, peers: Peers) {
    this.#host = host;
    this.#settings = settings;
    this.#service = service;
    this.#peers = peers;
  }

  create(protocol: Protocol, record: ProviderRecord): ProviderEndpoint {
    const { circuitBreaker, token, url } = this.#settings;
    const lease = this.lease(protocol, record, () => endpoint.connectionChanged());
    const endpoint: ProviderEndpoint = new ProviderEndpoint(record, lease, {
      circuitBreaker: circuitBreaker as Required<CircuitBreakerOptions>,
      peers: this.#peers,
      reports: this.#reportsFor(record),
      // A registry has each provider's token from that provider, while the setting is one for all.
      tokenFor: ({ parameters }) => url ? token ?? parameters.token : parameters.token || token,
    });
    return endpoint;
  }

  /** `changed` hears of each change in the state of the connections. */
  lease(protocol: Protocol, record: ProviderRecord, changed: () => void): Lease {
    const address = { ...record.address, tls: this.#usesTls(record) };
    const { connections } = this.#settings;
    return this.#host.channels.lease(protocol, address, this.#channelSettings(record), connections!, changed);
  }

  /** A record can ask for TLS, but can never take away what this side has set up. */
  #usesTls({ address }: ProviderRecord): boolean {
    const { config, protocols } = this.#host;
    const hasClientTls = Object.keys(config.ssl ?? {}).some((key) => key.startsWith("client"));
    return address.tls || (this.#settings.sslEnabled ?? (hasClientTls && !protocols.get(address.protocol)?.inProcess));
  }

  #channelSettings({ address, parameters }: ProviderRecord): ChannelSettings {
    const { config, store } = this.#host;
    const settings = this.#settings;
    const [id = ""] = Object.entries(config.protocols ?? {})
      .find(([id, { name = id }]) => name === address.protocol) ?? [];
    const own = merge<ProtocolOptions>(store.protocolLevels(id));
    const limit = (key: keyof typeof LEAST_PUBLISHED): number => {
      const published = Number(parameters[key]);
      const isSane = published >= LEAST_PUBLISHED[key] && published <= MOST_PUBLISHED;
      return settings[key] ?? (isSane ? published : own[key]!);
    };
    const { credentials } = settings;
    return {
      payload: limit("payload"),
      heartbeat: limit("heartbeat"),
      maxDepth: settings.maxDepth ?? own.maxDepth!,
      connectTimeout: settings.connectTimeout!,
      credentials: typeof credentials === "function" ? CredentialSource.of(credentials) : credentials,
    };
  }

  #reportsFor({ address }: ProviderRecord): HealthReports {
    const host = this.#host;
    const subject = { service: this.#service.key, address: formatAddress(address) };
    return {
      breaker(state) {
        const event = { ...subject, state };
        host.log.info("A circuit breaker changed state", event);
        host.emit("breaker", event);
      },
      outlier(change) {
        const event = { ...subject, ...change };
        if (change.ejected) host.log.warn("Ejected a provider that does far worse than its peers", event);
        else host.log.info("An ejected provider gets calls again", event);
        host.emit("outlier", event);
      },
    };
  }
}
